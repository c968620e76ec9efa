"""Turns a project's [deploy] table into a deployment problem."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan.io.project.demand import DemandSettings, Scenario
from geoplan.io.project.planners import DeploySettings
from geoplan.model.arrays import Bools, Floats
from geoplan.model.demand import Demand
from geoplan.model.errors import InputError
from geoplan.planning.deployment.objectives import make_objective
from geoplan.planning.deployment.problem import Problem, Rules
from geoplan.planning.deployment.sampled import Drops
from geoplan.scene.evaluation import counted_cells, todays_field
from geoplan.scene.places import Places, find_places
from geoplan.scene.scene import Scene
from geoplan.workflows.deploy.proposals import Proposals

_FRESH_DROPS = 200


@dataclass(frozen=True)
class Setup:
    """A deployment problem, and what it was made from."""

    problem: Problem
    places: Places
    proposals: Proposals
    #: Which existing cells' power is counted.
    counted: Bools
    #: By name. A project with no scenarios has one: its [demand].
    scenarios: dict[str, Demand]
    weights: Floats
    #: Under sampled capacity, the drops planned on and fresh ones.
    drops: tuple[Drops, Drops] | None

    @classmethod
    def read(cls, scene: Scene) -> Self:
        settings = scene.settings.deploy
        scenarios = _scenarios(scene)
        demands = list(scenarios.values())
        weights = np.array([scenario.weight for scenario in settings.scenarios] or [1], float)
        places = find_places(scene, settings.forbidden)
        proposals = Proposals.gather(scene, places)
        rules = _rules(settings, proposals)

        drops = None
        if settings.capacity == "sampled":
            planned, fresh = np.random.default_rng(scene.settings.seed).spawn(2)
            drops = (
                Drops.draw(demands, weights, each=settings.drops, rng=planned),
                Drops.draw(demands, weights, each=_FRESH_DROPS, rng=fresh),
            )
            objective = drops[0].objective()
        else:
            objective = make_objective(settings.objective, demands, weights)

        today = todays_field(scene, proposals.cells)
        counted = counted_cells(scene, today)
        power_w = float(scene.cells["max_power_w"][counted].sum())
        problem = Problem(today, scene.pixels, power_w, objective, proposals.options, rules)
        return cls(problem, places, proposals, counted, scenarios, weights / weights.sum(), drops)


def _scenarios(scene: Scene) -> dict[str, Demand]:
    base, demands = scene.demand, {}
    for n, scenario in enumerate(scene.settings.deploy.scenarios, start=1):
        key, name = f"deploy.scenarios[{n}]", scenario.name or f"scenario {n}"
        if name in demands:
            raise InputError(f'{key}: two scenarios are called "{name}". Rename one.')
        demands[name] = scene.demand_of(_inherited(scenario, scene.settings.demand), key)
    return demands or {"demand": base}


def _inherited(scenario: Scenario, base: DemandSettings) -> DemandSettings:
    """Lay a scenario over [demand]. One with a file of its own takes only users and rate."""
    inherited = base.model_fields_set
    if scenario.file is not None:
        inherited = inherited & {"users", "rate_mbps"}
    own = scenario.model_fields_set & DemandSettings.model_fields.keys()
    values = {name: getattr(base, name) for name in inherited}
    return DemandSettings.model_construct(**values | {n: getattr(scenario, n) for n in own})


def _rules(settings: DeploySettings, proposals: Proposals) -> Rules:
    n_forced, options = proposals.n_forced, proposals.options
    needs = {
        "max_sites": n_forced,
        "budget": options.cost[:n_forced].sum(),
        "budget_w": options.power_w[:n_forced].sum(),
    }
    for name, need in needs.items():
        if (limit := getattr(settings, name)) is not None and need > limit:
            raise InputError(
                f"deploy.{name} is {limit:g}, but the forced sites alone take {need:g}. Raise it, "
                "or force fewer."
            )
    return Rules(
        target=settings.target,
        max_sites=settings.max_sites,
        budget=math.inf if settings.budget is None else settings.budget,
        budget_w=math.inf if settings.budget_w is None else settings.budget_w,
        min_spacing_m=settings.min_spacing_m,
        rank_by=settings.rank_by,
        forced=tuple(range(n_forced)),
    )

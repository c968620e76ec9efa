"""Turns a project's [deploy] table into a deployment problem."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan.io.project.demand import DemandSettings, Scenario
from geoplan.io.project.planners import DeploySettings
from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import ObjectiveName
from geoplan.model.demand import Demand
from geoplan.model.errors import InputError
from geoplan.planning.deployment.objectives import make_objective
from geoplan.planning.deployment.problem import Problem, Rules
from geoplan.planning.deployment.sampled import Drops
from geoplan.planning.deployment.state import State
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.scene.evaluation import chosen_objective
from geoplan.scene.places import Places, find_places
from geoplan.scene.radio import counted_cells, note_convergence, serving_cells, todays_field
from geoplan.scene.scene import Scene
from geoplan.workflows.deploy.proposals import Proposals

_FRESH_DROPS = 200
#: Of sampled users, and of pixels over all the drops planned on. Each takes 4 bytes.
MOST_SAMPLED = 500_000_000


@dataclass(frozen=True)
class Setup:
    """A deployment problem, and what it was made from."""

    problem: Problem
    objective: ObjectiveName
    #: The existing network, under the project's own [demand].
    today: SignalField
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
        if settings.capacity == "sampled":
            _check_drops(settings.drops, demands)
        places = find_places(scene, settings.forbidden)
        proposals = Proposals.gather(scene, places)
        rules = _rules(settings, proposals)

        today = todays_field(scene, proposals.cells)
        fields = [_under(scene, today, demand) for demand in demands]
        name, drops = (
            chosen_objective(scene, settings.objective, "deploy", fields, demands, weights),
            None,
        )
        if settings.capacity == "sampled":
            planned, fresh = np.random.default_rng(scene.settings.seed).spawn(2)
            drops = (
                Drops.draw(demands, weights, each=settings.drops, rng=planned),
                Drops.draw(demands, weights, each=_FRESH_DROPS, rng=fresh),
            )
            objective = drops[0].objective()
        else:
            objective = make_objective(name, demands, weights)

        state = State.of(objective, fields if today.is_coupled else [today])
        counted = counted_cells(scene, serving_cells(today, scene.pixels))
        power_w = float(scene.cells["max_power_w"][counted].sum())
        problem = Problem(state, scene.pixels, power_w, proposals.options, rules)
        weights /= weights.sum()
        return cls(problem, name, today, places, proposals, counted, scenarios, weights, drops)


def needs_whole(scene: Scene) -> str:
    """Return any setting that regions cannot honour."""
    settings = scene.settings.deploy
    asked = {
        "deploy.scenarios": settings.scenarios,
        'deploy.capacity = "sampled"': settings.capacity == "sampled",
        'deploy.method = "exhaustive"': settings.method == "exhaustive",
        "deploy.refine": settings.refine,
    }
    return next((key for key, is_set in asked.items() if is_set), "")


def _check_drops(n_drops: int, demands: list[Demand]) -> None:
    n_users = round(sum(float(demand.users.sum(dtype=float)) for demand in demands))
    n_pixels = sum(demand.users.size for demand in demands)
    limit = f"are too many to hold (the limit is {MOST_SAMPLED:,})"
    over = f", over {len(demands)} scenarios," * (len(demands) > 1)
    if n_users * (n_drops + _FRESH_DROPS) > MOST_SAMPLED:
        raise InputError(
            f"deploy.capacity: {n_users:,} users{over} x ({n_drops} drops, and {_FRESH_DROPS} to "
            f'check them) {limit}. Use capacity = "expected", or lower demand.users and '
            "deploy.drops."
        )
    if n_pixels * n_drops > MOST_SAMPLED:
        raise InputError(
            f"deploy.capacity: {n_pixels:,} pixels{over} x {n_drops} drops {limit}. Use capacity "
            '= "expected", lower deploy.drops or raise area.pixel_m.'
        )


def _under(scene: Scene, today: SignalField, demand: Demand) -> SignalField:
    if demand is scene.demand:
        return today
    field, converged = loads.under(today, demand)
    note_convergence(scene, converged)
    return field


def _scenarios(scene: Scene) -> dict[str, Demand]:
    base, demands = scene.demand, {}
    for n, scenario in enumerate(scene.settings.deploy.scenarios, start=1):
        key, name = f"deploy.scenarios[{n}]", scenario.name or f"scenario {n}"
        if name in demands:
            raise InputError(f'{key}: two scenarios are called "{name}". Rename one.')
        demands[name] = _demand_of(scene, scenario, key)
    return demands or {"demand": base}


def _demand_of(scene: Scene, scenario: Scenario, key: str) -> Demand:
    """Counters give a scenario its users and, unless it says where they are, their places."""
    if scene.measured is None:
        return scene.demand_of(_inherited(scenario, scene.settings.demand), key)
    users = float(scene.demand.users.sum(dtype=float))
    own = _inherited(scenario, scene.settings.demand.model_copy(update={"users": users}))
    if scenario.model_fields_set - {"name", "weight", "users", "rate_mbps"}:
        return scene.demand_of(own, key)
    return Demand(scene.demand.users * ((own.users or users) / users), own.rate_mbps)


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

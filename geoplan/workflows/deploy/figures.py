"""The figures that a deployment reports beside its before and after."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geoplan.model.choices import ObjectiveName
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.planning.deployment.problem import Plan, Problem, Stop
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import NetworkFigures, measure
from geoplan.workflows.deploy.setup import Setup

_OBSTACLES = {
    Stop.SITE_LIMIT: "deploy.max_sites allows no more sites",
    Stop.BUDGET: "the budget allows no more sites",
    Stop.NO_CANDIDATES: "no candidate is left. Lower deploy.min_spacing_m or candidates.grid_m",
    Stop.NO_GAIN: "no further site helps. Try stronger equipment or split spectrum",
}


@dataclass(frozen=True)
class SiteStep:
    """A new site, and the network once it and those before it are built."""

    rank: int
    site_id: str
    equipment: str
    #: What it adds to the objective's measure, and that measure, weighted over the scenarios.
    gain: float
    value: float
    #: The whole network's power, and the cost of the new sites so far.
    power_w: float
    cost: float


@dataclass(frozen=True)
class ScenarioFigures:
    """What one scenario's users get."""

    name: str
    weight: float
    before: NetworkFigures
    after: NetworkFigures


@dataclass(frozen=True)
class SampledFigures:
    """Capacity with whole resource blocks, on the drops planned for and on fresh ones."""

    planned_before_mbps: float
    planned_after_mbps: float
    fresh_before_mbps: float
    fresh_after_mbps: float


def site_steps(problem: Problem, plan: Plan, deployment: gpd.GeoDataFrame) -> list[SiteStep]:
    sites = deployment.drop_duplicates("rank")
    values = np.array([problem.values, *(step.values for step in plan.steps)])
    weighted = values @ problem.objective.weights
    columns = (
        sites["rank"],
        sites["site_id"],
        sites["equipment"],
        np.diff(weighted),
        weighted[1:],
        problem.power_w + problem.options.power_w[plan.chosen].cumsum(),
        problem.options.cost[plan.chosen].cumsum(),
    )
    return [SiteStep(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def scenario_figures(setup: Setup, after: SignalField, power_w: float) -> list[ScenarioFigures]:
    problem, area_m2 = setup.problem, setup.problem.pixels.area_m2
    return [
        ScenarioFigures(
            name,
            weight,
            measure(problem.today, demand, power_w=problem.power_w, area_m2=area_m2)[0],
            measure(after, demand, power_w=power_w, area_m2=area_m2)[0],
        )
        for (name, demand), weight in zip(
            setup.scenarios.items(), setup.weights.tolist(), strict=True
        )
    ]


def sampled_figures(setup: Setup, after: SignalField) -> SampledFigures | None:
    if setup.drops is None:
        return None
    fields = (setup.problem.today, after)
    return SampledFigures(
        *(drops.capacity_mbps(field) for drops in setup.drops for field in fields)
    )


def shortfall(setup: Setup, plan: Plan, objective: ObjectiveName) -> str | None:
    """Return why the plan misses its target, if it does."""
    problem, target = setup.problem, setup.problem.rules.target
    if target is None or plan.stop is Stop.TARGET:
        return None
    reached = (plan.steps[-1].values if plan.steps else problem.values) / problem.values
    names = np.repeat(list(setup.scenarios), len(reached) // len(setup.scenarios))
    where = f' in the scenario "{names[reached.argmin()]}"' if len(setup.scenarios) > 1 else ""
    obstacle = _OBSTACLES[plan.stop]
    if objective == "served-traffic":
        offered_mbps = [d.rate_mbps * d.users.sum(dtype=float) for d in setup.scenarios.values()]
        if (most := min(offered_mbps / problem.values)) < target:
            obstacle = f"users ask for only {most:.3f} times what is served today"
    return (
        f"The target of {target:g} times today's {MEASURES[objective].name} is not met. The plan "
        f"reaches {reached.min():.3f}{where}, and {obstacle}."
    )

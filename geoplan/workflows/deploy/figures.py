"""The figures that a deployment reports beside its before and after."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.demand import Demand
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.planning.deployment.problem import Plan, Problem, Stop
from geoplan.planning.deployment.state import State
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


def site_steps(
    problem: Problem, plan: Plan, deployment: gpd.GeoDataFrame, today: Floats, power_w: float
) -> list[SiteStep]:
    """Return the steps from today's measure, by scenario, and today's power."""
    sites = deployment.drop_duplicates("rank")
    values = np.array([today, *(step.values for step in plan.steps)])
    weighted = values @ problem.objective.weights
    columns = (
        sites["rank"],
        sites["site_id"],
        sites["equipment"],
        np.diff(weighted),
        weighted[1:],
        power_w + problem.options.power_w[plan.chosen].cumsum(),
        problem.options.cost[plan.chosen].cumsum(),
    )
    return [SiteStep(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def scenario_figures(setup: Setup, plan: Plan, counted: Bools) -> list[ScenarioFigures]:
    """Return each scenario's figures. `counted` marks the existing cells and then the new."""
    problem, states = setup.problem, (setup.problem.today, setup.problem.built(plan.chosen))

    def figures(state: State, n: int, demand: Demand) -> NetworkFigures:
        field = state.fields[n % len(state.fields)]
        return measure(field, demand, problem.pixels, counted[: len(field.cell_at)])[0]

    return [
        ScenarioFigures(name, float(setup.weights[n]), *(figures(s, n, demand) for s in states))
        for n, (name, demand) in enumerate(setup.scenarios.items())
    ]


def sampled_figures(setup: Setup, plan: Plan) -> SampledFigures | None:
    if setup.drops is None:
        return None
    states = (setup.problem.today, setup.problem.built(plan.chosen))
    return SampledFigures(
        *(drops.capacity_mbps(state) for drops in setup.drops for state in states)
    )


def shortfall(setup: Setup, plan: Plan, today: Floats) -> str | None:
    """Return why the plan misses its target, if it does."""
    target = setup.problem.rules.target
    if target is None or plan.stop is Stop.TARGET:
        return None
    reached = (plan.steps[-1].values if plan.steps else today) / today
    names = np.repeat(list(setup.scenarios), len(reached) // len(setup.scenarios))
    where = f' in the scenario "{names[reached.argmin()]}"' if len(setup.scenarios) > 1 else ""
    obstacle, name = _OBSTACLES[plan.stop], MEASURES[setup.objective].name
    if setup.objective == "served-traffic":
        offered_mbps = [d.rate_mbps * d.users.sum(dtype=float) for d in setup.scenarios.values()]
        if (most := min(offered_mbps / today)) < target:
            obstacle = f"users ask for only {most:.3f} times what is served today"
    return (
        f"The target of {target:g} times today's {name} is not met. The plan "
        f"reaches {reached.min():.3f}{where}, and {obstacle}."
    )

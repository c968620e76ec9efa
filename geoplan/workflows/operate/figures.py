"""The figures and tables that describe a schedule."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.model.arrays import Floats, Ints
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.operation.problem import Problem, Schedule
from geoplan.radio.metrics import NetworkFigures


@dataclass(frozen=True)
class StepFigures:
    """The network at one step of the profile."""

    step: int
    label: str
    level: float
    cells_on: int
    power_w: float
    always_on_w: float
    demand_mbps: float
    served_mbps: float
    coverage_kept: float
    overloaded_cells: list[str]
    always_on_mbps: float
    #: What `coverage` gives for the cells that are on, and for all. None in the papers' model.
    network: NetworkFigures | None
    always_on_network: NetworkFigures | None


@dataclass(frozen=True)
class MethodFigures:
    """What one method's schedule achieves."""

    method: str
    scheduled_kwh: float
    saving: float
    #: How far above the lower bound it is, as a share of that bound, where there is one.
    gap: float | None
    switches: int
    min_coverage_kept: float
    #: Of the cycle's demand.
    served_share: float
    #: The load below which the rule of thumb puts a top carrier to sleep.
    threshold: float | None = None


def energy_kwh(schedule: Schedule, profile: TrafficProfile) -> float:
    return float(schedule.power_w.sum()) * profile.step_h / 1000


def switches(schedule: Schedule) -> Ints:
    """Return how often each cell goes on or off in a cycle."""
    return np.asarray((schedule.on != np.roll(schedule.on, 1, axis=0)).sum(axis=0))


def served_shares(problem: Problem, schedule: Schedule) -> Floats:
    """Return the share of each step's demand that is served: all of it, where there is none."""
    asked = problem.levels * _peak_mbps(problem)
    served = np.array([flows.mbps.sum() for flows in schedule.flows], float)
    shares: Floats = np.divide(served, asked, out=np.ones(len(asked)), where=asked > 0)
    return shares.clip(max=1)


def method_figures(
    problem: Problem,
    schedule: Schedule,
    profile: TrafficProfile,
    always_on_kwh: float,
    lower_bound_kwh: float | None,
) -> MethodFigures:
    kwh = energy_kwh(schedule, profile)
    is_bounded = schedule.coordination is None  # the bound is for cells that never mute
    lost = (1 - served_shares(problem, schedule)) @ problem.levels
    return MethodFigures(
        method=schedule.method,
        scheduled_kwh=kwh,
        saving=1 - kwh / always_on_kwh if always_on_kwh else 0,
        gap=max(kwh / lower_bound_kwh - 1, 0) if lower_bound_kwh and is_bounded else None,
        switches=int(switches(schedule).sum()),
        min_coverage_kept=float(schedule.coverage_kept.min()),
        served_share=float(1 - lost / problem.levels.sum()) if lost else 1.0,
        threshold=schedule.threshold,
    )


def step_figures(
    problem: Problem,
    schedule: Schedule,
    always_on: Schedule,
    profile: TrafficProfile,
    ids: pd.Series,
) -> list[StepFigures]:
    peak_mbps = _peak_mbps(problem)
    return [
        StepFigures(
            step=n,
            label=profile.labels[n],
            level=level,
            cells_on=int(schedule.on[n, problem.counted].sum()),
            power_w=float(schedule.power_w[n].sum()),
            always_on_w=float(always_on.power_w[n].sum()),
            demand_mbps=level * peak_mbps,
            served_mbps=float(schedule.flows[n].mbps.sum()),
            coverage_kept=float(schedule.coverage_kept[n]),
            overloaded_cells=ids[schedule.overloaded[n]].tolist(),
            always_on_mbps=float(always_on.flows[n].mbps.sum()),
            network=schedule.networks[n] if schedule.networks else None,
            always_on_network=always_on.networks[n] if always_on.networks else None,
        )
        for n, level in enumerate(profile.level.tolist())
    ]


def schedule_table(problem: Problem, schedule: Schedule, ids: pd.Series) -> pd.DataFrame:
    step, cell = np.nonzero(np.broadcast_to(problem.counted, schedule.on.shape))
    return pd.DataFrame(
        {
            "step": step,
            "cell_id": ids.array[cell],
            "on": schedule.on[step, cell].astype(int),
            "load": schedule.load[step, cell].round(9),
            "power_w": schedule.power_w[step, cell].round(6),
            "overloaded": schedule.overloaded[step, cell].astype(int),
        }
    )


def association_table(schedule: Schedule, ids: pd.Series) -> pd.DataFrame:
    flows = schedule.flows
    return pd.DataFrame(
        {
            "step": np.repeat(np.arange(len(flows)), [len(step.mbps) for step in flows]),
            "node_id": np.concatenate([step.node for step in flows]),
            "cell_id": pd.Categorical.from_codes(
                np.concatenate([step.cell for step in flows]), ids
            ),
            "rate_mbps": np.concatenate([step.mbps for step in flows]).round(9),
        }
    )


def _peak_mbps(problem: Problem) -> float:
    return problem.demand.rate_mbps * float(problem.demand.users.sum(dtype=float))


def node_layer(problem: Problem, crs: object) -> gpd.GeoDataFrame:
    nodes = problem.nodes
    return gpd.GeoDataFrame(
        {"node_id": np.arange(len(nodes)), "demand_mbps": problem.demand.rate_mbps * nodes.users},
        geometry=gpd.points_from_xy(nodes.x_m, nodes.y_m, crs=crs),
    )

"""The figures and tables that a schedule of interference patterns adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoplan.model.arrays import Bools
from geoplan.model.choices import SleepMethod
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.operation.problem import Coordination, Problem, Schedule
from geoplan.workflows.operate.figures import served_shares

#: Room for the solvers' rounding.
_WHOLE = 1 - 1e-5


@dataclass(frozen=True)
class CoordinatedStep:
    """How the cells coordinate at one step of the profile."""

    #: The share of all the demand that is carried, and the most that the worst cluster can.
    carried_share: float
    worst_cluster_share: float
    clusters: int
    patterns: int
    proven_optimal: bool


@dataclass(frozen=True)
class Saving:
    """The energy against a baseline's, over the steps at which both carry the whole demand."""

    over: str
    n_steps: int
    baseline_kwh: float
    scheduled_kwh: float
    saving: float | None


@dataclass(frozen=True)
class CoordinationFigures:
    """What coordination achieves over the cycle."""

    proven_optimal: bool
    savings: list[Saving]
    steps: list[CoordinatedStep]


def baselines(method: SleepMethod) -> list[SleepMethod]:
    """Return the methods that a method is always set against."""
    return ["auto", "reuse-1", "all-on"] if method in ("patterns", "reweighted-l1") else []


def carries_all(problem: Problem, schedule: Schedule) -> Bools:
    return np.asarray(served_shares(problem, schedule) > _WHOLE)


def coordination_figures(
    problem: Problem,
    schedule: Schedule,
    against: Mapping[SleepMethod, Schedule],
    profile: TrafficProfile,
) -> CoordinationFigures | None:
    if schedule.coordination is None:
        return None

    def saving(name: SleepMethod, baseline: Schedule) -> Saving:
        fair = carries_all(problem, schedule) & carries_all(problem, baseline)
        theirs, ours = (
            float(each.power_w[fair].sum()) * profile.step_h / 1000 for each in (baseline, schedule)
        )
        return Saving(name, int(fair.sum()), theirs, ours, 1 - ours / theirs if theirs else None)

    steps = [
        CoordinatedStep(
            carried_share=1.0 if share > _WHOLE else float(share),
            worst_cluster_share=1.0 if share > _WHOLE else float(step.carried.min(initial=1)),
            clusters=len(step.clusters),
            patterns=len(step.pattern_cells),
            proven_optimal=bool(step.is_proven),
        )
        for step, share in zip(schedule.coordination, served_shares(problem, schedule), strict=True)
    ]
    return CoordinationFigures(
        proven_optimal=all(step.proven_optimal for step in steps),
        savings=[saving(name, baseline) for name, baseline in against.items()],
        steps=steps,
    )


def pattern_table(steps: Sequence[Coordination], ids: pd.Series) -> pd.DataFrame:
    """Return a row for each cell of each pattern."""

    def rows(n: int, step: Coordination) -> pd.DataFrame:
        sizes = np.array([len(cells) for cells in step.pattern_cells], np.int64)
        pattern = np.repeat(np.arange(len(sizes)), sizes)
        return pd.DataFrame(
            {
                "step": n,
                "pattern": pattern,
                "cluster": step.pattern_cluster[pattern],
                "band": step.pattern_band[pattern],
                "spectrum_share": step.pattern_share[pattern].astype(float).round(12),
                "cell_id": ids.array[np.concatenate([np.empty(0, np.int64), *step.pattern_cells])],
            }
        )

    return pd.concat([rows(n, step) for n, step in enumerate(steps)], ignore_index=True)


def link_table(steps: Sequence[Coordination], ids: pd.Series) -> pd.DataFrame:
    """Return the association, with a row for each pattern that a link uses."""
    node, cell, mbps, pattern, alpha = (
        np.concatenate([getattr(step, name) for step in steps])
        for name in ("node", "cell", "mbps", "pattern", "alpha")
    )
    return pd.DataFrame(
        {
            "step": np.repeat(np.arange(len(steps)), [len(step.mbps) for step in steps]),
            "node_id": node,
            "cell_id": pd.Categorical.from_codes(cell, ids),
            "rate_mbps": mbps.astype(float).round(9),
            "pattern": pattern,
            "alpha": alpha.astype(float).round(12),
        }
    )


def cluster_column(steps: Sequence[Coordination], counted: Bools) -> pd.Series:
    """Return each counted cell's cluster at each step, in the order of the schedule's rows."""
    cluster = np.full((len(steps), len(counted)), -1)
    for row, step in zip(cluster, steps, strict=True):
        for n, cells in enumerate(step.clusters):
            row[cells] = n
    column = pd.Series(cluster[:, counted].ravel(), dtype="Int64")
    return column.mask(column < 0)

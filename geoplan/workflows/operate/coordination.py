"""The figures and tables that a schedule of interference patterns adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoplan.model.arrays import Bools
from geoplan.model.choices import SleepMethod
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.operation.problem import (
    COORDINATED,
    Coordination,
    Flows,
    NetworkProblem,
    Problem,
    Schedule,
)
from geoplan.workflows.operate.figures import served_shares

#: Room for the solvers' rounding.
_WHOLE = 1 - 1e-5
#: Two schedules within this share of the demand carry the same traffic.
_SAME = 1e-3


@dataclass(frozen=True)
class CoordinatedStep:
    """How the cells coordinate at one step of the profile."""

    #: The share of all the demand that is carried, and the most that the worst cluster can.
    carried_share: float
    worst_cluster_share: float
    clusters: int
    patterns: int
    proven_optimal: bool
    #: Whether coordination did not help, so that the step is plain sleep's.
    plain: bool


@dataclass(frozen=True)
class Saving:
    """The energy against a baseline's, over the steps at which both carry the same traffic."""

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
    #: How many steps are plain sleep's. None for a method that never falls back on it.
    plain_steps: int | None

    @property
    def verdict(self) -> str:
        """Say how often coordination helps, after a space; or nothing, if that is not asked."""
        if self.plain_steps is None:
            return ""
        if not (n_better := len(self.steps) - self.plain_steps):
            return " Coordination helps at no step, so this is plain sleep."
        rest = f", and is plain sleep at the other {self.plain_steps}" * (self.plain_steps > 0)
        return f" It beats plain sleep at {n_better} of {len(self.steps)} steps{rest}."


def baselines(method: SleepMethod, *, is_judged: bool) -> list[SleepMethod]:
    """Return the methods that a method is always set against."""
    if is_judged:  # plain sleep is then the baseline with no muting
        return ["auto", "all-on"] if method in COORDINATED else []
    return ["auto", "reuse-1", "all-on"] if method in ("patterns", "reweighted-l1") else []


def coordination_figures(
    problem: Problem,
    schedule: Schedule,
    against: Mapping[SleepMethod, Schedule],
    profile: TrafficProfile,
) -> CoordinationFigures | None:
    if schedule.coordination is None:
        return None
    shares = served_shares(problem, schedule)
    falls_back = schedule.method == "patterns" or isinstance(problem, NetworkProblem)

    def saving(name: SleepMethod, baseline: Schedule) -> Saving:
        others = served_shares(problem, baseline)
        fair = (np.minimum(shares, others) > _WHOLE) | falls_back & (abs(shares - others) < _SAME)
        theirs, ours = (
            float(each.power_w[fair].sum()) * profile.step_h / 1000 for each in (baseline, schedule)
        )
        return Saving(name, int(fair.sum()), theirs, ours, 1 - ours / theirs if theirs else None)

    steps = [
        CoordinatedStep(
            carried_share=1.0 if share > _WHOLE else float(share),
            worst_cluster_share=1.0
            if share > _WHOLE
            else float(share if falls_back else step.carried.min(initial=1)),
            clusters=len(step.clusters),
            patterns=len(step.pattern_cells),
            proven_optimal=bool(step.is_proven),
            plain=step.is_plain,
        )
        for step, share in zip(schedule.coordination, shares, strict=True)
    ]
    return CoordinationFigures(
        proven_optimal=all(step.proven_optimal for step in steps),
        savings=[saving(name, baseline) for name, baseline in against.items()],
        steps=steps,
        plain_steps=sum(step.plain for step in steps) if falls_back else None,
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


def link_table(
    steps: Sequence[Coordination], flows: Sequence[Flows], ids: pd.Series
) -> pd.DataFrame:
    """Return the association, with a row for each pattern that a link is given."""

    def rows(n: int, step: Coordination, own: Flows) -> pd.DataFrame:
        is_free = ~np.isin(own.cell, step.cell)
        node, cell, mbps = (
            np.append(getattr(step, name), getattr(own, name)[is_free])
            for name in ("node", "cell", "mbps")
        )
        return pd.DataFrame(
            {
                "step": n,
                "node_id": node,
                "cell_id": pd.Categorical.from_codes(cell, ids),
                "rate_mbps": mbps.astype(float).round(9),
                "pattern": pd.Series(step.pattern, dtype="Int64" if is_free.any() else None),
                "alpha": pd.Series(step.alpha.astype(float).round(12)),
            },
            index=range(len(node)),
        )

    tables = [rows(n, *step) for n, step in enumerate(zip(steps, flows, strict=True))]
    return pd.concat(tables, ignore_index=True)


def cluster_column(steps: Sequence[Coordination], counted: Bools) -> pd.Series:
    """Return each counted cell's cluster at each step, in the order of the schedule's rows."""
    cluster = np.array([step.cluster_of(len(counted)) for step in steps])
    column = pd.Series(cluster[:, counted].ravel(), dtype="Int64")
    return column.mask(column < 0)

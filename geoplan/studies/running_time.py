"""Table 1 of Kuang, Yu and Utschick: the time for problem (9), against the number of patterns."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geoplan.model.arrays import Floats
from geoplan.planning.coordination.cluster import Cluster, Patterns
from geoplan.planning.coordination.cutting_plane import CuttingPlane
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.program import Solver
from geoplan.planning.coordination.rates import every_pattern
from geoplan.studies.experiment import Run
from geoplan.studies.findings import Plot

_SIZES = (19, 2**6, 2**9, 2**15)
_PUBLISHED_S = {
    "cutting plane": dict(zip(_SIZES, (4.2, 10.2, 13.8, 313), strict=True)),
    "interior point": dict(zip(_SIZES, (0.3, 1.2, 19.6, 6346), strict=True)),
}
#: With 2^15 patterns, the whole program has 12 million columns.
_MOST_INTERIOR = 2**9
_TIMES = Plot(
    "running-time",
    "Kuang's Table 1: one linear program",
    "Patterns",
    "Seconds",
    {name: list(own.items()) for name, own in _PUBLISHED_S.items()},
    is_log_x=True,
    is_log_y=True,
)
_Solve = Callable[[Cluster, Patterns, Floats], float]


def running_times(run: Run, town: Cluster, sizes: Sequence[int] = _SIZES) -> None:
    """Time the first round of reweighting by each solver, and check that they agree."""
    solvers: dict[str, _Solve] = {
        "cutting plane": _by(CuttingPlane),
        "interior point": _interior_point,
        "geoplan's default": _by(Generation),
    }
    every, rng = every_pattern(town), np.random.default_rng([run.seed, 1])
    offers = {size: _some(every, size, rng) for size in sizes}
    weight, optima = town.static_w + town.cost, {size: list[float]() for size in sizes}
    for name, solve in solvers.items():
        solve(town, offers[min(sizes)], weight)  # loading the kernels is not the solver's time
        times_s = {}
        for size, patterns in offers.items():
            if solve is not _interior_point or size <= _MOST_INTERIOR:
                start_s = time.process_time()
                optima[size].append(solve(town, patterns, weight))
                times_s[size] = time.process_time() - start_s
                published = f"{_PUBLISHED_S[name][size]:g}" if name in _PUBLISHED_S else ""
                run.figure(f"Time for {size:,} patterns, {name}, s", times_s[size], published)
        run.curve(_TIMES, name, list(times_s), list(times_s.values()))
    spread = max(np.ptp(found) / min(found) for found in optima.values())
    run.figure("Greatest difference between the solvers' optima, %", 100 * spread)


def _some(every: Patterns, n: int, rng: np.random.Generator) -> Patterns:
    """Return random patterns, and last the one that mutes no cell, where the solvers start."""
    last = len(every.band) - 1
    kept = np.append(np.sort(rng.choice(last, n - 1, replace=False)), last)
    return Patterns(every.serving[kept], every.band[kept], every.factor[:, kept])


def _by(solver: type[Solver]) -> _Solve:
    return lambda town, patterns, weight: float(
        weight @ solver(town, patterns).solve(weight, town.everything).load
    )


def _interior_point(town: Cluster, patterns: Patterns, weight: Floats) -> float:
    """Hand all of (9) to HiGHS. Its columns are each link's alpha, then each pattern's pi."""
    pattern, cell = np.nonzero(patterns.serving)
    n_nodes, n_slots, n_patterns = len(town.demand_mbps), len(cell), len(patterns.band)
    slot, node = np.divmod(np.arange(n_slots * n_nodes), n_nodes)
    link, rate_mbps = (
        np.arange(len(slot)),
        patterns.rate_mbps(town, node, cell[slot], pattern[slot]),
    )
    served = sparse.coo_array((rate_mbps, (node, link)))
    used = sparse.coo_array((np.ones(len(link)), (slot, link)))
    granted = sparse.coo_array((np.ones(n_slots), (np.arange(n_slots), pattern)))
    rows = [[-served, None], [used, -granted], [None, np.ones((1, n_patterns))]]  # (9b), (6d), (6e)
    found = linprog(
        np.append(weight[cell[slot]], np.zeros(n_patterns)),
        A_ub=sparse.block_array(rows),
        b_ub=np.r_[-town.demand_mbps, np.zeros(n_slots), 1],
        method="highs-ipm",
    )
    return float(found.fun) if found.success else np.nan

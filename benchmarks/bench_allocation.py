"""Allocation problem (14): both solvers and Clarabel on the same sets, each from a cold start."""

from functools import partial

import numpy as np

from benchmarks.common import timed
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.columns import Columns
from geoplan.studies.zhao_town import zhao_town
from tests.allocation_cases import THERMAL, TOWNS, clarabel_mbps, some_cells

SOLVERS = {
    "columns": lambda problem, on: Columns(problem).allocation(on).rate_mbps.sum(),
    "barrier": lambda problem, on: barrier(problem, on)[0].rate_mbps.sum(),
    "Clarabel": clarabel_mbps,
}


def compare(name, problems, n_macros, n_small, repeats, solvers=tuple(SOLVERS)):
    runs = []
    for seed, problem in enumerate(problems):
        on = some_cells(problem, seed, n_macros, n_small)
        runs.append([timed(partial(SOLVERS[each], problem, on), repeats) for each in solvers])
    rates_mbps, times_s = np.transpose(runs, (2, 1, 0))
    mean_s = times_s.mean(axis=1)
    each = (
        f"{solver} {1000 * seconds:.0f} ms (x{seconds / mean_s[0]:.1f})"
        for solver, seconds in zip(solvers, mean_s, strict=True)
    )
    apart = abs(rates_mbps / rates_mbps[-1] - 1).max()
    print(f"{name}, {n_macros + n_small} cells: {', '.join(each)}; {apart:.0e} apart", flush=True)


if __name__ == "__main__":
    for name, town in TOWNS.items():
        for n_macros, n_small in ((1, 0), (2, 8), (5, 20)):
            compare(name, [town(seed) for seed in range(3)], n_macros, n_small, repeats=2)
    city = zhao_town(0, n_nodes=1000, side_m=5000, rate_mbps=6, **THERMAL)
    # Clarabel is left out here to keep the run short.
    compare("1,000 nodes", [city], 20, 60, repeats=1, solvers=("columns", "barrier"))

"""Zhao's town: each method against the proven optimum, and what screening saves."""

import numpy as np

from benchmarks.common import timed
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.planning.dimensioning.search import Search
from geoplan.studies.zhao_town import zhao_town

METHODS = ("auto", "local-search", "greedy")


def quality(n_seeds, **scene):
    excess, n_proven, n_dearer = [], 0, 0
    for seed in range(n_seeds):
        problem = zhao_town(seed, **scene)
        best = plan_network(problem, "exact", deadline=Deadline(120))
        costs = np.array([plan_network(problem, method).cost for method in METHODS])
        excess.append(costs / best.lower_bound - 1)
        n_proven += best.lower_bound == best.cost
        macros_only = plan_network(problem.only(~problem.is_small))
        n_dearer += not any(macros_only.reason) and costs[0] > macros_only.cost + 1e-9
    print(f"{scene or 'As published'}: {n_proven} of {n_seeds} optima proven")
    for method, column in zip(METHODS, np.transpose(excess), strict=True):
        print(f"  {method}: {column.mean():.2%} above the optimum, {column.max():.2%} at worst")
    print(f"  auto is dearer than macros alone on {n_dearer} seeds", flush=True)


def screening(n_seeds, **scene):
    def run(problem, screened):
        search = Search(problem)
        on = Greedy(search, screened).complete(problem.kept, ~problem.kept)
        return tuple(np.flatnonzero(on)), search.columns.n_solves

    run(zhao_town(0), True)  # loads the kernels
    totals, n_same = np.zeros((2, 2)), 0
    for seed in range(n_seeds):
        problem = zhao_town(seed, **scene)
        found = [timed(lambda: run(problem, screened)) for screened in (True, False)]  # noqa: B023
        totals += [(n_solves, time_s) for (_, n_solves), time_s in found]
        n_same += found[0][0][0] == found[1][0][0]
    (few, fast_s), (many, slow_s) = totals / n_seeds
    print(
        f"Screening, {scene or 'as published'}: {few:.0f} solves in {fast_s * 1e3:.0f} ms against "
        f"{many:,.0f} in {slow_s * 1e3:,.0f} ms, {slow_s / fast_s:.0f} times as fast; the same "
        f"plan on {n_same} of {n_seeds} seeds",
        flush=True,
    )


if __name__ == "__main__":
    tight = {"bandwidth_mhz": 20, "noise_dbm_per_hz": -174}
    screening(40)
    screening(3, **tight)
    quality(40)
    quality(5, **tight)

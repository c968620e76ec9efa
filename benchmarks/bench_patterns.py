"""Interference patterns on the paper's network: the speed of one LP, and the sets found."""

import time
from functools import partial

import numpy as np
from scipy.optimize import linprog

from geoplan.planning.coordination.activation import Activation
from geoplan.planning.coordination.cutting_plane import CuttingPlane
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.rates import every_pattern
from geoplan.studies.kuang_town import kuang_town
from tests.pattern_cases import direct_program

LONG_SEARCH_SOLVES = 400


def timed(work, repeats=1):
    """Return what `work` returns, and its least processor time, which other jobs disturb less."""
    times_s = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times_s.append(time.process_time() - start)
    return result, min(times_s)


def cold(solver, cluster, patterns, weight):
    """Return the optimum of (9) and its time, with the building of the solver."""
    return timed(
        lambda: weight @ solver(cluster, patterns).solve(weight, cluster.everything).load, 3
    )


def interior_point(cluster, patterns, weight):
    program = direct_program(cluster, patterns, cluster.everything, weight)
    return timed(lambda: linprog(**program, method="highs-ipm").fun)


def race(name, rival, *, n_picos, seeds, target):
    times_s = []
    for seed in range(seeds):
        cluster = kuang_town(seed, n_picos=n_picos)
        problem = cluster, every_pattern(cluster), cluster.static_w + cluster.dynamic_w
        (ours, ours_s), (theirs, theirs_s) = cold(Generation, *problem), rival(*problem)
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
        times_s.append((ours_s, theirs_s))
    (ours_s, theirs_s), ratios = np.mean(times_s, axis=0), [b / a for a, b in times_s]
    print(
        f"{2 ** (3 + n_picos)} patterns, {seeds} seeds: generation {ours_s:.3f} s, "
        f"{name} {theirs_s:.3f} s, {theirs_s / ours_s:.1f} times "
        f"({min(ratios):.1f} to {max(ratios):.1f}; target {target})",
        flush=True,
    )


def search(seed):
    """Return the watts of reweighted l1, the default and a long search, and the latter's bound."""
    cluster = kuang_town(seed)
    activation = Activation(Generation(cluster, every_pattern(cluster)))
    paper, paper_s = timed(activation.reweighted)
    (default, _), more_s = timed(lambda: activation.exact(activation.improve(paper)))
    best, bound_w = activation.exact(default, most_solves=LONG_SEARCH_SOLVES)
    for state in (paper, default, best):  # each again, from cold and by the other solver
        again = CuttingPlane(cluster, activation.solver.patterns).solve(cluster.cost, state.on)
        assert again.carries_all
        power_w = cluster.static_w @ state.on + cluster.cost @ again.load
        np.testing.assert_allclose(state.power_w, power_w, rtol=1e-4)
    print(
        f"seed {seed}: reweighted l1 {paper.power_w:.1f} W in {paper_s:.1f} s, "
        f"default {default.power_w:.1f} W in {paper_s + more_s:.1f} s, "
        f"long search {best.power_w:.1f} W, bound {bound_w:.1f} W",
        flush=True,
    )
    return paper.power_w, default.power_w, best.power_w, bound_w


if __name__ == "__main__":
    race("cutting plane", partial(cold, CuttingPlane), n_picos=12, seeds=5, target=5)
    race("interior point", interior_point, n_picos=6, seeds=3, target=20)
    paper_w, default_w, best_w, bound_w = np.transpose([search(seed) for seed in range(10)])
    for name, power_w in (("reweighted l1", paper_w), ("default (target 3 %)", default_w)):
        excess = power_w / best_w - 1
        print(f"{name}: {excess.mean():.2%} above the best found, {excess.max():.2%} at worst")
    print(f"the best is proven on {np.sum(bound_w >= best_w * (1 - 1e-4))} of {len(best_w)} seeds")
    print(f"default: {np.mean(default_w / bound_w - 1):.2%} above the lower bound")

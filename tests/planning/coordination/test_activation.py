from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from geoplan.planning.coordination.activation import Activation
from geoplan.planning.coordination.bounds import MOST_UNITS, SetBounds
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from tests.pattern_cases import VARIANTS, direct_optimum, every_set, pattern_case

SHARE = 0.8
CASES = (*VARIANTS, "one site", "reuse one")


@cache
def brute_force(case):
    cluster = pattern_case(CASES.index(case), case if case in VARIANTS else "plain", rate_mbps=0.7)
    if case == "one site":
        cluster = replace(cluster, units=np.vstack([np.arange(6) < 3, cluster.units[3:]]))
    patterns = (reuse_one if case == "reuse one" else every_pattern)(cluster)
    return cluster, patterns, *every_set(cluster, patterns, SHARE)


@pytest.mark.parametrize("has_floor", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_exact_search_equals_brute_force(case, has_floor):
    cluster, patterns, sets, power_w = brute_force(case)
    unused = ~sets[power_w.argmin()]

    def uncovered(on):
        """The floor asks for a cell that the best set would do without."""
        return float(has_floor and not (on & unused).any())

    best_w = power_w[[uncovered(on) == 0 for on in sets]].min()
    assert np.isfinite(best_w)
    assert (best_w > power_w.min()) == has_floor

    def search():
        return Activation(Generation(cluster, patterns), share=SHARE, uncovered=uncovered)

    first = search().reweighted()
    improved = search().improve(first)
    assert best_w * (1 - 1e-4) <= improved.power_w <= first.power_w
    poor = replace(first, on=cluster.everything, power_w=1e4)
    assert search().exact(poor, most_solves=2)[1] <= best_w * (1 + 1e-4)
    for start in (first, poor):
        found, bound_w = search().exact(start, most_solves=100)
        assert found.power_w == bound_w == pytest.approx(best_w, rel=1e-4)
    for state in (first, improved, found):
        assert uncovered(state.on) == 0
        assert state.power_w == pytest.approx(power_w[(sets == state.on).all(axis=1)][0], rel=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_bounds_never_exceed_the_truth_and_reach_it_on_a_solved_set_that_fits(case):
    cluster, patterns, sets, power_w = brute_force(case)
    solver = Generation(cluster, patterns)
    bounds = SetBounds(solver, SHARE)
    for n in np.random.default_rng(0).permutation(len(sets))[:24]:
        bounds.learn(solver.solve(cluster.cost, sets[n], share=SHARE))
        bound_w = np.array([bounds.of(on) for on in sets])
        assert (bound_w <= power_w * (1 + 1e-5)).all()
        if np.isfinite(power_w[n]):
            assert bound_w[n] == pytest.approx(power_w[n], rel=1e-4)


def test_with_too_many_units_to_list_nothing_is_proven():
    cluster = pattern_case(0, n_picos=MOST_UNITS)
    search = Activation(Generation(cluster, reuse_one(cluster)))
    first = search.reweighted()
    found, bound_w = search.exact(first, most_solves=10)
    assert bound_w < found.power_w <= first.power_w


def test_with_no_units_every_cell_stays_on():
    cluster = replace(pattern_case(0), units=np.empty((0, 6), bool), dynamic_w=np.full(6, 20.0))
    patterns = every_pattern(cluster)
    search = Activation(Generation(cluster, patterns))
    found, _ = search.exact(search.improve(search.reweighted()), most_solves=10)
    dynamic_w = direct_optimum(cluster, patterns, cluster.everything, cluster.dynamic_w)
    assert found.on.all()
    assert found.power_w - cluster.static_w.sum() == pytest.approx(dynamic_w, rel=1e-4)

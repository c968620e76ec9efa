import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.planning.coordination.cutting_plane import CuttingPlane
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from tests.pattern_cases import VARIANTS, direct_optimum, link_rates_mbps, pattern_case

SOLVERS = (Generation, CuttingPlane)


def assert_keeps_the_rules(cluster, patterns, on, sharing):
    n_cells, n_nodes = cluster.snr.shape
    node, cell, pattern, alpha = sharing.node, sharing.cell, sharing.pattern, sharing.alpha
    assert (alpha > 0).all()
    assert (patterns.serving[pattern, cell] & on[cell]).all()
    assert sharing.load == pytest.approx(np.bincount(cell, alpha, n_cells))  # (6b)
    assert (sharing.load <= cluster.max_load + 1e-6).all()
    mbps = np.bincount(
        node, alpha * link_rates_mbps(cluster, patterns, node, cell, pattern), n_nodes
    )
    assert (mbps >= sharing.carried * cluster.demand_mbps * (1 - 1e-5)).all()  # (6c)
    used, pi = sharing.spectrum(patterns)
    for each, share in zip(used, pi, strict=True):
        assert np.bincount(cell, alpha * (pattern == each)).max() <= share + 1e-6  # (6d)
    for band in set(patterns.band[used]):
        assert pi[patterns.band[used] == band].sum() == pytest.approx(1)  # (6e)
    assert len(used) <= n_nodes + n_cells + 1  # Proposition 1


def assert_as_direct(solvers, on, weight, fullness):
    cluster, patterns = solvers[0].cluster, solvers[0].patterns
    most = direct_optimum(cluster, patterns, on)
    least = direct_optimum(cluster, patterns, on, weight, fullness * most)
    for solver in solvers:
        balanced, found = solver.balance(on), solver.solve(weight, on, share=fullness * most)
        assert balanced.carried == pytest.approx(most, rel=1e-4)
        assert found.carried == pytest.approx(fullness * most, rel=1e-7)
        assert weight @ found.load == pytest.approx(least, rel=1e-4)
        assert_keeps_the_rules(cluster, patterns, on, balanced)
        assert_keeps_the_rules(cluster, patterns, on, found)


@pytest.mark.parametrize("asleep", [[], [0, 5]])
@pytest.mark.parametrize("variant", VARIANTS)
def test_nine_cells_agree_with_the_direct_program(variant, asleep):
    cluster = pattern_case(0, variant, n_picos=6, n_nodes=4)
    solvers = [solver(cluster, every_pattern(cluster)) for solver in SOLVERS]
    on = ~np.isin(np.arange(9), asleep)
    assert_as_direct(solvers, on, cluster.static_w + cluster.dynamic_w, 0.8)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    variant=st.sampled_from(VARIANTS),
    listing=st.sampled_from([every_pattern, reuse_one]),
    fullness=st.floats(0.05, 0.98),
)
def test_a_solver_stays_right_as_sets_and_weights_change(seed, variant, listing, fullness):
    cluster, rng = pattern_case(seed, variant), np.random.default_rng(seed)
    solvers = [solver(cluster, listing(cluster)) for solver in SOLVERS]
    for _ in range(3):
        on = (rng.random(6) < 0.7) | (np.arange(6) == 3)
        assert_as_direct(solvers, on, rng.uniform(1, 100, 6), fullness)


def test_rounding_in_the_linear_solver_wakes_no_sleeping_cell(monkeypatch):
    cluster, exact = pattern_case(0), highspy.Highs.getSolution
    solver, on = Generation(cluster, every_pattern(cluster)), np.arange(6) >= 3
    solver.solve(cluster.cost, cluster.everything)
    share = 0.5 * direct_optimum(cluster, solver.patterns, on)

    def rounded(highs):
        solution = exact(highs)
        solution.col_value = [value + 1e-16 for value in solution.col_value]
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", rounded)
    found = solver.solve(cluster.cost, on, share=share)
    assert not found.load[~on].any()
    least = direct_optimum(cluster, solver.patterns, on, cluster.cost, share)
    assert cluster.cost @ found.load == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tiny_share_of_a_huge_demand_is_carried(solver):
    cluster = pattern_case(0, rate_mbps=1e5)
    solver, on = solver(cluster, every_pattern(cluster)), cluster.everything
    share = 0.9 * solver.balance(on).carried
    assert 0 < share < 1e-3
    assert solver.solve(cluster.static_w, on, share=share).carried == pytest.approx(share)


@pytest.mark.parametrize("solver", SOLVERS)
def test_too_much_demand_gives_the_greatest_share(solver):
    cluster = pattern_case(0, rate_mbps=50)
    patterns, on = every_pattern(cluster), cluster.everything
    found = solver(cluster, patterns).solve(cluster.static_w, on)
    assert not found.carries_all
    assert found.carried == pytest.approx(direct_optimum(cluster, patterns, on), rel=1e-3)


@pytest.mark.parametrize("listing", [every_pattern, reuse_one])
@pytest.mark.parametrize("solver", SOLVERS)
def test_no_cells_carry_nothing(solver, listing):
    cluster = pattern_case(0)
    assert solver(cluster, listing(cluster)).balance(~cluster.everything).carried == 0

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.problem import Problem
from tests.allocation_cases import TOWNS, clarabel_mbps, some_cells

SOLVERS = {
    "columns": lambda problem, on: Columns(problem).allocation(on),
    "barrier": lambda problem, on: barrier(problem, on, gap_mbps=1e-5)[0],
}
each_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def carried_mbps(problem, on, allocation):
    """Check every constraint of (13) from the bandwidths and powers, and return the total rate."""
    cell, node = allocation.cell, allocation.node
    mhz, watts, rounding = allocation.bandwidth_mhz, allocation.power_w, 1 + 1e-6
    assert on[cell].all()
    assert (mhz > 0).all()
    efficiency = np.log2(1 + watts * problem.gain[cell, node] / mhz)
    assert allocation.rate_mbps == pytest.approx(mhz * efficiency)
    assert (problem.min_efficiency[node] <= efficiency * rounding).all()
    assert (efficiency <= problem.max_efficiency * rounding).all()
    cell_mhz = np.bincount(cell, mhz, len(on))
    for used, budget in (
        (cell_mhz, problem.bandwidth_mhz),
        (problem.groups @ cell_mhz, problem.group_mhz),
        (np.bincount(cell, watts, len(on)), problem.power_w),
        (np.bincount(node, mhz * efficiency, len(problem.demand_mbps)), problem.demand_mbps),
    ):
        assert (used <= budget * rounding).all()
    return allocation.rate_mbps.sum()


def macros(gain, demand_mbps, groups=(), max_efficiency=40):
    """Return cells of 1 W and 10 MHz, whose nodes need 1 bit/s/Hz."""
    gain = np.array(gain, float)
    n_cells, n_nodes = gain.shape
    return Problem(
        gain=gain,
        power_w=np.ones(n_cells),
        bandwidth_mhz=np.full(n_cells, 10.0),
        cost=np.ones(n_cells),
        is_small=np.zeros(n_cells, bool),
        kept=np.zeros(n_cells, bool),
        parents=csr_array((n_cells, n_cells)),
        groups=csr_array(np.array(groups, float).reshape(-1, n_cells)),
        group_mhz=np.full(len(groups), 10.0),
        demand_mbps=np.array(demand_mbps, float),
        min_efficiency=np.ones(n_nodes),
        max_efficiency=max_efficiency,
    )


BY_HAND = {
    "10 log2(1 + 150 / 10)": (macros([[150]], [99]), 40),
    "the demand": (macros([[150]], [25]), 25),
    "10 MHz at the cap": (macros([[150]], [99], max_efficiency=3), 30),
    "an SNR of 1 over 4 MHz": (macros([[4]], [99]), 4),
    "no gain": (macros([[0]], [99]), 0),
    "no demand": (macros([[150]], [0]), 0),
    "idle and deaf nodes": (macros([[900, 150, 0]], [0, 99, 99]), 40),
    "5 MHz each": (macros(75 * np.eye(2), [99, 99], [[1, 1]]), 40),
    "the same group twice": (macros(75 * np.eye(2), [99, 99], [[1, 1], [1, 1]]), 40),
    "the ends of a chain": (macros(150 * np.eye(3), [99] * 3, [[1, 1, 0], [0, 1, 1]], 2), 40),
}


@each_solver
@pytest.mark.parametrize(("problem", "mbps"), BY_HAND.values(), ids=BY_HAND)
def test_hand_calculations(solve, problem, mbps):
    on = np.ones_like(problem.kept)
    assert carried_mbps(problem, on, solve(problem, on)) == pytest.approx(mbps, rel=1e-4)


@each_solver
def test_no_cells_carry_nothing(solve):
    problem = TOWNS["crowded"](0)
    assert len(solve(problem, np.zeros_like(problem.kept)).cell) == 0


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.parametrize(("seed", "n_macros", "n_small"), [(0, 1, 0), (1, 2, 3), (2, 4, 2)])
def test_the_solvers_agree_with_clarabel(town, seed, n_macros, n_small):
    problem = TOWNS[town](seed)
    on = some_cells(problem, seed, n_macros, n_small)
    found = [solve(problem, on) for solve in SOLVERS.values()]
    found.append(barrier(problem, on, plain=True)[0])
    rates_mbps = [carried_mbps(problem, on, allocation) for allocation in found]
    assert rates_mbps == pytest.approx([clarabel_mbps(problem, on)] * 3, rel=1e-3)


def test_groups_and_the_cap_bind_in_the_crowded_town():
    problem = TOWNS["crowded"](2)
    on = some_cells(problem, 2, 4, 2)
    for eased in ({"group_mhz": problem.group_mhz * 9}, {"max_efficiency": 9}):
        assert clarabel_mbps(replace(problem, **eased), on) > 1.05 * clarabel_mbps(problem, on)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_small_problems_with_gaps_and_overlapping_groups(seed):
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.uniform(-1, 4, (5, 8)) * (rng.random((5, 8)) < 0.7)
    demand_mbps = rng.uniform(0, 30, 8) * (rng.random(8) < 0.8)
    problem = macros(gain, demand_mbps, rng.random((3, 5)) < 0.5, rng.choice([4, 8, 40]))
    problem = replace(problem, min_efficiency=rng.uniform(0.1, 3, 8))
    on = some_cells(problem, seed, rng.integers(1, 6), 0)
    rates_mbps = [carried_mbps(problem, on, solve(problem, on)) for solve in SOLVERS.values()]
    assert rates_mbps == pytest.approx([clarabel_mbps(problem, on)] * 2, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("town", TOWNS)
def test_the_barrier_keeps_a_tight_gap_when_the_demand_only_just_fits(town):
    problem = TOWNS[town](1)
    on = some_cells(problem, 1, 1, 3)
    # What one allocation serves can all be served, so the optimum is known.
    problem = replace(problem, demand_mbps=Columns(problem).allocation(on).served_mbps(100))
    allocation, _ = barrier(problem, on, gap_mbps=1e-7 * problem.total_mbps)
    assert carried_mbps(problem, on, allocation) == pytest.approx(problem.total_mbps, rel=1e-7)

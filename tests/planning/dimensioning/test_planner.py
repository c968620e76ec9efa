from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.greedy import Greedy, adding
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.planning.dimensioning.price_kernels import Market
from geoplan.planning.dimensioning.relaxation import Relaxation
from geoplan.planning.dimensioning.search import Search
from geoplan.studies.zhao_town import zhao_town

TIGHT = {"bandwidth_mhz": 20, "noise_dbm_per_hz": -174}
seeds = st.integers(0, 10_000)


def village(seed):
    size = {"n_macros": 3, "n_small": 5, "n_nodes": 12, "side_m": 1200}
    return zhao_town(seed, rate_mbps=12, cost_ratio=0.3, **size, **TIGHT)


def carried_mbps(problem, on):
    return barrier(problem, on, gap_mbps=1e-5)[0].rate_mbps.sum()


def brute_force(problem):
    sets = map(np.array, product([False, True], repeat=len(problem.cost)))
    for on in sorted(sets, key=problem.cost.dot):
        if (problem.allowed(on) >= on).all():  # noqa: SIM102
            if carried_mbps(problem, on) > problem.total_mbps - 1e-4:
                return problem.cost @ on
    return np.inf


@pytest.mark.parametrize("seed", range(4))
def test_exact_equals_brute_force_and_every_bound_is_below_it(seed):
    plan = plan_network(village(seed), "exact")
    problem = replace(village(seed), demand_mbps=plan.required_mbps)
    best = brute_force(problem)
    assert plan.cost == plan.lower_bound == pytest.approx(best)
    relaxation = Relaxation(problem, Market.of(problem), Deadline())
    assert 0.4 * best < relaxation.bound(Deadline()) <= best * (1 + 1e-9)
    for method, time_limit_s in (("greedy", 9), ("local-search", 9), ("exact", 0)):
        other = plan_network(problem, method, deadline=Deadline(time_limit_s))
        assert other.lower_bound * (1 - 1e-9) <= best <= other.cost * (1 + 1e-9)
        assert (problem.allowed(other.chosen) >= other.chosen).all()


@settings(max_examples=10)
@given(seeds)
def test_earnings_bound_what_each_cell_adds(seed):
    problem, on = village(seed), np.random.default_rng(seed).random(8) < 0.3
    search = Search(problem)
    outcome = search.columns.solve(on)
    most_mbps = outcome.most_mbps + search.earnings_mbps(outcome, np.arange(8))
    for cell in np.flatnonzero(~on):
        assert carried_mbps(problem, adding(on, cell)) <= most_mbps[cell] + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_screening_finds_the_same_plan_with_fewer_solves(seed):
    problem = zhao_town(seed, n_macros=6, n_small=20, n_nodes=30, side_m=2000, rate_mbps=4, **TIGHT)
    fast, slow = Search(problem), Search(problem)
    plan = Greedy(fast).complete(problem.kept, ~problem.kept)
    assert plan.sum() > 1
    assert (plan == Greedy(slow, screened=False).complete(problem.kept, ~problem.kept)).all()
    assert 3 * fast.columns.n_solves < slow.columns.n_solves


@pytest.mark.parametrize("seed", range(3))
def test_small_cells_never_make_the_plan_dearer(seed):
    problem = zhao_town(seed, cost_ratio=0.4)
    macros_only = plan_network(problem.only(~problem.is_small))
    assert plan_network(problem, "local-search").cost <= macros_only.cost


def test_a_large_problem_starts_from_the_relaxation_and_ends_near_its_bound():
    problem = zhao_town(0, n_macros=30, n_small=60, n_nodes=60, side_m=4000, **TIGHT)
    plan = plan_network(problem)
    assert plan.method == "local-search"
    assert plan.allocation.served_mbps(60) == pytest.approx(plan.required_mbps)
    assert plan.lower_bound <= plan.cost < 1.5 * plan.lower_bound


@pytest.mark.parametrize("seed", range(6))
def test_the_solvers_agree_on_links_of_extreme_strength(seed):
    rng, problem = np.random.default_rng(seed), village(seed)
    gain = 10 ** rng.uniform(-6, 10, problem.gain.shape)
    problem, on = (
        replace(problem, gain=gain, demand_mbps=10 ** rng.uniform(-4, 3, 12)),
        ~problem.kept,
    )
    found_mbps = Columns(problem).allocation(on).rate_mbps.sum()
    assert found_mbps == pytest.approx(carried_mbps(problem, on), rel=1e-4)

"""Solvers that fail and time that runs out, against brute force. The clock is a fake one."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import highspy
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csc_array

import geoplan
from geoplan.model.errors import SolverError
from geoplan.planning import deadline as deadlines
from geoplan.planning.coordination.bounds import SetBounds
from geoplan.planning.coordination.clustering import coordinate
from geoplan.planning.coordination.program import Solver
from geoplan.planning.deadline import Deadline, OutOfTimeError
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.exact import exact
from geoplan.planning.dimensioning.hurried import hurried
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.planning.dimensioning.search import Search
from geoplan.planning.linear import LinearProgram
from geoplan.planning.operation import partition
from geoplan.planning.operation.exact import exact as exact_sleep
from geoplan.planning.operation.schedule import Scheduler
from geoplan.planning.operation.step import Step
from geoplan.studies.zhao_town import zhao_town
from tests.planning.dimensioning.test_planner import TIGHT, brute_force, village
from tests.sleep_cases import brute_force_w, sleep_case

Status = highspy.HighsModelStatus
TOWN = {
    "crs": "EPSG:27700",
    "area": {"bounds": [400_000, 300_000, 400_600, 300_600], "pixel_m": 100},
    "sites": pd.DataFrame({"x": [400_100, 400_500, 400_300], "y": [300_100, 300_200, 300_500]}),
}


@pytest.fixture
def clock(monkeypatch):
    """Time passes only as the clock is read, and by `solve_s` for each solve."""
    clock, run = SimpleNamespace(time_s=0, read_s=0.001, solve_s=0.1), highspy.Highs.run

    def now_s():
        clock.time_s += clock.read_s
        return clock.time_s

    def slow_run(highs):
        clock.time_s += clock.solve_s
        highs.setOptionValue("time_limit", np.inf)
        return run(highs)

    monkeypatch.setattr(deadlines._clock, "now_s", now_s)
    monkeypatch.setattr(highspy.Highs, "run", slow_run)
    return clock


def fail(monkeypatch, when, status=Status.kUnknown):
    """Make HiGHS end with a status on those of its solves, by number, that `when` picks."""
    real, calls = highspy.Highs.getModelStatus, count()
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda h: status if when(next(calls)) else real(h)
    )


def at_least_one(most):
    program = LinearProgram([1], [np.inf])
    program.add_columns(np.ones(1), csc_array(np.ones((1, 1))), most)
    return program


def test_the_planners_run_after_the_callers_own_two_thread_solve():
    def session():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVariable(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
        sleep = Scheduler(sleep_case(0, n_cells=5, n_pixels=16)).schedule("exact")
        return plan_network(village(0)).cost, sleep.power_w.sum()

    # HiGHS's pool belongs to the thread, so a new one is like a new process.
    with ThreadPoolExecutor(1) as thread:
        cost, power_w = thread.submit(session).result()
    assert cost == plan_network(village(0)).cost
    assert power_w == pytest.approx(brute_force_w(sleep_case(0, n_cells=5, n_pixels=16)), rel=1e-4)


@pytest.mark.parametrize("status", [Status.kUnknown, Status.kSolveError, Status.kIterationLimit])
@pytest.mark.parametrize("solve", [LinearProgram.solve, LinearProgram.solve_whole])
def test_only_a_proof_counts_as_infeasible(monkeypatch, status, solve):
    assert solve(at_least_one(most=0.5)) is None
    fail(monkeypatch, lambda n: n != 2, status)
    assert solve(at_least_one(most=2)) == [1]
    with pytest.raises(SolverError, match="does not mean that there is no plan"):
        solve(at_least_one(most=2))


def test_the_solver_is_told_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(deadlines._clock, "now_s", lambda: 0)
    program = at_least_one(most=2)
    fail(monkeypatch, lambda _: True, Status.kTimeLimit)
    with pytest.raises(OutOfTimeError):
        program.solve_whole(pickle.loads(pickle.dumps(Deadline(70))))
    assert program.highs.getOptions().time_limit == 70


def test_compiling_takes_none_of_the_time(monkeypatch):
    readings = iter([0, 1, 31, 33])
    monkeypatch.setattr(deadlines, "time", SimpleNamespace(monotonic=lambda: next(readings)))
    clock = deadlines._Clock()
    began_s = clock.now_s()
    for happen in (clock.on_start, clock.on_start, clock.on_end, clock.on_end):
        happen(None)
    assert clock.now_s() - began_s == 3


@pytest.fixture(scope="module")
def solved_village():
    problem = replace(village(1), demand_mbps=plan_network(village(1)).required_mbps)
    return problem, brute_force(problem)


@pytest.mark.parametrize("first", [0, 1, 3, 8])
@pytest.mark.parametrize("n_failures", [4, 10**6])
def test_a_failure_prunes_no_branch(monkeypatch, solved_village, first, n_failures):
    (problem, least), deadline = solved_village, Deadline()
    fail(monkeypatch, lambda n: first <= n < first + n_failures)
    chosen, bound = exact(Search(problem), problem.allowed(~problem.is_small), deadline=deadline)
    assert deadline.interruptions == {"solver"}
    assert bound <= least * (1 + 1e-9) <= problem.cost @ chosen * (1 + 1e-9)


@pytest.mark.parametrize("seed", [6, 7, 10])
def test_a_failure_rules_out_no_set_of_sleeping_cells(monkeypatch, seed):
    problem, deadline = sleep_case(seed, n_cells=6, n_pixels=16), Deadline()
    problem = replace(problem, levels=3 * problem.levels)  # the best set then has a full cell
    step = Step.at(partition.partition(problem)[0].district, problem.levels[0])
    fail(monkeypatch, lambda _: True)
    best, bound_w = exact_sleep(step, step.all_on, deadline=deadline)
    assert deadline.interruptions == {"solver"}
    assert 0 < bound_w <= brute_force_w(problem) < best.cost_w


def test_a_failure_is_reported_and_proves_no_patterns_best(monkeypatch):
    tables = TOWN | {"demand": {"users": 30, "profile": [1]}, "operate": {"method": "patterns"}}
    assert geoplan.operate(**tables).coordination.steps[0].proven_optimal
    real = LinearProgram.solve_surely

    def failing(program, deadline=None):
        if deadline:
            raise SolverError
        return real(program)

    monkeypatch.setattr(LinearProgram, "solve_surely", failing)
    result = geoplan.operate(**tables)
    assert not result.coordination.steps[0].proven_optimal
    assert any("A solver failed" in each for each in result.warnings)
    assert result.methods[0].served_share == pytest.approx(1)


def test_with_no_plan_a_failure_is_an_error_and_not_a_shortfall(monkeypatch):
    fail(monkeypatch, lambda _: True)
    with pytest.raises(geoplan.GeoplanError, match="HiGHS, failed"):
        geoplan.dimension(**TOWN)


@pytest.mark.parametrize("limit_s", [0, 4, 12])
@pytest.mark.parametrize("method", ["greedy", "local-search", "exact"])
def test_dimensioning_stops_near_its_limit_with_a_whole_plan(clock, method, limit_s):
    problem = zhao_town(0, n_macros=30, n_small=60, n_nodes=60, side_m=4000, **TIGHT)
    clock.solve_s, clock.read_s = 0.05, 0.01
    plan_network(problem, method, deadline=(deadline := Deadline(limit_s)))
    assert deadline.interruptions == {"time"}
    assert clock.time_s < max(limit_s, 2) + 0.5


@pytest.mark.parametrize("solver", ["columns", "barrier"])
@pytest.mark.parametrize("solve_s", [0.02, 0.1, 1])
def test_a_plan_that_is_cut_short_carries_all_and_its_bound_holds(
    clock, solved_village, solver, solve_s
):
    (problem, least), clock.solve_s, clock.read_s = solved_village, solve_s, solve_s / 2
    plan = plan_network(problem, "exact", solver=solver, deadline=Deadline(2))
    assert plan.lower_bound <= least * (1 + 1e-9) <= plan.cost * (1 + 1e-9)
    assert plan.allocation.served_mbps(12) == pytest.approx(problem.demand_mbps, rel=1e-4)
    assert plan.chosen[plan.allocation.cell].all()
    assert (problem.allowed(plan.chosen) >= plan.chosen).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_hurried_plan_is_whole_and_takes_few_solves_and_cells(seed):
    problem = zhao_town(seed, n_small=400, n_nodes=40, side_m=2000, **TIGHT)
    on = hurried(columns := Columns(problem), problem.kept)
    assert columns.n_solves <= 9
    assert Columns(problem).solve(on).carries_all
    assert (problem.allowed(on) >= on).all()
    assert on.sum() < 40


def test_candidates_too_dense_to_group_in_time_are_thinned(clock):
    tables = {"candidates": {"grid_m": 15}, "demand": {"users": 300}}
    clock.read_s = 0.2
    result = geoplan.dimension(**TOWN, **tables, dimension={"time_limit_s": 2})
    assert any("candidates are too dense" in each for each in result.warnings)
    assert any("time limit of 2 s" in each for each in result.warnings)
    assert (result.served_mbps, result.lower_bound, result.gap) == (pytest.approx(150), 0, None)
    assert set(result.allocation["cell_id"]) <= set(result.deployment["cell_id"])


@pytest.mark.parametrize(
    "method",
    ["exact", "local-search", "dcr", "centralised", "s-off1", "swes", "patterns", "reweighted-l1"],
)
def test_every_sleep_method_stops_at_its_limit_and_still_serves_all(clock, monkeypatch, method):
    began_s = [0]
    for owner, name in ((Step, "solved"), (Solver, "solve"), (SetBounds, "__init__")):

        def timed(*args, real=getattr(owner, name), **keys):  # noqa: B008
            began_s.append(clock.time_s)
            return real(*args, **keys)

        monkeypatch.setattr(owner, name, timed)
    clock.read_s, demand = 0.1, {"users": 40, "profile": np.linspace(0.1, 1, 24)}
    result = geoplan.operate(**TOWN, demand=demand, operate={"method": method, "time_limit_s": 3})
    assert any("time limit of 3 s" in each for each in result.warnings)
    assert [step.served_mbps for step in result.steps] == pytest.approx(20 * demand["profile"])
    assert max(began_s) < 3.5


def test_the_bounds_of_districts_are_not_added_up(monkeypatch):
    problem = sleep_case(0, n_cells=7, n_pixels=16)
    monkeypatch.setattr(partition, "MOST_CELLS", 2)
    steps = [Step.at(part.district, problem.levels[0]) for part in partition.partition(problem)]
    added_w = sum(exact_sleep(step, step.all_on, deadline=Deadline())[1] for step in steps)
    assert added_w > 1.01 * brute_force_w(problem)
    assert Scheduler(problem).schedule("exact").lower_bound_w is None
    result = geoplan.operate(**TOWN, demand={"users": 30, "profile": [1]})
    assert (result.method, result.lower_bound_kwh, result.methods[0].gap) == ("exact", None, None)
    assert any("no lower bound" in each for each in result.warnings)


def test_clusters_with_no_time_left_are_planned_once_with_every_cell_awake(monkeypatch):
    monkeypatch.setattr("geoplan.planning.coordination.team.MOST_CELLS", 2)
    (part,) = partition.partition(sleep_case(0, n_cells=4, n_pixels=16))
    on, found = coordinate(part, 0.01, np.arange(4) == 0, "reweighted-l1", Deadline(0))
    assert on.all()
    assert found.mbps.sum() == pytest.approx(0.01 * part.district.demand_mbps.sum())

"""Runs a method, and bounds how far its plan can be from the best."""

import time
from dataclasses import replace

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools
from geoplan.model.choices import DimensionMethod, Solver
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.exact import exact
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.improve import Improver, quick_greedy
from geoplan.planning.dimensioning.problem import Plan, Problem
from geoplan.planning.dimensioning.search import Search
from geoplan.planning.dimensioning.shortage import attainable_mbps, reasons

#: Up to this size an exact search usually ends within seconds.
_AUTO_EXACT_MACROS, _AUTO_EXACT_CELLS, _AUTO_EXACT_NODES = 25, 200, 300
#: What a local search may spend, in solves times nodes.
_EFFORT = 300_000
#: A macros-only plan dearer than this many times the mixed one is left as it is.
_WORTH_IMPROVING = 1.5
#: On a small problem, a short exact search bounds another method's plan best.
_BOUNDING_S = 2


def plan_network(
    problem: Problem,
    method: DimensionMethod = "auto",
    *,
    solver: Solver = "columns",
    time_limit_s: float = 60,
) -> Plan:
    """Choose cells for all the demand that can be met. The time limit is on improving them."""
    search = Search(problem)
    required_mbps = attainable_mbps(search)
    search = Search(replace(problem, demand_mbps=required_mbps))
    if method == "auto":
        method = "exact" if _is_small(problem) else "local-search"
    with progress.task("Choosing cells"):
        chosen, bound = _choose(search, method, time.monotonic() + time_limit_s)
        cost = search.cost(chosen)
        if bound < cost and method != "exact" and _is_small(problem):
            deadline = time.monotonic() + min(time_limit_s, _BOUNDING_S)
            bound = exact(search, chosen, deadline=deadline)[1]
        if bound < cost:
            bound = min(max(bound, search.cost(problem.kept), search.relaxation.bound()), cost)

    # A fresh solve favours strong links, where the search's own keeps whichever it had.
    allocation = Columns(search.problem, search.columns.market).allocation(chosen)
    if allocation.rate_mbps.sum() < required_mbps.sum() * (1 - 1e-8):
        allocation = search.columns.allocation(chosen)
    if solver == "barrier":
        allocation = barrier(search.problem, chosen, gap_mbps=1e-7 * max(required_mbps.sum(), 1))[0]
    reason = reasons(problem, required_mbps < problem.demand_mbps)
    return Plan(method, chosen, allocation, cost, bound, required_mbps, reason)


def _is_small(problem: Problem) -> bool:
    return bool(
        (~problem.is_small & ~problem.kept).sum() <= _AUTO_EXACT_MACROS
        and len(problem.cost) <= _AUTO_EXACT_CELLS
        and len(problem.demand_mbps) <= _AUTO_EXACT_NODES
    )


def _choose(search: Search, method: DimensionMethod, deadline: float) -> tuple[Bools, float]:
    """Return the method's cells, and whatever lower bound it gives."""
    if method == "greedy":
        return _completed(Greedy(search), search.problem.kept), 0
    chosen = _local_search(search, deadline)
    return exact(search, chosen, deadline=deadline) if method == "exact" else (chosen, 0)


def _completed(greedy: Greedy, start: Bools) -> Bools:
    """Return the greedy plan or, should it stall within rounding of the demand, everything."""
    problem = greedy.search.problem
    found = greedy.complete(start, ~start)
    return problem.allowed(~problem.is_small) if found is None else found


def _local_search(search: Search, deadline: float) -> Bools:
    """Improve the better of two plans, so that small cells never make the macros' plan dearer."""
    problem = search.problem
    everything, macros = np.ones_like(problem.kept), ~problem.is_small | problem.kept
    n_solves = max(_EFFORT // len(problem.demand_mbps), 100)

    def improved(on: Bools) -> Bools:
        return Improver(search, search.columns.n_solves + n_solves, deadline).improve(
            on, everything
        )

    start = problem.kept
    if not _is_small(problem) and not search.carries_all(start):
        start = search.relaxation.rounded()
    best = _completed(quick_greedy(search), start)
    if macros.all() or not search.carries_all(macros):
        return improved(best)

    # With all the macros on, the demand is carried. So their own search has an answer.
    alone, now = Search(problem.only(macros)), time.monotonic()
    method: DimensionMethod = "exact" if _is_small(alone.problem) else "local-search"
    rival = np.zeros_like(macros)
    rival[macros] = _choose(alone, method, now + (deadline - now) / 2)[0]
    best = improved(best)
    if search.cost(rival) < _WORTH_IMPROVING * search.cost(best):
        return min(best, improved(rival), key=search.cost)
    return best

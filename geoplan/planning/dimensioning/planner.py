"""Runs a method, and bounds how far its plan can be from the best."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools
from geoplan.model.choices import DimensionMethod, Solver
from geoplan.planning.deadline import FIRST_PLAN_S, Deadline
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.exact import exact
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.hurried import hurried
from geoplan.planning.dimensioning.improve import Improver, quick_greedy
from geoplan.planning.dimensioning.problem import Allocation, Plan, Problem
from geoplan.planning.dimensioning.relaxation import Relaxation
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
_USUAL_LIMIT_S = 60
#: Of the time that is left: for choosing cells, the rest being for the bound and the allocation.
_CHOOSING_SHARE = 0.9


def plan_network(
    problem: Problem,
    method: DimensionMethod = "auto",
    *,
    solver: Solver = "columns",
    deadline: Deadline | None = None,
) -> Plan:
    """Choose cells for all the demand that can be met, by a deadline that records any stop."""
    deadline = deadline or Deadline(_USUAL_LIMIT_S)
    last_call = deadline.at_least(FIRST_PLAN_S)
    with progress.task("Checking that the demand can be met"):
        search = Search(problem)
        required_mbps = attainable_mbps(search)
    market = search.columns.market._replace(demand_mbps=required_mbps.astype(float))
    search = Search(replace(problem, demand_mbps=required_mbps), market)
    if method == "auto":
        method = "exact" if _is_small(problem) else "local-search"
    run = _Run(search, deadline.share(_CHOOSING_SHARE), last_call.share(_CHOOSING_SHARE))
    with progress.task("Choosing cells"):
        chosen, bound = run.choose(method)
    cost = search.cost(chosen)
    with progress.task("Bounding the cost"):
        if bound < cost and method != "exact" and _is_small(problem):
            # Its own short limit is no interruption of the plan.
            brief = Deadline(min(run.improving.left_s, _BOUNDING_S))
            bound = exact(search, chosen, deadline=brief)[1]
        if bound < cost:
            bound = min(max(bound, search.cost(problem.kept), run.relaxed_bound(last_call)), cost)
    with progress.task("Sharing out band and power"):
        allocation = _allocation(search, chosen, solver, deadline.at_least(FIRST_PLAN_S))
    reason = reasons(problem, required_mbps < problem.demand_mbps)
    return Plan(method, chosen, allocation, cost, bound, required_mbps, reason)


def _allocation(search: Search, chosen: Bools, solver: Solver, deadline: Deadline) -> Allocation:
    problem = search.problem
    with deadline.interruptible():
        if solver == "barrier":
            gap_mbps = 1e-7 * max(problem.total_mbps, 1)
            found = barrier(problem, chosen, gap_mbps=gap_mbps, deadline=deadline)[0]
            if found.rate_mbps.sum() >= problem.total_mbps - 1000 * gap_mbps:
                return found
            deadline.interruptions.add("solver")  # these cells are known to carry it all
        # A fresh solve favours strong links, where the search's own keeps whichever it had.
        fresh = Columns(problem, search.columns.market)
        fresh.deadline = deadline
        if (found := fresh.allocation(chosen)).rate_mbps.sum() >= problem.total_mbps * (1 - 1e-8):
            return found
    search.columns.deadline = None
    return search.columns.allocation(chosen)


def _is_small(problem: Problem) -> bool:
    return bool(
        (~problem.is_small & ~problem.kept).sum() <= _AUTO_EXACT_MACROS
        and len(problem.cost) <= _AUTO_EXACT_CELLS
        and len(problem.demand_mbps) <= _AUTO_EXACT_NODES
    )


class _Run:
    """The stages of one search. Each takes at most a share of the time that is left."""

    def __init__(self, search: Search, improving: Deadline, last_call: Deadline) -> None:
        """Moves that improve a plan end at the first deadline, and all else at the second."""
        self.search, self.improving, self.last_call = search, improving, last_call

    @cached_property
    def relaxation(self) -> Relaxation:
        search = self.search
        return Relaxation(search.problem, search.columns.market, self.last_call.share(1 / 3))

    def relaxed_bound(self, deadline: Deadline) -> float:
        self.last_call = deadline
        if "relaxation" not in vars(self) and deadline.has_passed():
            return 0
        return self.relaxation.bound(deadline)

    def choose(self, method: DimensionMethod) -> tuple[Bools, float]:
        """Return the method's cells, and whatever lower bound it gives."""
        search = self.search
        if method == "greedy":
            return self._completed(Greedy(search), search.problem.kept, self.last_call), 0
        chosen = self._local_search()
        return exact(search, chosen, deadline=self.improving) if method == "exact" else (chosen, 0)

    def _completed(self, greedy: Greedy, start: Bools, deadline: Deadline) -> Bools:
        """Return the greedy plan or, should it stall within rounding of the demand, everything."""
        problem, columns = self.search.problem, self.search.columns
        try:
            with deadline.interruptible():
                columns.deadline = deadline
                found = greedy.complete(start, ~start)
                return problem.allowed(~problem.is_small) if found is None else found
            columns.deadline = None
            return hurried(columns, columns.last.on | start if columns.last else start)
        finally:
            columns.deadline = self.last_call

    def _local_search(self) -> Bools:
        """Return an improved plan or, if that is interrupted, the cheapest that was seen."""
        search, start = self.search, self.search.problem.kept
        is_large = not _is_small(search.problem)
        if is_large and not self.last_call.has_passed() and not search.carries_all(start):
            start = self.relaxation.rounded(self.last_call.share(1 / 2))
        plans = [self._completed(quick_greedy(search), start, self.last_call.share(1 / 2))]
        with self.last_call.interruptible():
            return self._improved(plans)
        if search.columns.cheapest is not None:
            plans.append(search.columns.cheapest)
        return min(plans, key=search.cost)

    def _improved(self, plans: list[Bools]) -> Bools:
        """Improve a plan, and add a rival: small cells must never make the macros' plan dearer."""
        search, problem = self.search, self.search.problem
        everything, macros = np.ones_like(problem.kept), ~problem.is_small | problem.kept
        n_solves = max(_EFFORT // len(problem.demand_mbps), 100)

        def improved(on: Bools) -> Bools:
            improver = Improver(search, search.columns.n_solves + n_solves, self.improving)
            return improver.improve(on, everything)

        if macros.all() or not search.carries_all(macros):
            return improved(plans[0])

        # With all the macros on, the demand is carried. So their own search has an answer.
        self.last_call.check()
        alone = Search(problem.only(macros))
        run = _Run(alone, self.improving.share(1 / 2), self.last_call.share(1 / 2))
        rival = np.zeros_like(macros)
        rival[macros] = run.choose("exact" if _is_small(alone.problem) else "local-search")[0]
        plans.append(rival)
        best = improved(plans[0])
        if search.cost(rival) < _WORTH_IMPROVING * search.cost(best):
            return min(best, improved(rival), key=search.cost)
        return best

"""The cheapest plan of all, with a time limit.

Sets of macros are searched best bound first. For each that the cuts cannot rule out, Benders'
method chooses the small cells: an integer program proposes the cheapest set that meets every cut,
and if that falls short, its prices give one more.
"""

import heapq

import numpy as np
from scipy.sparse import csc_array

from geoplan.model.arrays import Bools
from geoplan.model.errors import SolverError
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.search import Search
from geoplan.planning.linear import PLAIN_BRANCHING, LinearProgram

#: Plans whose costs differ by less than this share are equal.
_EQUAL = 1e-7


def exact(search: Search, best: Bools, *, deadline: Deadline) -> tuple[Bools, float]:
    """Improve on a known plan. Return the best found, and a cost that none can go below."""
    problem = search.problem
    refuted: list[Bools] = []
    macros = np.flatnonzero(~problem.is_small & ~problem.kept)
    macros = macros[np.argsort(-search.cuts.sum(axis=0)[macros] / problem.cost[macros])]
    # A branch is a bound, the macros taken, and the first of those still open to it.
    branches: list[tuple[float, tuple[int, ...], int]] = [(0, (), 0)]

    def cells_of(taken: tuple[int, ...], first_open: int) -> tuple[Bools, Bools]:
        on, free = problem.kept.copy(), np.zeros(len(best), np.bool_)
        on[macros[list(taken)]] = free[macros[first_open:]] = True
        return on, free | (problem.is_small & problem.allowed(on | free) & ~on)

    def offer(bound: float, taken: tuple[int, ...], first_open: int) -> None:
        bound = max(bound, search.least_cost(*cells_of(taken, first_open)))
        if bound < search.cost(best) * (1 - _EQUAL):
            heapq.heappush(branches, (bound, taken, first_open))

    def explore(bound: float, taken: tuple[int, ...], first_open: int) -> Bools:
        """Split a branch or raise its bound, or else close it. Return the best plan."""
        on, free = cells_of(taken, first_open)
        if search.least_cost(on, free) > bound:  # there are new cuts
            offer(bound, taken, first_open)
        elif first_open < len(macros):
            offer(bound, taken, len(macros))
            for n in range(first_open, len(macros)):
                deadline.check()
                offer(bound, (*taken, n), n + 1)
        elif (plan := _propose(search, on, free, refuted, search.cost(best), deadline)) is not None:
            outcome = search.columns.solve(plan)
            if outcome.carries_all:
                return plan
            search.learn(outcome)
            if (search.cuts @ plan > 1 - 1e-5).all():  # short by less than the cuts can tell
                if not outcome.is_settled:
                    raise SolverError("The allocation did not converge.")
                refuted.append(plan)
            offer(search.cost(plan), taken, first_open)
        return best

    unexplored: list[float] = []
    while branches and branches[0][0] < search.cost(best) * (1 - _EQUAL):
        unexplored.append(branches[0][0])  # a branch that is interrupted keeps its bound
        if deadline.has_passed():
            break
        with deadline.interruptible():
            best = explore(*heapq.heappop(branches))
            unexplored.pop()
    return best, min([search.cost(best), *unexplored])


def _propose(
    search: Search, on: Bools, free: Bools, refuted: list[Bools], below: float, deadline: Deadline
) -> Bools | None:
    """Return the cheapest set of free cells that the cuts allow, if any is below a cost."""
    rows = np.vstack([search.cuts, *(~cells for cells in refuted)])
    short = 1 - rows @ on
    rows = np.minimum(rows[short > 1e-12][:, free] / short[short > 1e-12, None], 1)
    if not len(rows):
        return on
    if not free.any():
        return None
    cost, budget = search.problem.cost[free], below * (1 - _EQUAL) - search.cost(on)
    lower, upper = np.append(np.ones(len(rows)), 0), np.append(np.full(len(rows), np.inf), 1)
    program = LinearProgram(lower, upper, **PLAIN_BRANCHING)
    program.add_columns(cost / budget, csc_array(np.vstack([rows, cost / budget])), 1)
    if (taken := program.solve_whole(deadline)) is None:
        return None
    proposal = on.copy()
    proposal[free] = taken > 0.5
    return proposal if search.cost(proposal) < below * (1 - _EQUAL) else None

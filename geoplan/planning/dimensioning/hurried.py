"""A plan in a handful of solves, for when there is no time to choose cells one by one."""

import heapq

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.dimensioning.columns import Columns, Outcome
from geoplan.planning.dimensioning.price_kernels import cheapest_links, earnings

_MOST_ROUNDS = 8
#: A batch ends at this share of its first cell's merit, however much is still wanted.
_LEAST_MERIT = 1e-3


def hurried(columns: Columns, on: Bools) -> Bools:
    """Add cells in ever larger batches until the demand is carried."""
    problem = columns.problem
    for n in range(_MOST_ROUNDS):
        state = columns.solve(on, tolerance=1e-3)
        if state.carries_all:
            return on
        on = _with_batch(columns, state, 2**n * (problem.total_mbps - state.carried_mbps))
    # Everything together carries the demand, and so do those cells of it that are in use.
    on = problem.kept | ~problem.is_small
    on[columns.allocation(problem.allowed(on)).cell] = True
    return on


def _with_batch(columns: Columns, state: Outcome, wanted_mbps: float) -> Bools:
    """Add the cells that earn most for their cost. Each lowers what its nodes pay the next."""
    problem, market, on, value = columns.problem, columns.market, state.on.copy(), state.value
    free = np.flatnonzero(~on & problem.allowed(~problem.is_small))
    merit = earnings(market, free, value, state.rent_mbps)[0] / problem.cost[free]
    queue = sorted(zip((-merit).tolist(), free.tolist(), strict=True))
    least = _LEAST_MERIT * merit.max(initial=0)
    while queue and wanted_mbps > 0 and -queue[0][0] > least:
        cell = np.array([heapq.heappop(queue)[1]])
        (earned_mbps,), prices = earnings(market, cell, value, state.rent_mbps)
        if (own := earned_mbps / problem.cost[cell[0]]) <= least or on[cell]:
            continue
        if queue and own < -0.9 * queue[0][0]:
            heapq.heappush(queue, (-own, int(cell[0])))
            continue
        if not problem.allowed(on)[cell]:
            macros = problem.parents[cell].indices
            on[macros[problem.cost[macros].argmin()]] = True
        on[cell], wanted_mbps = True, wanted_mbps - earned_mbps
        band, power = (np.full(len(on), price + 1e-9) for price in prices[:, 0])
        value = np.minimum(value, cheapest_links(market, cell, band + state.rent_mbps, power)[1])
    return on

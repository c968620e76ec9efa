"""A lower bound on the cost of any plan, by Lagrangian relaxation.

Pay each node's traffic a price instead of requiring it, and let each small cell pay its macros a
toll instead of obeying C8. Each cell then stands alone, and is built if it earns more than it
costs. Whatever the prices, the outcome bounds every plan; the volume algorithm (Barahona and Anbil)
looks for the best.
"""

import numpy as np

from geoplan.planning.dimensioning.price_kernels import earnings
from geoplan.planning.dimensioning.search import Search

_ROUNDS = 600
#: Between full rounds, only the cells that came near to paying their way are looked at.
_FULL_EVERY, _NEAR = 20, 0.7


def lagrangian_bound(search: Search, known_cost: float) -> float:
    problem, market = search.problem, search.columns.market
    demand_mbps, n_nodes = np.maximum(problem.demand_mbps, 1e-12), len(problem.demand_mbps)
    bound_by_c8, no_rent = problem.is_small & ~problem.kept, np.zeros(len(problem.cost))
    # Steps are scaled so that every price, and every toll, moves by a like share.
    scale = np.append(demand_mbps.mean() / demand_mbps, bound_by_c8 * 0.1)
    best = np.append(0.3 * known_cost * demand_mbps / demand_mbps.sum(), no_rent)
    best_value, bound, direction, pace = -np.inf, search.cost(problem.kept), None, 0.1
    prices, cells = best, np.arange(len(no_rent))
    for n in range(_ROUNDS + 1):
        if is_full := n % _FULL_EVERY == 0:
            prices, cells = best, np.arange(len(no_rent))
        paid, toll = prices[:n_nodes], prices[n_nodes:]
        cost = problem.cost + toll - problem.parents.T @ toll
        value, earned = paid / demand_mbps, np.zeros(len(cost))
        threshold = np.where(problem.kept, -1, cost)
        earned[cells], _, served_mbps = earnings(market, cells, value, no_rent, threshold)
        built = earned > threshold
        reached = float(value @ problem.demand_mbps + (cost - earned) @ built)
        slack = np.append(1 - served_mbps / demand_mbps, built - problem.parents @ built.astype(float))
        slack[:n_nodes] *= problem.demand_mbps > 0
        if is_full:
            bound, best_value = max(bound, reached), reached
            cells = np.flatnonzero((earned > _NEAR * threshold) | ~problem.is_small)
        elif reached > best_value:
            best, best_value, pace = prices, reached, min(pace * 1.1, 2)
        else:
            pace *= 0.97
        direction = slack if direction is None else 0.9 * direction + 0.1 * slack
        move = direction * ((best > 0) | (direction > 0)) / np.maximum(scale, 1e-12) * (scale > 0)
        length = pace * max(known_cost - best_value, 0) / max(move @ direction, 1e-12)
        prices = np.maximum(best + length * move, 0)
    return min(bound, known_cost)

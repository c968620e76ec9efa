"""Who serves whom: problem (9) of Son, Nagaraj, Sarkar and Dey, with a hard limit on load.

minimise    sum_i  cost_i * load_i + penalty_i(load_i)
subject to  load_i <= limit_i,  and every node's demand is carried
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import coo_array

from geoplan.model.arrays import Floats, totals
from geoplan.model.errors import SolverError
from geoplan.planning.linear import LinearProgram
from geoplan.planning.operation.route_kernels import Routes, cheapest_routes

#: What lost traffic costs, against the dearest cell's carrying it on an ordinary link.
_LOSS_FACTOR = 1e4
_SEGMENTS = 48
_MOST_ITERATIONS = 1000


class Tariff(NamedTuple):
    """A convex surcharge on load: from `edges[:, k]` to the next it rises by `slopes[:, k]`."""

    edges: Floats
    slopes: Floats


@dataclass(frozen=True)
class Penalty:
    """Eq. 10, which steers users away from busy cells. It is never counted as power."""

    most_w: float
    from_load: float = 0.7
    exponent: float = 2

    def watts(self, load: Floats) -> Floats:
        return self.most_w * self._excess(load) ** self.exponent

    def slope(self, load: Floats) -> Floats:
        steepest = self.most_w * self.exponent / (1 - self.from_load)
        return steepest * self._excess(load) ** (self.exponent - 1) * (load > self.from_load)

    def tariff(self, limit: Floats) -> Tariff:
        """Return its chords, which at exponent 2 overstate it by at most 0.011 % of `most_w`."""
        edges = np.linspace(self.from_load, 1, _SEGMENTS + 1)
        slopes = np.diff(self.watts(edges)) / np.diff(edges)
        return Tariff(np.minimum(edges, limit[:, None]), np.tile(slopes, (len(limit), 1)))

    def _excess(self, load: Floats) -> Floats:
        return np.maximum(load - self.from_load, 0) / (1 - self.from_load)


def loads(routes: Routes, mbps: Floats, n_cells: int) -> Floats:
    return totals(routes.cell, mbps * routes.airtime, n_cells)


def associate(
    routes: Routes, demand_mbps: Floats, cost: Floats, limit: Floats | Tariff
) -> Floats | None:
    """Return the traffic on each route at least cost, or None if it cannot all be carried."""
    return _solve(routes, demand_mbps, cost, limit, may_lose=False)


def carry_most(routes: Routes, demand_mbps: Floats, cost: Floats, limit: Floats | Tariff) -> Floats:
    """Return the traffic on each route that carries as much as fits, at least cost."""
    mbps = _solve(routes, demand_mbps, cost, limit, may_lose=True)
    if mbps is None:  # carrying nothing always fits
        raise SolverError("The linear solver, HiGHS, missed a solution. Try another node_m.")
    return mbps


def iterate(routes: Routes, mbps: Floats, cost: Floats, limit: Floats, penalty: Penalty) -> Floats:
    """Run the paper's iteration from a feasible association.

    As printed it jumps all the way to each round's choice, and diverges. This goes only as far
    as lowers the cost and keeps the limits.
    """
    demand_mbps = totals(routes.node, mbps)

    def total(share: float, load: Floats, change: Floats) -> float:
        return float(cost @ (load + share * change) + penalty.watts(load + share * change).sum())

    for _ in range(_MOST_ITERATIONS):
        load = loads(routes, mbps, len(cost))
        wanted = _all_cheapest(routes, demand_mbps, cost + penalty.slope(load))
        change = loads(routes, wanted, len(cost)) - load
        rising = change > 1e-12
        reach = ((limit - load)[rising] / change[rising]).min(initial=1)
        if reach <= 1e-9:
            break
        found = minimize_scalar(total, bounds=(0, reach), args=(load, change))
        if found.fun >= total(0, load, change) * (1 - 1e-9):
            break
        mbps = mbps + found.x * (wanted - mbps)
    return mbps


def _all_cheapest(routes: Routes, demand_mbps: Floats, price: Floats) -> Floats:
    chosen, mbps = cheapest_routes(routes, price), np.zeros(len(routes.node))
    mbps[chosen] = demand_mbps[routes.node[chosen]]
    return mbps


def _solve(
    routes: Routes, demand_mbps: Floats, cost: Floats, limit: Floats | Tariff, *, may_lose: bool
) -> Floats | None:
    """Start every node on its cheapest route, and solve for the traffic that must move off it.

    Every move then costs something, so the dual simplex starts at once and pivots only to shed.
    """
    edges, slopes = limit if isinstance(limit, Tariff) else (limit[:, None], np.empty((0, 0)))
    n_cells, mbps = len(cost), _all_cheapest(routes, demand_mbps, cost)
    room = edges[:, 0] - loads(routes, mbps, n_cells)
    if room.min() >= 0:
        return mbps

    home = cheapest_routes(routes, cost)
    row = np.searchsorted(routes.node[home], routes.node)
    # A node's own route stands for losing its traffic.
    is_loss = home[row] == np.arange(len(row))
    move = np.flatnonzero(~is_loss | may_lose)
    source, is_loss, row = home[row[move]], is_loss[move], row[move]
    unit = cost.max()
    charge = cost[routes.cell] / unit * routes.airtime
    loss = max(_LOSS_FACTOR, 100 * slopes.max(initial=0) / unit) * np.median(routes.airtime[home])
    regret = np.where(is_loss, loss, charge[move] - charge[source])

    n_rows, column = n_cells + len(home), np.tile(np.arange(len(move)), 3)
    values = [-routes.airtime[source], routes.airtime[move] * ~is_loss, np.ones(len(move))]
    rows = np.concatenate([routes.cell[source], routes.cell[move], n_cells + row])
    program = LinearProgram(-np.inf, np.append(room, mbps[home]))
    program.add_columns(
        regret, coo_array((np.concatenate(values), (rows, column)), (n_rows, len(move)))
    )
    if slopes.size:
        cell = np.repeat(np.arange(n_cells), slopes.shape[1])
        buys = coo_array((-np.ones(len(cell)), (cell, np.arange(len(cell)))), (n_rows, len(cell)))
        program.add_columns(slopes.ravel() / unit, buys, np.diff(edges).ravel())
    if (moved := program.solve()) is None:
        return None
    moved = moved[: len(move)]
    mbps -= np.bincount(source, moved, len(mbps))
    mbps[move[~is_loss]] = moved[~is_loss]
    return np.where(mbps > 1e-12, mbps, 0)

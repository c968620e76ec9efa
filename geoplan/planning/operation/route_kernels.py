"""The inner loops that say which cells could serve each node, and at what cost in airtime."""

from typing import NamedTuple

import numpy as np

from geoplan.compute.fastmath import f32
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, Ints32
from geoplan.radio.rates import spectral_efficiency


class Radio(NamedTuple):
    """The links between a district's cells and its nodes."""

    #: Shaped (cells, nodes).
    power_mw: Floats32
    #: Each node's cells from the most appealing down, and their powers: (nodes, cells).
    ranked_cell: Ints32
    ranked_mw: Floats32
    carrier: Ints
    noise_mw: Floats
    data_mhz: Floats
    #: The range bias, as a ratio to the least.
    bias: Floats
    ceiling: float
    #: Below this ratio a link carries nothing.
    least_sinr: float
    #: Whether a node may use any link, or only the most appealing.
    steered: bool


class Routes(NamedTuple):
    """The usable links, in order of node."""

    node: Ints
    cell: Ints
    #: The load that one Mbit/s puts on the cell.
    airtime: Floats


@kernel
def switched_total(radio: Radio, total_mw: Floats, was_on: Bools, on: Bools) -> Floats:
    """Return the power on each carrier at each node, (carriers, nodes), after switching."""
    total_mw = total_mw.copy()
    for cell in np.flatnonzero(on != was_on):
        sign, k = 1.0 if on[cell] else -1.0, radio.carrier[cell]
        for node in range(total_mw.shape[1]):
            total_mw[k, node] += sign * radio.power_mw[cell, node]
    return total_mw


@inlined
def _node_routes(
    radio: Radio, total_mw: Floats, on: Bools, node: int, cells: Ints, airtime: Floats, at: int
) -> int:
    """Write a node's routes from position `at`, and return where they end."""
    quietest_mw = np.inf
    for k in range(len(total_mw)):
        quietest_mw = min(quietest_mw, total_mw[k, node])
    faintest_mw = quietest_mw * radio.least_sinr / (1 + radio.least_sinr)
    for rank in range(radio.ranked_cell.shape[1]):
        cell, signal_mw = radio.ranked_cell[node, rank], radio.ranked_mw[node, rank]
        if signal_mw * radio.bias[cell] < faintest_mw:
            break
        if not on[cell]:
            continue
        others_mw = max(total_mw[radio.carrier[cell], node] - signal_mw, 0.0)
        sinr = signal_mw / (others_mw + radio.noise_mw[cell])
        if sinr >= radio.least_sinr:
            efficiency = spectral_efficiency(f32(sinr), f32(1), f32(1), f32(radio.ceiling))
            cells[at], airtime[at] = cell, 1 / (radio.data_mhz[cell] * efficiency)
            at += 1
        if not radio.steered:
            break
    return at


@kernel
def find_routes(radio: Radio, total_mw: Floats, on: Bools) -> Routes:
    n_nodes = total_mw.shape[1]
    # Only so many cells of one carrier can each hold the least share of its power.
    each = min(on.sum(), len(total_mw) * (2 + 1 / max(radio.least_sinr, 1e-9)))
    most = n_nodes * (int(each) if radio.steered else 1)
    nodes, cells, airtime = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    n_routes = 0
    for node in range(n_nodes):
        first, n_routes = (
            n_routes,
            _node_routes(radio, total_mw, on, node, cells, airtime, n_routes),
        )
        for route in range(first, n_routes):
            nodes[route] = node
    return Routes(nodes[:n_routes].copy(), cells[:n_routes].copy(), airtime[:n_routes].copy())


@kernel
def uncongested_cost(
    radio: Radio,
    total_mw: Floats,
    was_on: Bools,
    sets: Bools,
    demand_mbps: Floats,
    cost: Floats,
    negligible: float,
) -> Floats:
    """Return each set's cost if every node took its cheapest route: a bound, as no load limits it.

    A node that hears each switched cell below a `negligible` share keeps the cost that it had.
    """
    n_nodes, costs = len(demand_mbps), np.zeros(len(sets))
    cells, airtime = np.empty(len(was_on), np.int64), np.empty(len(was_on))
    before, hears = np.zeros(n_nodes), np.empty(n_nodes, np.bool_)
    for n in range(-1, len(sets)):  # first the set that was on
        on = was_on if n < 0 else sets[n]
        hears[:] = n < 0
        for cell in np.flatnonzero(on != was_on):
            k = radio.carrier[cell]
            for node in range(n_nodes):
                hears[node] |= radio.power_mw[cell, node] >= negligible * total_mw[k, node]
        switched_mw, total = switched_total(radio, total_mw, was_on, on), 0.0
        for node in range(n_nodes):
            least = before[node]
            if hears[node] and demand_mbps[node] > 0:
                least = np.inf
                for route in range(_node_routes(radio, switched_mw, on, node, cells, airtime, 0)):
                    least = min(least, demand_mbps[node] * cost[cells[route]] * airtime[route])
            if n < 0:
                before[node] = least
            total += least
        if n >= 0:
            costs[n] = total
    return costs


@kernel
def carried_over(old: Routes, old_mbps: Floats, new: Routes) -> Floats:
    """Return the traffic of the old routes on those of the new that join the same ends."""
    mbps, at = np.zeros(len(new.node)), 0
    for route in np.flatnonzero(old_mbps):
        while at < len(mbps) and new.node[at] < old.node[route]:
            at += 1
        for twin in range(at, len(mbps)):
            if new.node[twin] != old.node[route]:
                break
            if new.cell[twin] == old.cell[route]:
                mbps[twin] = old_mbps[route]
    return mbps


@kernel
def cheapest_routes(routes: Routes, price: Floats) -> Ints:
    """Return the route of each node that has any, given a price on each cell's load (eq. 11)."""
    chosen, n_chosen, least = np.empty(len(routes.node), np.int64), 0, np.inf
    for route in range(len(routes.node)):
        charge = price[routes.cell[route]] * routes.airtime[route]
        if route == 0 or routes.node[route] != routes.node[route - 1]:
            chosen[n_chosen], least = route, charge
            n_chosen += 1
        elif charge < least:
            chosen[n_chosen - 1], least = route, charge
    return chosen[:n_chosen]


@kernel
def is_ruled_out(
    routes: Routes, demand_mbps: Floats, cost: Floats, limit: Floats, budget: float
) -> bool:
    """Return True if Lagrangian steps prove that no association fits the limits and the budget."""
    price = cost.copy()
    for step in range(40):
        load = np.zeros(len(cost))
        for route in cheapest_routes(routes, price):
            load[routes.cell[route]] += demand_mbps[routes.node[route]] * routes.airtime[route]
        excess = load - limit
        surcharge = ((price - cost) * excess).sum()
        if (cost * load).sum() + surcharge >= budget:
            return True
        # Farkas: whatever the prices, the cheapest loads cannot be worth more than the limits.
        if (price * excess).sum() > 1e-6 * (price * limit).sum():
            return True
        if excess.max() <= 0:
            return False
        pressure = np.minimum(np.maximum(excess / np.maximum(limit, 0.05), -0.5), 1.0)
        price = np.maximum(cost, price * np.exp(pressure * 8 / (8 + step)))
    return False

"""The inner loops that price a Mbit/s on each link, and a cell's best use of its resources.

Bandwidth and power are shares of a cell's own. With `snr` that of the whole power over the whole
band, a Mbit/s at efficiency s takes 1 / (s * MHz) of the band and (2**s - 1) / snr times as much
of the power. The cheapest s depends only on x = snr * band price / power price: it is the root of
2**s * (s * ln 2 - 1) + 1 = x.
"""

from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import lambertw

from geoplan.compute.fastmath import f32, log2
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Ints, Ints32
from geoplan.planning.dimensioning.problem import Problem

_LEAST_OCTAVE, _MOST_OCTAVE, _STEPS_PER_OCTAVE = -24, 48, 512
#: The table's steps overstate a price by less than this share. Bounds allow for it.
ROUNDING = 1e-6
#: The search for the ratio of a cell's two prices: how far it goes each way, and its halvings.
_WIDEST_OCTAVES, _HALVINGS = 8.0, 9


class Market(NamedTuple):
    """A problem as the kernels read it."""

    #: Both shaped (cells, nodes). `ranked` lists each cell's nodes from the strongest down.
    snr: Floats
    ranked: Ints32
    bandwidth_mhz: Floats
    demand_mbps: Floats
    #: Rows of s and 2**s - 1: the cheapest for each x, and the least for each node.
    cheapest: Floats
    least: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        snr = np.maximum(problem.gain * (problem.power_w / problem.bandwidth_mhz)[:, None], 1e-30)
        return cls(
            np.ascontiguousarray(snr),
            np.ascontiguousarray(np.argsort(-snr, kind="stable"), np.int32),
            problem.bandwidth_mhz.astype(float),
            problem.demand_mbps.astype(float),
            _cheapest(problem.max_efficiency),
            _with_snr(problem.min_efficiency),
        )


@cache
def _cheapest(max_efficiency: float) -> Floats:
    x = np.exp2(np.arange(_LEAST_OCTAVE, _MOST_OCTAVE, 1 / _STEPS_PER_OCTAVE))
    return _with_snr(np.minimum((lambertw((x - 1) / np.e).real + 1) / np.log(2), max_efficiency))


def _with_snr(efficiency: Floats) -> Floats:
    return np.column_stack([efficiency, np.exp2(efficiency) - 1]).astype(float)


@inlined
def _shares(
    market: Market, cell: int, node: int, ratio: float, floored: bool
) -> tuple[float, float]:
    """Return the band and the power that a Mbit/s takes, at a ratio of their prices."""
    snr = market.snr[cell, node]
    octave = log2(f32(min(max(snr * ratio, 1e-20), 1e20)))
    at = int((octave - _LEAST_OCTAVE) * _STEPS_PER_OCTAVE + 0.5)
    at = min(max(at, 0), len(market.cheapest) - 1)
    efficiency, needed = market.cheapest[at, 0], market.cheapest[at, 1]
    if floored and efficiency < market.least[node, 0]:
        efficiency, needed = market.least[node, 0], market.least[node, 1]
    band = 1 / (efficiency * market.bandwidth_mhz[cell])
    return band, band * needed / snr


@kernel
def cheapest_links(
    market: Market, cells: Ints, band_price: Floats, power_price: Floats
) -> tuple[Ints, Floats, Floats]:
    """Return each node's cheapest cell, a Mbit/s's price there, and its shares, (nodes, 2)."""
    n_nodes = len(market.demand_mbps)
    server, price = np.zeros(n_nodes, np.int64), np.full(n_nodes, np.inf)
    shares = np.zeros((n_nodes, 2))
    for cell in cells:
        ratio = band_price[cell] / power_price[cell]
        for node in range(n_nodes):
            band, power = _shares(market, cell, node, ratio, True)
            charge = band_price[cell] * band + power_price[cell] * power
            if charge < price[node]:
                server[node], price[node] = cell, charge
                shares[node, 0], shares[node, 1] = band, power
    return server, price, shares


@kernel
def knapsack(
    market: Market, cell: int, value: Floats, top: float, ratio: float, rent: float, bag: Floats
) -> tuple[float, float, float, int]:
    """Fill a cell with the nodes worth most, with its two budgets merged at a ratio of prices.

    Returns its earnings less the rent on its band, the price of the merged budget, the power
    taken, and how many rows of `bag` (worth per size, size, power, node, share taken) it filled.
    """
    mix = ratio / (1 + ratio)
    price, filled, n_items = rent / mix, 0.0, 0
    for node in market.ranked[cell]:
        if value[node] <= 0 or market.demand_mbps[node] <= 0:
            continue
        band, power = _shares(market, cell, node, ratio, True)
        size = (mix * band + (1 - mix) * power) * (1 - ROUNDING)
        worth = value[node] / size
        if worth <= price:
            band, power = _shares(market, cell, node, ratio, False)
            if top <= price * (mix * band + (1 - mix) * power):
                break  # the rest are weaker still
            continue
        # More than fills the cell is no use, and would swamp the running sum.
        at, mbps = n_items, min(market.demand_mbps[node], 2 / size)
        while at > 0 and bag[at - 1, 0] < worth:
            for column in range(4):
                bag[at, column] = bag[at - 1, column]
            at -= 1
        bag[at, 0], bag[at, 1], bag[at, 2], bag[at, 3] = worth, mbps * size, mbps * power, node
        n_items += 1
        filled += bag[at, 1]
        while filled - bag[n_items - 1, 1] >= 1:
            n_items -= 1
            filled -= bag[n_items, 1]
        if filled >= 1:
            price = bag[n_items - 1, 0]

    earned, room, power = price - rent, 1.0, 0.0
    for at in range(n_items):
        bag[at, 4] = min(room / bag[at, 1], 1.0)
        room -= bag[at, 4] * bag[at, 1]
        earned += (bag[at, 0] - price) * bag[at, 1]
        power += bag[at, 4] * bag[at, 2]
    return earned, price, power, n_items


@kernel
def earnings(market: Market, cells: Ints, value: Floats, rent: Floats) -> tuple[Floats, Floats]:
    """Bound what each cell alone could earn, if a Mbit/s to each node has a value.

    `rent` is what its whole band costs in its groups. Also returns the prices of its band and its
    power that give the bound, shaped (2, cells).
    """
    earned, prices = np.full(len(cells), np.inf), np.zeros((2, len(cells)))
    bag, top = np.empty((len(value), 5)), value.max()
    for n, cell in enumerate(cells):
        octave, step = -_WIDEST_OCTAVES, _WIDEST_OCTAVES
        for _ in range(_HALVINGS):
            ratio = 2.0**octave
            bound, price, power, _ = knapsack(market, cell, value, top, ratio, rent[cell], bag)
            if bound < earned[n]:  # every ratio gives a bound
                earned[n] = bound
                prices[0, n], prices[1, n] = price * ratio / (1 + ratio), price / (1 + ratio)
            is_tight = power < 1.01 and (power + 1.01 * ratio >= 1 + ratio)
            if price == 0 or is_tight or (power > 1 and octave == -_WIDEST_OCTAVES):
                break  # both budgets hold, to 1 %, or the band is as cheap as it gets
            octave += -step if power > 1 else step
            step /= 2
    return earned, prices


@kernel
def trade(
    market: Market,
    cells: Ints,
    value: Floats,
    toll: Floats,
    first_macro: Ints,
    macro: Ints,
    cost: Floats,
    softness: Floats,
    ratio: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Let cells build themselves, each to a degree that rises with its profit over its softness.

    Returns bounds on their earnings, those degrees, and the Mbit/s to each node: in all, and under
    each macro. Each cell's ratio of prices moves a little toward its best, for the next call.
    """
    earned, built = np.zeros(len(cost)), np.zeros(len(cost))
    served_mbps, tolled_mbps = np.zeros(len(value)), np.zeros(toll.shape)
    bag, net = np.empty((len(value), 5)), np.empty(len(value))
    for cell in cells:
        macros = macro[first_macro[cell] : first_macro[cell + 1]]
        for node in range(len(net)):
            net[node] = 0 if len(macros) else value[node]
        for m in macros:
            for node in range(len(net)):
                left = value[node] - toll[m, node]
                net[node] = left if left > net[node] else net[node]
        earned[cell], _, power, n_items = knapsack(
            market, cell, net, net.max(), ratio[cell], 0.0, bag
        )
        ratio[cell] = min(max(ratio[cell] * 2 ** min(max(1 - power, -0.5), 0.5), 1e-4), 1e4)
        built[cell] = 0.5 + 0.5 * np.tanh((earned[cell] - cost[cell]) / (2 * softness[cell]))
        for at in range(n_items):
            node = int(bag[at, 3])
            mbps = built[cell] * bag[at, 4] * bag[at, 1] * bag[at, 0] / net[node]
            served_mbps[node] += mbps
            n_cheapest = 0
            for m in macros:
                n_cheapest += value[node] - toll[m, node] >= net[node]
            for m in macros:
                if value[node] - toll[m, node] >= net[node]:
                    tolled_mbps[m, node] += mbps / n_cheapest
    return earned, built, served_mbps, tolled_mbps

"""The loads of a set of cells on a sample of the pixels, quickly enough to search with.

The rate laws and the sharing rule are the radio engine's own. No figure from here is reported.
"""

import math
from typing import NamedTuple

import numpy as np

from geoplan.compute.fastmath import f32
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, Ints32
from geoplan.radio.radios import DATA_MHZ, ENTRY_LOSS, GAIN, LEAST_MW, NOISE_MW, PEAK, SLOPE
from geoplan.radio.rates import spectral_efficiency
from geoplan.radio.sharing import balanced_loads, log_weight

#: The rows of a table of cells' present state. Activity is 0 for a cell that is asleep.
LOAD, USERS, ACTIVITY, WEIGHT, FREE, N_ROWS = range(6)
#: The rows of their sums.
SUM_USERS, SUM_AIRTIME, SUM_MOVABLE = range(3)
_DAMPING = 0.7


class Reach(NamedTuple):
    """The strongest cells at each node, on each channel, from the most appealing."""

    #: Shaped (nodes, channels, cells). A power of 0 is no cell.
    cell: Ints32
    power_mw: Floats32
    #: That of all the others, at full power.
    rest_mw: Floats32
    indoor: Floats32
    #: As in `Spectrum`.
    layer: Ints
    overlap: Floats32
    #: By cell: the rows of `Radios`, and what a user multiplies its power by to choose.
    radio: Floats32
    bias: Floats32
    follows_load: bool
    #: The nodes that list a cell are `heard_at[first[cell] : first[cell + 1]]`.
    first: Ints
    heard_at: Ints


class Traffic(NamedTuple):
    """One step. `rest` is the mean activity on each channel of the cells that are not listed."""

    users: Floats
    rate_mbps: float
    floor: Floats
    least_mbps: float
    rest: Floats
    #: How many of each node's users' worth of traffic is served with all cells on.
    served: Floats


@inlined
def best_cell(reach: Reach, on: Bools, node: int, k: int) -> int:
    """Return the place in a channel's list of its server, or -1."""
    for n in range(reach.cell.shape[2]):
        if reach.power_mw[node, k, n] > 0 and on[reach.cell[node, k, n]]:
            return n
    return -1


@inlined
def efficiency_of(
    radio: Floats32, cell: int, signal_mw: float, heard_mw: float, loss: float
) -> float:
    if signal_mw <= radio[LEAST_MW, cell] * loss:
        return 0.0
    sinr = f32(signal_mw / (max(heard_mw, 0.0) + radio[NOISE_MW, cell] * loss))
    law = radio[SLOPE, cell], radio[GAIN, cell], radio[PEAK, cell]
    return float(spectral_efficiency(sinr, *law))


@kernel
def tally(
    reach: Reach, traffic: Traffic, on: Bools, live: Floats, nodes: Ints, sums: Floats
) -> tuple[float, Floats]:
    """Add some nodes to the cells' sums. Return their users below the floor, and those served."""
    served = np.zeros(len(nodes))
    cells, power_mw, radio, layer = reach.cell, reach.power_mw, reach.radio, reach.layer
    n_channels, n_layers, below = len(layer), layer.max() + 1, 0.0
    total_mw, server = np.empty(n_channels), np.empty(n_layers, np.int64)
    channel, work = np.empty(n_layers, np.int64), np.empty((4, n_layers))
    signal_mw, heard_mw, efficiency, share = work[0], work[1], work[2], work[3]
    for nth in range(len(nodes)):
        node = nodes[nth]
        server[:] = -1
        for k in range(n_channels):
            total = reach.rest_mw[node, k] * traffic.rest[k]
            for n in range(cells.shape[2]):
                total += live[ACTIVITY, np.uint32(cells[node, k, n])] * power_mw[node, k, n]
            total_mw[k] = total
            best = best_cell(reach, on, node, k)
            if best >= 0:
                cell, own_mw, at = cells[node, k, best], power_mw[node, k, best], layer[k]
                held = server[at]
                if held < 0 or own_mw * reach.bias[cell] > signal_mw[at] * reach.bias[held]:
                    server[at], signal_mw[at], channel[at] = cell, own_mw, k
        for at in range(n_layers):
            if server[at] >= 0:
                heard_mw[at] = -live[ACTIVITY, server[at]] * signal_mw[at]
                for k in range(n_channels):
                    heard_mw[at] += reach.overlap[channel[at], k] * total_mw[k]
        for place in range(2):
            users = traffic.users[node] * (reach.indoor[node] if place else 1 - reach.indoor[node])
            if users <= 0:
                continue
            whole, throughput_mbps = 1e-300, 0.0
            for at in range(n_layers):
                share[at], cell = 0.0, server[at]
                if cell >= 0:
                    loss = radio[ENTRY_LOSS, cell] if place else 1.0
                    efficiency[at] = efficiency_of(radio, cell, signal_mw[at], heard_mw[at], loss)
                    rate_mbps = efficiency[at] * radio[DATA_MHZ, cell]
                    throughput_mbps += rate_mbps * live[FREE, cell]
                    share[at] = rate_mbps * live[WEIGHT, cell]
                    whole += share[at]
            below += users * (throughput_mbps <= traffic.least_mbps)
            for at in range(n_layers):
                if share[at] > 0:
                    part = share[at] / whole
                    airtime = users * part / efficiency[at]
                    sums[SUM_USERS, server[at]] += users * part
                    sums[SUM_AIRTIME, server[at]] += airtime
                    sums[SUM_MOVABLE, server[at]] += airtime * (1 - part)
                    served[nth] += users * part / max(live[LOAD, server[at]], 1.0)
    return below, served


@inlined
def _lost(traffic: Traffic, nodes: Ints, served: Floats) -> float:
    lost = 0.0
    for nth in range(len(nodes)):
        lost += max(traffic.served[nodes[nth]] - served[nth], 0.0)
    return lost


@inlined
def follow_load(reach: Reach, traffic: Traffic, on: Bools, live: Floats, cell: int) -> None:
    """Fill in what follows from a cell's load, as `Loading` does."""
    least = max(live[LOAD, cell], traffic.floor[cell])
    live[ACTIVITY, cell] = on[cell] * (min(least, 1.0) if reach.follows_load else 1.0)
    live[WEIGHT, cell] = math.exp(max(log_weight(least), -200.0))
    live[FREE, cell] = max(1 - live[LOAD, cell], 1 / (live[USERS, cell] + 1))


@kernel
def table_of(reach: Reach, traffic: Traffic, on: Bools, load: Floats, users: Floats) -> Floats:
    live = np.empty((N_ROWS, len(on)))
    for cell in range(len(on)):
        live[LOAD, cell], live[USERS, cell] = load[cell] * on[cell], users[cell] * on[cell]
        follow_load(reach, traffic, on, live, cell)
    return live


@kernel
def settle(
    reach: Reach,
    traffic: Traffic,
    was: Bools,
    on: Bools,
    live: Floats,
    nodes: Ints,
    tolerance: float,
    most_rounds: int,
) -> tuple[float, float]:
    """Switch cells, and bring `live` to its loads on some nodes. The others' traffic stays put.

    Return the users who are below the floor, and those whose traffic is lost. Unless the nodes are
    all, that is the change in them.
    """
    per_airtime = traffic.rate_mbps / reach.radio[DATA_MHZ].astype(np.float64)
    elsewhere, sums, below = np.zeros((3, len(on))), np.zeros((3, len(on))), 0.0
    was_below = was_lost = lost = 0.0
    if len(nodes) < len(traffic.users):
        was_below, served = tally(reach, traffic, was, live, nodes, sums)
        was_lost = _lost(traffic, nodes, served)
        for cell in range(len(on)):
            if on[cell]:
                airtime = live[LOAD, cell] / per_airtime[cell] - sums[SUM_AIRTIME, cell]
                elsewhere[SUM_USERS, cell] = max(live[USERS, cell] - sums[SUM_USERS, cell], 0.0)
                elsewhere[SUM_AIRTIME, cell] = max(airtime, 0.0)
    for cell in range(len(on)):
        if on[cell] != was[cell]:
            live[LOAD, cell] = live[USERS, cell] = 0.0
            follow_load(reach, traffic, on, live, cell)
    found, movable = np.empty(len(on)), np.empty(len(on))
    for _ in range(most_rounds):
        for row in range(3):
            for cell in range(len(on)):
                sums[row, cell] = elsewhere[row, cell]
        below, served = tally(reach, traffic, on, live, nodes, sums)
        lost, gap = _lost(traffic, nodes, served), 0.0
        for cell in range(len(on)):
            found[cell] = per_airtime[cell] * sums[SUM_AIRTIME, cell]
            movable[cell] = min(per_airtime[cell] * sums[SUM_MOVABLE, cell], found[cell])
            gap = max(gap, abs(found[cell] - live[LOAD, cell]) / max(live[LOAD, cell], 1.0))
        wanted = balanced_loads(live[LOAD], found, movable, traffic.floor)
        for cell in range(len(on)):
            step = wanted[cell] - live[LOAD, cell]
            if abs(step) > 1e-12:
                live[LOAD, cell] += step * (_DAMPING if movable[cell] > 0 else 1.0)
                live[USERS, cell] = sums[SUM_USERS, cell]
                follow_load(reach, traffic, on, live, cell)
        if gap <= tolerance:
            break
    return below - was_below, lost - was_lost

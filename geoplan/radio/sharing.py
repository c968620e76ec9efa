"""How a pixel's traffic is shared among its layers.

Each usable layer takes a part in proportion to its link's rate times its cell's *weight*. The
weight is the cell's spare airtime, 1 - load, rounded off near full load and falling as a steep
power of the load beyond it. So cells with room fill first, and overloaded ones even out.

A cell's load rises with its own weight and falls with any other's, and scaling all weights changes
nothing. At given rates, the loads therefore have one fixed point.
"""

import math

import numpy as np

from geoplan.compute.fastmath import exp2, f32, larger
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.grid import BLOCK
from geoplan.radio.radios import DATA_MHZ, FREE_SHARE, LOG_WEIGHT, N_ROWS, Radios, look_up
from geoplan.radio.service import Service

#: A steeper weight loses less traffic beside a cell with room, and takes more iterations.
STEEPNESS = 16
#: log2 of a ratio of weights that is as good as 0, but leaves no denormal numbers.
_NOTHING = -60


@inlined
def log_weight(load: float) -> float:
    """Return the natural logarithm of a cell's weight."""
    room = STEEPNESS * (1 - load if load < 1 else -math.log(load))
    return room if room < -30 else math.log(math.log1p(math.exp(room)))


@kernel
def log2_weights(load: Floats) -> Floats:
    weights = np.empty(len(load))
    for n in range(len(load)):
        weights[n] = log_weight(load[n]) / math.log(2)
    return weights


@kernel
def balanced_loads(assumed: Floats, found: Floats, movable: Floats, floor: Floats) -> Floats:
    """Return the load at which each cell would agree with its own weight, if no other changed.

    `found` is its load under the weight of the load `assumed`, and `movable` is the derivative of
    that by the weight's logarithm. Its users are taken to respond as one.
    """
    loads = found.copy()
    for n in range(len(loads)):
        if not movable[n] > 0:
            continue
        elastic, was = min(movable[n] / found[n], 1), log_weight(max(assumed[n], floor[n]))
        # The root lies between the two. This is false position, in the Illinois form.
        a, b, gap_a, gap_b = assumed[n], found[n], found[n] - assumed[n], 0.0
        enough = 1e-3 * abs(gap_a)
        at = b
        for step in range(30):
            ratio = math.exp(min(was - log_weight(max(at, floor[n])), 600))
            gap = found[n] / (elastic * ratio + 1 - elastic + 1e-12) - at
            if abs(gap) <= enough:
                break
            if step and gap * gap_b < 0:
                a, gap_a = b, gap_b
            elif step:
                gap_a /= 2
            b, gap_b = at, gap
            if gap_b == gap_a:  # both are rounding
                break
            at = (a * gap_b - b * gap_a) / (gap_b - gap_a)
        loads[n] = at
    return loads


@inlined
def share_out(efficiency: Floats32, own: Floats32, place: int, share: Floats32) -> None:
    """Write each layer's share of a block's traffic, outdoors or indoors.

    `efficiency` is (layers, places, 64), `own` is (layers, rows, 64), and `share` has two spare
    rows after the layers'.
    """
    n_layers = len(efficiency)
    if n_layers == 1:
        for i in range(BLOCK):
            share[0, i] = f32(efficiency[0, place, i] > 0)
        return
    top, total = n_layers, n_layers + 1
    for i in range(BLOCK):
        share[top, i] = -np.inf
    for i in range(BLOCK):
        share[total, i] = 1e-30
    for n in range(n_layers):
        for i in range(BLOCK):
            weight = own[n, LOG_WEIGHT, i] if efficiency[n, place, i] > 0 else f32(-1e30)
            share[top, i] = larger(share[top, i], weight)
    for n in range(n_layers):
        for i in range(BLOCK):
            lead = larger(own[n, LOG_WEIGHT, i] - share[top, i], f32(_NOTHING))
            share[n, i] = efficiency[n, place, i] * own[n, DATA_MHZ, i] * exp2(lead)
        for i in range(BLOCK):
            share[total, i] += share[n, i]
    for n in range(n_layers):
        for i in range(BLOCK):
            share[n, i] /= share[total, i]


@kernel
def traffic_shares(service: Service, radios: Radios, blocks: Ints) -> Floats32:
    """Return each layer's share of the traffic, shaped (blocks, layers, places, 64)."""
    _, n_layers, n_places, _ = service.efficiency.shape
    shares = np.empty((len(blocks), n_layers, n_places, BLOCK), np.float32)
    own = np.empty((n_layers, N_ROWS, BLOCK), np.float32)
    share = np.empty((n_layers + 2, BLOCK), np.float32)
    for b, block in enumerate(blocks):
        for n in range(n_layers):
            look_up(radios, DATA_MHZ, FREE_SHARE, service.slot[block, n], own[n])
        for place in range(n_places):
            share_out(service.efficiency[block], own, place, share)
            for n in range(n_layers):
                for i in range(BLOCK):
                    shares[b, n, place, i] = share[n, i]
    return shares

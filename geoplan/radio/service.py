"""The inner loops that give each point its server on each layer, and that link's efficiency."""

from typing import NamedTuple, Self

import numpy as np

from geoplan.compute.fastmath import f32, larger
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats32, Ints, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.field_kernels import Channels
from geoplan.radio.radios import ACTIVITY, N_ROWS, NOISE_MW, PEAK, Radios, look_up, rate_users


class Service(NamedTuple):
    """What a user gets from the server on each layer. Arrays are (blocks, layers, 64)."""

    slot: Ints32
    channel: Ints32
    signal_mw: Floats32
    biased_mw: Floats32
    interference_mw: Floats32
    #: (blocks, layers, places, 64): outdoors, then indoors if anyone is. 0 is no service.
    efficiency: Floats32

    @classmethod
    def empty(cls, n_blocks: int, n_layers: int, n_places: int) -> Self:
        def zeros(*shape: int) -> Floats32:
            return np.zeros((n_blocks, n_layers, *shape, BLOCK), np.float32)

        whole = zeros().view(np.int32), zeros().view(np.int32)
        return cls(*whole, zeros(), zeros(), zeros(), zeros(n_places))


class Coupling(NamedTuple):
    """What makes interference of the field's sums."""

    #: As in `Spectrum`.
    layer: Ints
    overlap: Floats32
    #: The change in activity since the cells were added: by slot, and its mean by channel.
    change: Floats32
    mean_change: Floats32


@kernel
def attach(field: Channels, service: Service, layer: Ints, blocks: Ints) -> None:
    """Give each layer the best server of its channels. Of two equals the earlier cell serves."""
    slot, channel, signal_mw, biased_mw = service[:4]
    for block in blocks:
        for k in range(len(layer)):
            n = layer[k]
            if k == 0 or n != layer[k - 1]:
                # One array a loop: the compiler then has no overlaps to rule out, and vectorises.
                for i in range(BLOCK):
                    channel[block, n, i] = k
                for i in range(BLOCK):
                    slot[block, n, i] = field.slot[block, k, i]
                for i in range(BLOCK):
                    signal_mw[block, n, i] = field.signal_mw[block, k, i]
                for i in range(BLOCK):
                    biased_mw[block, n, i] = field.biased_mw[block, k, i]
                continue
            for i in range(BLOCK):
                rival_mw, held_mw = field.biased_mw[block, k, i], biased_mw[block, n, i]
                earlier = field.slot[block, k, i] < slot[block, n, i]
                if rival_mw > held_mw or (rival_mw == held_mw and earlier):
                    channel[block, n, i] = k
                    slot[block, n, i] = field.slot[block, k, i]
                    signal_mw[block, n, i] = field.signal_mw[block, k, i]
                    biased_mw[block, n, i] = rival_mw


@inlined
def _others_mw(field: Channels, coupling: Coupling, block: int, k: int, out: Floats32) -> None:
    """Write the power of all but a channel's best cell, at their present activities.

    The strongest cells follow their own change in activity, and the rest the channel's mean.
    """
    if not field.active_mw.shape[2]:
        for i in range(BLOCK):
            out[i] = field.interference_mw[block, k, i]
        return
    mean_change = coupling.mean_change[k]
    for i in range(BLOCK):
        out[i] = field.active_mw[block, k, i] + mean_change * field.interference_mw[block, k, i]
    for n in range(field.strongest_slot.shape[2]):
        slot = field.strongest_slot[block, k, n]
        change = coupling.change[slot] - mean_change
        for i in range(BLOCK):
            out[i] += (
                f32(field.slot[block, k, i] != slot) * change * field.strongest_mw[block, k, n, i]
            )
    for i in range(BLOCK):
        out[i] = larger(out[i], f32(0))


@inlined
def interference_on(
    field: Channels,
    coupling: Coupling,
    radios: Radios,
    block: int,
    k: int,
    with_best: bool,
    spare: Floats32,
    out: Floats32,
) -> None:
    """Write the power that falls in a channel. `spare` is room to work in, shaped (rows, 64).

    The channel's own best cell is left out, unless it is asked for.
    """
    _others_mw(field, coupling, block, k, out)
    for other in range(len(coupling.layer)):
        share = coupling.overlap[k, other]
        if share == 0 or (other == k and not with_best):
            continue
        look_up(radios, ACTIVITY, ACTIVITY, field.slot[block, other], spare)
        for i in range(BLOCK):
            out[i] += share * spare[ACTIVITY, i] * field.signal_mw[block, other, i]
        if other != k:
            _others_mw(field, coupling, block, other, spare[0])
            for i in range(BLOCK):
                out[i] += share * spare[0, i]


@kernel
def rate(
    field: Channels, service: Service, coupling: Coupling, radios: Radios, blocks: Ints
) -> None:
    """Work out each link's interference and efficiency, at the cells' present activities."""
    own, heard_mw = np.empty((N_ROWS, BLOCK), np.float32), np.empty(BLOCK, np.float32)
    slot, channel, signal_mw, _, interference_mw, efficiency = service
    for block in blocks:
        for k in range(len(coupling.layer)):
            interference_on(field, coupling, radios, block, k, False, own, heard_mw)
            n = coupling.layer[k]
            for i in range(BLOCK):
                held_mw, is_on_it = interference_mw[block, n, i], channel[block, n, i] == k
                interference_mw[block, n, i] = heard_mw[i] if is_on_it else held_mw
        for n in range(slot.shape[1]):
            look_up(radios, NOISE_MW, PEAK, slot[block, n], own)
            rate_users(signal_mw[block, n], interference_mw[block, n], own, efficiency[block, n])

"""The inner loops of the signal field."""

from typing import NamedTuple

import numpy as np

from geoplan.compute.fastmath import f32
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats32, Ints, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.receiver import spectral_efficiency


class Carriers(NamedTuple):
    """The strongest cell on each carrier, and the rest. Arrays are (carriers, blocks, 64)."""

    slot: Ints32
    signal_mw: Floats32
    #: The signal times the cell's range bias: what a user compares.
    biased_mw: Floats32
    #: A sum of its own, since `total - signal` loses its digits in float32 beside a mast.
    interference_mw: Floats32


class Service(NamedTuple):
    """What a user gets from the cell it attaches to. Arrays are (blocks, 64)."""

    slot: Ints32
    carrier: Ints32
    signal_mw: Floats32
    biased_mw: Floats32
    #: Interference plus noise.
    unwanted_mw: Floats32
    efficiency: Floats32


@kernel
def fold(
    field: Carriers, power_mw: Floats32, blocks: Ints, slots: Ints, carrier: Ints, bias: Floats32
) -> None:
    """Add a cell to a block for each row of power. Of two equals the earlier serves."""
    slot, signal_mw, biased_mw, interference_mw = field
    for p in range(len(blocks)):
        block, new_slot = blocks[p], np.int32(slots[p])
        k, new_bias = carrier[new_slot], bias[new_slot]
        # Far from a cell it wins nothing, and the cheaper loop below will do.
        n_won = f32(0)
        for i in range(BLOCK):
            n_won += f32(power_mw[p, i] * new_bias > biased_mw[k, block, i])
        if n_won == 0:
            for i in range(BLOCK):
                interference_mw[k, block, i] += power_mw[p, i]
            continue
        for i in range(BLOCK):
            new_mw, old_mw = power_mw[p, i], signal_mw[k, block, i]
            old_biased_mw, old_slot = biased_mw[k, block, i], slot[k, block, i]
            wins = new_mw * new_bias > old_biased_mw
            interference_mw[k, block, i] += old_mw if wins else new_mw
            signal_mw[k, block, i] = new_mw if wins else old_mw
            biased_mw[k, block, i] = new_mw * new_bias if wins else old_biased_mw
            slot[k, block, i] = new_slot if wins else old_slot


@kernel
def subtract(field: Carriers, power_mw: Floats32, blocks: Ints, slot: int, carrier: int) -> Bools:
    """Take one cell's interference away; return which blocks must be built again instead.

    Those are where it was the strongest, or so much of the interference that subtracting it
    would cost digits.
    """
    rebuild = np.zeros(len(blocks), np.bool_)
    for b in range(len(blocks)):
        block, matters = blocks[b], False
        for i in range(BLOCK):
            before_mw = field.interference_mw[carrier, block, i]
            matters |= field.slot[carrier, block, i] == slot
            matters |= power_mw[b, 0, i] > f32(0.1) * before_mw
            field.interference_mw[carrier, block, i] = before_mw - power_mw[b, 0, i]
        rebuild[b] = matters
    return rebuild


@kernel
def attach(
    field: Carriers, service: Service, blocks: Ints, noise_mw: Floats32, ceiling: f32
) -> None:
    """Attach each pixel to its most appealing carrier. Of two equals the earlier cell serves."""
    slot, carrier, signal_mw, biased_mw, unwanted_mw, efficiency = service
    for block in blocks:
        # One array a loop: the compiler then has no overlaps to rule out, and vectorises.
        for i in range(BLOCK):
            carrier[block, i] = 0
        for i in range(BLOCK):
            slot[block, i] = field.slot[0, block, i]
        for i in range(BLOCK):
            signal_mw[block, i] = field.signal_mw[0, block, i]
        for i in range(BLOCK):
            biased_mw[block, i] = field.biased_mw[0, block, i]
        for i in range(BLOCK):
            unwanted_mw[block, i] = field.interference_mw[0, block, i]
        for k in range(1, len(field.slot)):
            for i in range(BLOCK):
                rival_mw, held_mw = field.biased_mw[k, block, i], biased_mw[block, i]
                earlier = field.slot[k, block, i] < slot[block, i]
                if rival_mw > held_mw or (rival_mw == held_mw and earlier):
                    carrier[block, i] = k
                    slot[block, i] = field.slot[k, block, i]
                    signal_mw[block, i] = field.signal_mw[k, block, i]
                    biased_mw[block, i] = rival_mw
                    unwanted_mw[block, i] = field.interference_mw[k, block, i]
        for i in range(BLOCK):
            unwanted_mw[block, i] += noise_mw[np.uint32(slot[block, i])]
        for i in range(BLOCK):
            sinr = signal_mw[block, i] / unwanted_mw[block, i]
            efficiency[block, i] = spectral_efficiency(sinr, ceiling)

"""The three sums per cell from which every objective follows."""

import numpy as np

from geoplan.compute.fastmath import f32
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Floats32, Ints, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.field_kernels import Service

#: The sums of users, of users x spectral efficiency, and of users / spectral efficiency.
USERS, RATE, AIRTIME = range(3)

#: Above every slot.
NO_SLOT = 2**31 - 1


@inlined
def next_slot(slots: Ints32, after: int) -> int:
    """Return a block's least slot above `after`, or NO_SLOT.

    A block has few servers, so a vectorised pass for each beats one scalar pass for all.
    """
    least, floor = np.int32(NO_SLOT), np.int32(after)
    for i in range(BLOCK):
        least = min(least, slots[i] if slots[i] > floor else np.int32(NO_SLOT))
    return int(least)


@inlined
def add_slot(total: Floats, slots: Ints32, slot: int, users: Floats32, terms: Floats32) -> None:
    """Add to three sums the users x terms, shaped (3, 64), of the pixels that hold one slot."""
    count, rate, airtime, wanted = f32(0), f32(0), f32(0), np.int32(slot)
    for i in range(BLOCK):
        weight = users[i] * f32(slots[i] == wanted)
        count += weight * terms[USERS, i]
        rate += weight * terms[RATE, i]
        airtime += weight * terms[AIRTIME, i]
    total[USERS] += count
    total[RATE] += rate
    total[AIRTIME] += airtime


@kernel
def tally(service: Service, users: Floats32, blocks: Ints, n_slots: int) -> Floats:
    """Return the per-cell sums, (slots, scenarios, 3), of users shaped (scenarios, blocks, 64)."""
    sums = np.zeros((n_slots, len(users), 3))
    terms = np.ones((3, BLOCK), np.float32)
    for block in blocks:
        for i in range(BLOCK):
            terms[RATE, i] = service.efficiency[block, i]
            terms[AIRTIME, i] = f32(1) / service.efficiency[block, i]
        slots = service.slot[block]
        slot = next_slot(slots, -1)
        while slot != NO_SLOT:
            for scenario in range(len(users)):
                add_slot(sums[slot, scenario], slots, slot, users[scenario, block], terms)
            slot = next_slot(slots, slot)
    return sums

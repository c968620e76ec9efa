"""The sums per cell from which every load, figure and objective follows."""

import numpy as np

from geoplan.compute.fastmath import f32, larger, log2
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Floats32, Ints, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.radios import DATA_MHZ, FREE_SHARE, N_ROWS, Radios, look_up
from geoplan.radio.service import Service
from geoplan.radio.sharing import share_out

#: The sums of users, of users x spectral efficiency, of users / spectral efficiency, and of one
#: more term on request. A user counts for each cell by the share of its traffic that goes there.
USERS, RATE, AIRTIME, EXTRA = range(4)
N_SUMS = 4
#: The further term: none; the airtime that other layers could take; or log2 of the throughput,
#: over the least that counts and over the cell's free share of airtime.
NO_EXTRA, MOVABLE_AIRTIME, LOG_THROUGHPUT = range(3)
#: A user with no service counts as having this, where a logarithm is taken.
LEAST_THROUGHPUT_MBPS = 1e-3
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
    """Add to a cell's sums the users x terms, shaped (sums, 64), of the pixels that it serves."""
    count, rate, airtime, extra, wanted = f32(0), f32(0), f32(0), f32(0), np.int32(slot)
    for i in range(BLOCK):
        weight = users[i] * f32(slots[i] == wanted)
        count += weight * terms[USERS, i]
        rate += weight * terms[RATE, i]
        airtime += weight * terms[AIRTIME, i]
        extra += weight * terms[EXTRA, i]
    total[USERS] += count
    total[RATE] += rate
    total[AIRTIME] += airtime
    total[EXTRA] += extra


@inlined
def user_terms(
    efficiency: Floats32,
    own: Floats32,
    indoor: Floats32,
    extra: int,
    share: Floats32,
    terms: Floats32,
) -> None:
    """Write what one user in each pixel of a block adds to the sums, shaped (layers, sums, 64).

    `indoor` is the share who are indoors. The other arrays are those of `share_out`.
    """
    n_layers, n_places, _ = efficiency.shape
    if n_layers == n_places == 1 and extra != LOG_THROUGHPUT:  # nothing to share: one pass will do
        for i in range(BLOCK):
            own_efficiency = efficiency[0, 0, i]
            users = f32(own_efficiency > 0)
            terms[0, USERS, i], terms[0, RATE, i], terms[0, EXTRA, i] = users, own_efficiency, 0
            terms[0, AIRTIME, i] = users / larger(own_efficiency, f32(1e-9))
        return
    throughput = n_layers  # a spare row
    for place in range(n_places):
        share_out(efficiency, own, place, share)
        if extra == LOG_THROUGHPUT:
            for i in range(BLOCK):
                share[throughput, i] = 0
            for n in range(n_layers):
                for i in range(BLOCK):
                    free_mhz = own[n, DATA_MHZ, i] * own[n, FREE_SHARE, i]
                    share[throughput, i] += efficiency[n, place, i] * free_mhz
        for n in range(n_layers):
            if place == 0:
                for row in range(N_SUMS):
                    for i in range(BLOCK):
                        terms[n, row, i] = 0
            for i in range(BLOCK):
                users = share[n, i] * (indoor[i] if place else f32(1) - indoor[i])
                airtime = users / larger(efficiency[n, place, i], f32(1e-9))
                terms[n, USERS, i] += users
                terms[n, RATE, i] += users * efficiency[n, place, i]
                terms[n, AIRTIME, i] += airtime
                if extra == MOVABLE_AIRTIME:
                    terms[n, EXTRA, i] += airtime * (f32(1) - share[n, i])
            if extra == LOG_THROUGHPUT:
                for i in range(BLOCK):
                    users = share[n, i] * (indoor[i] if place else f32(1) - indoor[i])
                    ratio = share[throughput, i] / (
                        own[n, FREE_SHARE, i] * f32(LEAST_THROUGHPUT_MBPS)
                    )
                    terms[n, EXTRA, i] += users * log2(larger(ratio, f32(1)))


@kernel
def tally(
    service: Service, radios: Radios, indoor: Floats32, users: Floats32, blocks: Ints, extra: int
) -> Floats:
    """Return the sums, (slots, scenarios, sums), of users shaped (scenarios, blocks, 64)."""
    n_layers = service.slot.shape[1]
    sums = np.zeros((radios.table.shape[1], len(users), N_SUMS))
    own = np.empty((n_layers, N_ROWS, BLOCK), np.float32)
    share = np.empty((n_layers + 2, BLOCK), np.float32)
    terms = np.empty((n_layers, N_SUMS, BLOCK), np.float32)
    for block in blocks:
        for n in range(n_layers if n_layers > 1 or extra == LOG_THROUGHPUT else 0):
            look_up(radios, DATA_MHZ, FREE_SHARE, service.slot[block, n], own[n])
        user_terms(service.efficiency[block], own, indoor[block], extra, share, terms)
        for n in range(n_layers):
            slots = service.slot[block, n]
            slot = next_slot(slots, -1)
            while slot != NO_SLOT:
                for scenario in range(len(users)):
                    add_slot(sums[slot, scenario], slots, slot, users[scenario, block], terms[n])
                slot = next_slot(slots, slot)
    return sums

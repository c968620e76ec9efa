"""The inner loops that try an option on a window of the field without changing it."""

from typing import NamedTuple

import numpy as np

from geoplan.compute.fastmath import f32, larger, smaller
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.field_kernels import Channels
from geoplan.radio.radios import (
    ACTIVITY,
    DATA_MHZ,
    FREE_SHARE,
    N_ROWS,
    NOISE_MW,
    PEAK,
    Radios,
    look_up,
    rate_users,
)
from geoplan.radio.service import Coupling, Service, interference_on
from geoplan.radio.sums import LOG_THROUGHPUT, N_SUMS, NO_SLOT, add_slot, next_slot, user_terms


class Batch(NamedTuple):
    """Options to try, with one entry each."""

    first_cell: Ints
    n_cells: Ints
    channel: Ints
    bias: Floats32
    #: Position, in block widths from the north-west corner of the block grid.
    row: Floats
    col: Floats


class Network(NamedTuple):
    """A field at its present loads, and the users on it."""

    channels: Channels
    service: Service
    coupling: Coupling
    radios: Radios
    indoor_share: Floats32
    users: Floats32


@kernel
def window_pairs(
    batch: Batch, radius: Floats, block_at: Ints, most_pairs: int
) -> tuple[Ints, Ints, Ints]:
    """List the blocks within a radius of each option, once for each of its sectors.

    Returns cells, blocks, and where each option's pairs start.
    """
    cells, blocks = np.empty(most_pairs, np.int64), np.empty(most_pairs, np.int64)
    starts = np.zeros(len(radius) + 1, np.int64)
    n_rows, n_cols = block_at.shape
    n_pairs = 0
    for option in range(len(radius)):
        row, col, reach = batch.row[option], batch.col[option], radius[option]
        for r in range(int(max(row - reach, 0)), int(min(row + reach + 1, n_rows))):
            for c in range(int(max(col - reach, 0)), int(min(col + reach + 1, n_cols))):
                down, across = max(r - row, row - r - 1, 0), max(c - col, col - c - 1, 0)
                if block_at[r, c] < 0 or down * down + across * across > reach * reach:
                    continue
                for sector in range(batch.n_cells[option]):
                    cells[n_pairs] = batch.first_cell[option] + sector
                    blocks[n_pairs] = block_at[r, c]
                    n_pairs += 1
        starts[option + 1] = n_pairs
    return cells[:n_pairs], blocks[:n_pairs], starts


@inlined
def _best_sector(power_mw: Floats32, best_mw: Floats32, rest_mw: Floats32, sector: Ints32) -> None:
    for i in range(BLOCK):
        best_mw[i], rest_mw[i], sector[i] = power_mw[0, i], 0, 0
    for own in range(1, len(power_mw)):
        for i in range(BLOCK):
            new_mw = power_mw[own, i]
            sector[i] = own if new_mw > best_mw[i] else sector[i]
            rest_mw[i] += smaller(new_mw, best_mw[i])
            best_mw[i] = larger(new_mw, best_mw[i])


@inlined
def _where_won(wins: Floats32, value: f32, held: Floats32) -> None:
    for i in range(BLOCK):
        old = held[i]
        held[i] = value if wins[i] else old


@kernel
def try_options(
    batch: Batch,
    new_radios: Floats32,
    network: Network,
    power_mw: Floats32,
    blocks: Ints,
    starts: Ints,
    extra: int,
    only_own: bool,
) -> tuple[Ints, Ints, Floats, Bools]:
    """Return how each option would change the per-cell sums, and in which pairs it would serve.

    Every cell keeps its activity and weight; `new_radios` has the options' own, as columns. The
    changes are rows of option, slot and (scenarios, sums). Slots past the field's are the option's
    own sectors, which are all that is wanted if `only_own`.
    """
    channels, service, coupling, radios, indoor_share, users = network
    n_options, n_slots = len(starts) - 1, radios.table.shape[1]
    _, n_layers, n_places, _ = service.efficiency.shape
    most_rows = 0
    for option in range(n_options):
        n_pixels = BLOCK * (starts[option + 1] - starts[option])
        most_rows += min(n_slots, n_layers * n_pixels) + batch.n_cells[option]
    row_option, row_slot = np.empty(most_rows, np.int64), np.empty(most_rows, np.int64)
    changes = np.empty((most_rows, len(users), N_SUMS))
    row_of_slot, serves = np.full(n_slots, -1), np.zeros(len(blocks), np.bool_)
    best_mw, rest_mw = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    signal_mw, heard_mw = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    others_mw, wins = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    sector, spare = np.empty(BLOCK, np.int32), np.empty((N_ROWS, BLOCK), np.float32)
    own = np.zeros((n_layers, N_ROWS, BLOCK), np.float32)
    share = np.empty((n_layers + 2, BLOCK), np.float32)
    efficiency = np.empty((n_layers, n_places, BLOCK), np.float32)
    old = np.zeros((n_layers, N_SUMS, BLOCK), np.float32)
    new, gained = np.empty_like(old), np.empty((N_SUMS, BLOCK), np.float32)
    is_shared, n_rows = n_layers > 1 or extra == LOG_THROUGHPUT, 0
    for option in range(n_options):
        n_sectors, k, first_row = batch.n_cells[option], batch.channel[option], n_rows
        layer, bias, activity = coupling.layer[k], batch.bias[option], new_radios[ACTIVITY, option]
        for n in range(n_sectors):
            row_option[n_rows], row_slot[n_rows], changes[n_rows] = option, n_slots + n, 0
            n_rows += 1

        for pair in range(starts[option], starts[option + 1], n_sectors):
            block, n_won = blocks[pair], f32(0)
            _best_sector(power_mw[pair : pair + n_sectors], best_mw, rest_mw, sector)
            for i in range(BLOCK):
                wins[i] = f32(best_mw[i] * bias > service.biased_mw[block, layer, i])
                n_won += wins[i]
            if only_own and n_won == 0:
                continue
            for n in range(n_layers if is_shared else 0):
                look_up(radios, DATA_MHZ, FREE_SHARE, service.slot[block, n], own[n])
            if not only_own:
                user_terms(service.efficiency[block], own, indoor_share[block], extra, share, old)

            for n in range(n_layers):
                is_touched = False
                for i in range(BLOCK):
                    heard_mw[i] = service.interference_mw[block, n, i]
                for other in range(len(coupling.layer)):
                    if coupling.layer[other] == n and coupling.overlap[other, k] > 0:
                        is_touched, part = True, activity * coupling.overlap[other, k]
                        for i in range(BLOCK):
                            is_on_it = f32(service.channel[block, n, i] == other)
                            heard_mw[i] += is_on_it * part * (best_mw[i] + rest_mw[i])
                if not is_touched:
                    for place in range(n_places):
                        for i in range(BLOCK):
                            efficiency[n, place, i] = service.efficiency[block, n, place, i]
                    continue
                look_up(radios, NOISE_MW, PEAK, service.slot[block, n], own[n])
                for i in range(BLOCK):
                    signal_mw[i] = service.signal_mw[block, n, i]
                if n == layer and n_won:
                    interference_on(channels, coupling, radios, block, k, True, spare, others_mw)
                    for i in range(BLOCK):
                        won_mw, kept_mw = others_mw[i] + activity * rest_mw[i], heard_mw[i]
                        heard_mw[i] = won_mw if wins[i] else kept_mw
                    for i in range(BLOCK):
                        won_mw, kept_mw = best_mw[i], signal_mw[i]
                        signal_mw[i] = won_mw if wins[i] else kept_mw
                    for row in range(FREE_SHARE + 1):
                        _where_won(wins, new_radios[row, option], own[n, row])
                rate_users(signal_mw, heard_mw, own[n], efficiency[n])
            user_terms(efficiency, own, indoor_share[block], extra, share, new)

            if n_won:
                for row in range(N_SUMS):
                    for i in range(BLOCK):
                        gained[row, i] = wins[i] * new[layer, row, i]
                        new[layer, row, i] *= f32(1) - wins[i]
                for n in range(n_sectors):
                    for scenario in range(len(users)):
                        total = changes[first_row + n, scenario]
                        add_slot(total, sector, n, users[scenario, block], gained)
                for i in range(BLOCK):
                    serves[pair] |= gained[0, i] > 0
            for n in range(0 if only_own else n_layers):
                for row in range(N_SUMS):  # pixel by pixel, or rounding would swamp the change
                    for i in range(BLOCK):
                        gained[row, i] = new[n, row, i] - old[n, row, i]
                slots = service.slot[block, n]
                slot = next_slot(slots, -1)
                while slot != NO_SLOT:
                    if row_of_slot[slot] < first_row:
                        row_of_slot[slot] = n_rows
                        row_option[n_rows], row_slot[n_rows], changes[n_rows] = option, slot, 0
                        n_rows += 1
                    for scenario in range(len(users)):
                        total = changes[row_of_slot[slot], scenario]
                        add_slot(total, slots, slot, users[scenario, block], gained)
                    slot = next_slot(slots, slot)
    return row_option[:n_rows], row_slot[:n_rows], changes[:n_rows], serves

"""The inner loops that try an option on a window of the field without changing it."""

from typing import NamedTuple

import numpy as np

from geoplan.compute.fastmath import f32, larger, smaller
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.grid import BLOCK
from geoplan.radio.field_kernels import Carriers, Service
from geoplan.radio.receiver import spectral_efficiency
from geoplan.radio.sums import AIRTIME, NO_SLOT, RATE, USERS, add_slot, next_slot


class Batch(NamedTuple):
    """Options to try, with one entry each."""

    first_cell: Ints
    n_cells: Ints
    carrier: Ints
    bias: Floats32
    noise_mw: Floats32
    #: Position, in block widths from the north-west corner of the block grid.
    row: Floats
    col: Floats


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


@kernel
def try_options(
    batch: Batch,
    field: Carriers,
    service: Service,
    ceiling: f32,
    users: Floats32,
    n_slots: int,
    power_mw: Floats32,
    blocks: Ints,
    starts: Ints,
    block_row: Ints,
    block_col: Ints,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return how each option would change the per-cell sums, and how far away it would win.

    The changes are rows of option, slot and (scenarios, 3); slots from `n_slots` up are the
    option's own sectors. The distances are in block widths.
    """
    n_options = len(starts) - 1
    most_rows = np.minimum(n_slots, BLOCK * np.diff(starts)).sum() + batch.n_cells.sum()
    row_option, row_slot = np.empty(most_rows, np.int64), np.empty(most_rows, np.int64)
    changes = np.empty((most_rows, len(users), 3))
    row_of_slot = np.full(n_slots, -1)
    reach = np.zeros(n_options)

    best_mw, rest_mw = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    sector = np.empty(BLOCK, np.int32)
    lost, gained = np.empty((3, BLOCK), np.float32), np.empty((3, BLOCK), np.float32)
    n_rows = 0
    for option in range(n_options):
        n_sectors, k, first_row = batch.n_cells[option], batch.carrier[option], n_rows
        bias, noise_mw = batch.bias[option], batch.noise_mw[option]
        for own in range(n_sectors):
            row_option[n_rows], row_slot[n_rows], changes[n_rows] = option, n_slots + own, 0
            n_rows += 1

        for pair in range(starts[option], starts[option + 1], n_sectors):
            block = blocks[pair]
            for i in range(BLOCK):
                best_mw[i], rest_mw[i], sector[i] = power_mw[pair, i], 0, 0
            for own in range(1, n_sectors):
                for i in range(BLOCK):
                    new_mw = power_mw[pair + own, i]
                    sector[i] = own if new_mw > best_mw[i] else sector[i]
                    rest_mw[i] += smaller(new_mw, best_mw[i])
                    best_mw[i] = larger(new_mw, best_mw[i])

            for i in range(BLOCK):
                wins = f32(best_mw[i] * bias > service.biased_mw[block, i])
                others_mw = field.signal_mw[k, block, i] + field.interference_mw[k, block, i]
                won = best_mw[i] / (others_mw + rest_mw[i] + noise_mw)
                added_mw = f32(service.carrier[block, i] == k) * (best_mw[i] + rest_mw[i])
                kept = service.signal_mw[block, i] / (service.unwanted_mw[block, i] + added_mw)
                gained[USERS, i] = wins
                gained[RATE, i] = spectral_efficiency(won if wins else kept, ceiling)
            n_won = f32(0)
            for i in range(BLOCK):
                wins, new, old = gained[USERS, i], gained[RATE, i], service.efficiency[block, i]
                n_won += wins
                lost[USERS, i] = -wins
                lost[RATE, i] = (f32(1) - wins) * new - old
                lost[AIRTIME, i] = (f32(1) - wins) / new - f32(1) / old
                gained[RATE, i] = wins * new
                gained[AIRTIME, i] = wins / new

            slots = service.slot[block]
            slot = next_slot(slots, -1)
            while slot != NO_SLOT:
                if row_of_slot[slot] < first_row:
                    row_of_slot[slot] = n_rows
                    row_option[n_rows], row_slot[n_rows], changes[n_rows] = option, slot, 0
                    n_rows += 1
                for scenario in range(len(users)):
                    total = changes[row_of_slot[slot], scenario]
                    add_slot(total, slots, slot, users[scenario, block], lost)
                slot = next_slot(slots, slot)

            if n_won == 0:
                continue
            for own in range(n_sectors):
                for scenario in range(len(users)):
                    total = changes[first_row + own, scenario]
                    add_slot(total, sector, own, users[scenario, block], gained)
            down = block_row[block] + 0.5 - batch.row[option]
            across = block_col[block] + 0.5 - batch.col[option]
            reach[option] = max(reach[option], np.hypot(down, across), 0.5)
    return row_option[:n_rows], row_slot[:n_rows], changes[:n_rows], reach

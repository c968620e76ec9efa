"""The kernel that turns a log-distance law and an antenna into received power."""

import numpy as np

from geoplan.compute.fastmath import OCTAVES_PER_DB, bearing_deg, exp2, f32, larger, log2, smaller
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK, PointArrays
from geoplan.propagation.antenna import sector_loss_db
from geoplan.propagation.pathloss import LogDistance

MOST_LINES = 3
#: A cell's terms: its lines' levels and slopes, then these.
_FLOOR_M2, _RISE_M2, _EIRP, _AZIMUTH = range(2 * MOST_LINES, 2 * MOST_LINES + 4)


def coefficients(cells: Cells, law: LogDistance, *, extra_loss_db: Floats | float) -> Floats32:
    """Return a row per cell for `received_mw`.

    In these terms log2(mW) = EIRP + the least of level - slope * log2(range**2), which needs no
    square root.
    """
    lines = np.arange(MOST_LINES) % len(law.at_1_km_db)
    at_1_m_db = law.at_1_km_db - 3 * law.per_decade_db
    columns = [
        *(-at_1_m_db[lines] * OCTAVES_PER_DB),
        *(law.per_decade_db[lines] / 20),
        law.floor_m**2,
        law.rise_m**2,
        (cells.eirp_dbm - extra_loss_db) * OCTAVES_PER_DB,
        np.where(cells.antenna_file == "", cells.grid_azimuth_deg % 360, np.nan),
    ]
    return np.column_stack(columns).astype(np.float32)


def antennas_alone(terms: Floats32) -> Floats32:
    """Return the rows that give 1 mW on boresight at every distance."""
    flat = terms.copy()
    flat[:, :_FLOOR_M2] = flat[:, _EIRP] = 0
    return flat


@kernel
def received_mw(
    cell_x_m: Floats,
    cell_y_m: Floats,
    terms: Floats32,
    points: PointArrays,
    cells: Ints,
    blocks: Ints,
) -> Floats32:
    """Return the power from `cells[p]` over `blocks[p]`, shaped (pairs, 64).

    Consecutive pairs of one mast and one block share their path loss and their bearings.
    """
    origin_x_m, origin_y_m, offset_x_m, offset_y_m = points
    power_mw = np.empty((len(cells), BLOCK), np.float32)
    path, bearing = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    last, last_block, has_bearing = 0, -1, False
    for pair in range(len(cells)):
        cell, block = cells[pair], blocks[pair]
        x_m, y_m = cell_x_m[cell], cell_y_m[cell]
        east_m, north_m = f32(origin_x_m[block] - x_m), f32(origin_y_m[block] - y_m)
        is_same = block == last_block and x_m == cell_x_m[last] and y_m == cell_y_m[last]
        has_bearing &= is_same
        for term in range(_EIRP if is_same else 0):
            is_same &= terms[cell, term] == terms[last, term]
        last, last_block = cell, block
        if not is_same:
            level_a, level_b, level_c = terms[cell, 0], terms[cell, 1], terms[cell, 2]
            slope_a, slope_b, slope_c = terms[cell, 3], terms[cell, 4], terms[cell, 5]
            floor_m2, rise_m2 = terms[cell, _FLOOR_M2], terms[cell, _RISE_M2]
            for i in range(BLOCK):
                dx, dy = east_m + offset_x_m[block, i], north_m + offset_y_m[block, i]
                far = log2(larger(dx * dx + dy * dy, floor_m2) + rise_m2)
                least = smaller(level_a - slope_a * far, level_b - slope_b * far)
                path[i] = smaller(least, level_c - slope_c * far)

        eirp, azimuth_deg = terms[cell, _EIRP], terms[cell, _AZIMUTH]
        if np.isnan(azimuth_deg):
            for i in range(BLOCK):
                power_mw[pair, i] = exp2(eirp + path[i])
            continue

        if not has_bearing:
            has_bearing = True
            for i in range(BLOCK):
                dx, dy = east_m + offset_x_m[block, i], north_m + offset_y_m[block, i]
                bearing[i] = bearing_deg(dx, dy)
        for i in range(BLOCK):
            pattern = f32(OCTAVES_PER_DB) * sector_loss_db(bearing[i], azimuth_deg)
            power_mw[pair, i] = exp2(eirp + path[i] - pattern)
    return power_mw

"""The kernel that turns a log-distance law and an antenna into received power."""

import numpy as np

from geoplan.compute.fastmath import OCTAVES_PER_DB, bearing_deg, exp2, f32, larger, log2
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK
from geoplan.propagation.antenna import sector_loss_db
from geoplan.propagation.pathloss import LogDistance


def coefficients(cells: Cells, law: LogDistance, *, extra_loss_db: float) -> Floats32:
    """Return a row per cell for `received_mw`: level, slope, floor and azimuth.

    In these terms log2(mW) = level - slope * max(log2(distance**2), floor), which needs no
    square root.
    """
    at_1_m_db = law.at_1_km_db - 3 * law.per_decade_db + extra_loss_db
    columns = [
        (cells.eirp_dbm - at_1_m_db) * OCTAVES_PER_DB,
        law.per_decade_db / 20,
        2 * np.log2(law.floor_m),
        np.where(cells.pattern == "", cells.grid_azimuth_deg % 360, np.nan),
    ]
    return np.column_stack(columns).astype(np.float32)


def antennas_alone(terms: Floats32) -> Floats32:
    """Return the rows that give 1 mW on boresight at every distance."""
    flat = np.zeros_like(terms)
    flat[:, -1] = terms[:, -1]
    return flat


@kernel
def received_mw(
    cell_x_m: Floats,
    cell_y_m: Floats,
    terms: Floats32,
    origin_x_m: Floats,
    origin_y_m: Floats,
    offset_x_m: Floats32,
    offset_y_m: Floats32,
    cells: Ints,
    blocks: Ints,
) -> Floats32:
    """Return the power from `cells[p]` over `blocks[p]`, shaped (pairs, 64).

    Consecutive pairs of one mast and one block share their distances and bearings.
    """
    power_mw = np.empty((len(cells), BLOCK), np.float32)
    log_squared = np.empty(BLOCK, np.float32)
    bearing = np.empty(BLOCK, np.float32)
    last_block, last_x_m, last_y_m, has_bearing = -1, 0.0, 0.0, False
    for pair in range(len(cells)):
        cell, block = cells[pair], blocks[pair]
        x_m, y_m = cell_x_m[cell], cell_y_m[cell]
        east_m, north_m = f32(origin_x_m[block] - x_m), f32(origin_y_m[block] - y_m)
        if block != last_block or x_m != last_x_m or y_m != last_y_m:
            last_block, last_x_m, last_y_m, has_bearing = block, x_m, y_m, False
            for i in range(BLOCK):
                dx, dy = east_m + offset_x_m[block, i], north_m + offset_y_m[block, i]
                log_squared[i] = log2(dx * dx + dy * dy + f32(1e-6))

        level, slope, floor = terms[cell, 0], terms[cell, 1], terms[cell, 2]
        azimuth_deg = terms[cell, 3]
        if np.isnan(azimuth_deg):
            for i in range(BLOCK):
                power_mw[pair, i] = exp2(level - slope * larger(log_squared[i], floor))
            continue

        if not has_bearing:
            has_bearing = True
            for i in range(BLOCK):
                dx, dy = east_m + offset_x_m[block, i], north_m + offset_y_m[block, i]
                bearing[i] = bearing_deg(dx, dy)
        for i in range(BLOCK):
            pattern = f32(OCTAVES_PER_DB) * sector_loss_db(bearing[i], azimuth_deg)
            power_mw[pair, i] = exp2(level - pattern - slope * larger(log_squared[i], floor))
    return power_mw

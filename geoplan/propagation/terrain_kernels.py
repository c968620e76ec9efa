"""Samples a profile for every link. Places are columns and rows, whole at a square's centre."""

import math

import numpy as np

from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Floats32
from geoplan.propagation.p1812 import INLAND, Link, basic_loss_db

#: The shortest path that P.1812 covers.
START_M = 250


@kernel
def heights_m(ground_m: Floats32, col: Floats, row: Floats) -> Floats:
    """Return the ground at some places."""
    found_m = np.full(len(col), np.nan)
    for i in range(len(col)):
        if _is_on(ground_m, col[i], row[i]):
            found_m[i] = _height_m(ground_m, col[i], row[i])
    return found_m


@kernel
def terrain_loss_db(
    ground_m: Floats32,
    clutter_m: Floats32,
    step_m: float,
    masts: Floats,
    col: Floats,
    row: Floats,
    shared: Link,
    most_steps: int,
) -> Floats32:
    """Return the loss from each mast (column, row, height, frequency) to its row of places."""
    loss_db = np.full(col.shape, np.nan, np.float32)
    most = ground_m.shape[0] + ground_m.shape[1]
    distance_km, heights, zone = np.empty(most), np.empty(most), np.full(most, INLAND)
    cover = np.full(most, np.float64(clutter_m[0, 0]))
    for pair in range(len(masts)):
        col0, row0, height_m, frequency_mhz = masts[pair]
        if not _is_on(ground_m, col0, row0):
            continue
        link = Link(frequency_mhz, shared.time_percent, height_m, *shared[3:])
        for i in range(col.shape[1]):
            across, down = col[pair, i] - col0, row[pair, i] - row0
            length = math.sqrt(across * across + down * down)
            if length * step_m < START_M or not _is_on(ground_m, col[pair, i], row[pair, i]):
                continue
            n_steps = max(min(math.ceil(length - 1e-9), most_steps), 2)
            across, down, n = across / n_steps, down / n_steps, n_steps + 1
            step_km, total_m = length * step_m / n_steps / 1000, 0.0
            for k in range(n):
                distance_km[k] = k * step_km
                heights[k] = _bilinear_m(ground_m, col0 + k * across, row0 + k * down)
                total_m += heights[k]
            if math.isnan(total_m):
                total_m = 0.0
                for k in range(n):
                    heights[k] = _height_m(ground_m, col0 + k * across, row0 + k * down)
                    total_m += heights[k]
                if math.isnan(total_m):
                    continue
            if clutter_m.size > 1:
                for k in range(n):
                    cover[k] = _nearest_m(clutter_m, col0 + k * across, row0 + k * down)
            loss_db[pair, i] = basic_loss_db(
                distance_km[:n], heights[:n], cover[:n], zone[:n], link
            )
    return loss_db


@inlined
def _is_on(raster: Floats32, col: float, row: float) -> bool:
    """Keep a little in from the outer centres, so that rounding never reads past them."""
    return bool(0.01 < col < raster.shape[1] - 1.01 and 0.01 < row < raster.shape[0] - 1.01)


@inlined
def _height_m(ground_m: Floats32, col: float, row: float) -> float:
    """Interpolate or, beside a void, take the square's own height."""
    height_m = _bilinear_m(ground_m, col, row)
    return _nearest_m(ground_m, col, row) if math.isnan(height_m) else height_m


@inlined
def _nearest_m(raster: Floats32, col: float, row: float) -> float:
    return float(raster[np.uint32(row + 0.5), np.uint32(col + 0.5)])


@inlined
def _bilinear_m(raster: Floats32, col: float, row: float) -> float:
    c, r = np.uint32(col), np.uint32(row)
    across, down = col - c, row - r
    right, below = c + np.uint32(1), r + np.uint32(1)
    upper = raster[r, c] + across * (raster[r, right] - raster[r, c])
    lower = raster[below, c] + across * (raster[below, right] - raster[below, c])
    return float(upper + down * (lower - upper))

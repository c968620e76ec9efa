"""Measured antenna patterns, with mechanical and electrical tilt."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from geoplan.compute.fastmath import OCTAVES_PER_DB, bearing_deg, exp2, f32, larger, smaller
from geoplan.compute.jit import kernel
from geoplan.model.antenna import AntennaPattern
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK, Points

#: The height of the ground at x and y.
Ground = Callable[[Floats, Floats], Floats]


def sphere_db(pattern: AntennaPattern) -> Floats:
    """Return the loss at each degree down, -90 to 91, and clockwise, -180 to 181.

    The vertical cut holds exactly in front and behind. Round the sides, its difference from the
    horizontal cut passes evenly from one to the other.
    """
    down, around = np.arange(-90, 92)[:, None], np.arange(-180, 182)
    horizontal_db, vertical_db = pattern.horizontal_db, pattern.vertical_db
    behind = np.minimum(abs(around) / 180, 1)
    loss_db = horizontal_db[around] + (1 - behind) * (vertical_db[down] - horizontal_db[0])
    loss_db += behind * (vertical_db[180 - down] - horizontal_db[180])
    return np.asarray(loss_db.clip(0, max(horizontal_db.max(), vertical_db.max())))


class MeasuredAntennas:
    """The patterns of those cells that have one."""

    def __init__(
        self,
        cells: Cells,
        patterns: Mapping[str, AntennaPattern],
        *,
        user_height_m: float,
        ground: Ground | None = None,
    ) -> None:
        self._ground = ground
        self._octaves = np.array([sphere_db(p) for p in patterns.values()], np.float32)
        self._octaves *= -OCTAVES_PER_DB
        numbers = {name: n for n, name in enumerate(patterns)} | {"": -1}
        self._pattern = np.array([numbers[name] for name in cells.antenna_file.tolist()])
        own_deg = np.array([p.electrical_tilt_deg for p in patterns.values()])[self._pattern]
        above_m = cells.height_m - user_height_m + (ground(cells.x_m, cells.y_m) if ground else 0)
        turns = np.radians(np.nan_to_num([cells.grid_azimuth_deg, cells.tilt_deg]))
        steer_deg = np.nan_to_num(cells.electrical_tilt_deg - own_deg)
        self._mounts = np.column_stack([cells.x_m, cells.y_m, above_m, *turns, steer_deg])

    def apply(self, power_mw: Floats32, points: Points, cells: Ints, blocks: Ints) -> None:
        """Shape, in place, the power from `cells[p]` over `blocks[p]`."""
        used, block = np.unique(blocks, return_inverse=True)
        x_m, y_m = points.take(used).positions_m()
        ground_m = self._ground(x_m, y_m) if self._ground else np.zeros(x_m.shape)
        _shape(
            power_mw, self._octaves, self._pattern, self._mounts, x_m, y_m, ground_m, cells, block
        )


@kernel
def _shape(
    power_mw: Floats32,
    octaves: Floats32,
    pattern: Ints,
    mounts: Floats,
    x_m: Floats,
    y_m: Floats,
    ground_m: Floats,
    cells: Ints,
    blocks: Ints,
) -> None:
    row, col = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    gain = np.empty(BLOCK, np.float32)
    for pair in range(len(cells)):
        cell, block = cells[pair], blocks[pair]
        if pattern[cell] < 0:
            continue
        mast_x_m, mast_y_m, above_m, azimuth, tilt, steer_deg = mounts[cell]
        sin_a, cos_a = f32(math.sin(azimuth)), f32(math.cos(azimuth))
        sin_t, cos_t = f32(math.sin(tilt)), f32(math.cos(tilt))
        for i in range(BLOCK):  # into the antenna's own frame
            east, north = f32(x_m[block, i] - mast_x_m), f32(y_m[block, i] - mast_y_m)
            level, drop = east * sin_a + north * cos_a, f32(above_m - ground_m[block, i])
            right = east * cos_a - north * sin_a
            ahead, down = level * cos_t + drop * sin_t, drop * cos_t - level * sin_t
            down_deg = bearing_deg(down, np.sqrt(ahead * ahead + right * right)) - f32(steer_deg)
            row[i] = smaller(larger(down_deg + f32(90), f32(0)), f32(180))
            col[i] = bearing_deg(right, ahead) + f32(180)
        table = octaves[pattern[cell]]
        for i in range(BLOCK):
            r, c = np.uint32(row[i]), np.uint32(col[i])
            down, across = row[i] - f32(r), col[i] - f32(c)
            upper = table[r, c] + across * (table[r, c + 1] - table[r, c])
            lower = table[r + 1, c] + across * (table[r + 1, c + 1] - table[r + 1, c])
            gain[i] = upper + down * (lower - upper)
        for i in range(BLOCK):
            power_mw[pair, i] *= exp2(gain[i])

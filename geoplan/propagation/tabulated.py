"""Path loss that another tool has worked out, as a window of pixels for each cell."""

from dataclasses import dataclass

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, Grid, Points

#: Stands for no signal. It is finite, so that sums and percentiles stay defined.
NO_SIGNAL_DB = 300


@dataclass(frozen=True)
class TabulatedLoss:
    """Each point takes the loss of the pixel that holds it."""

    grid: Grid
    #: For each cell: where its values start, its first row and column, and their numbers.
    windows: Ints
    #: Every window's rows, end to end. NaN is no signal.
    values_db: Floats32

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        grid = self.grid
        across_m = points.origin_x_m[blocks] - grid.west_m
        down_m = grid.north_m - points.origin_y_m[blocks]
        where = across_m, down_m, points.offset_x_m, points.offset_y_m, blocks
        return _look_up(self.values_db, self.windows[cells], float(grid.size_m), *where)


@kernel
def _look_up(
    values_db: Floats32,
    windows: Ints,
    size_m: float,
    across_m: Floats,
    down_m: Floats,
    offset_x_m: Floats32,
    offset_y_m: Floats32,
    blocks: Ints,
) -> Floats32:
    loss_db = np.full((len(blocks), BLOCK), NO_SIGNAL_DB, np.float32)
    for pair, block in enumerate(blocks):
        start, top, left, n_rows, n_cols = windows[pair]
        for i in range(BLOCK):
            row = (down_m[pair] - offset_y_m[block, i]) / size_m - top
            col = (across_m[pair] + offset_x_m[block, i]) / size_m - left
            if 0 <= row < n_rows and 0 <= col < n_cols:
                found_db = values_db[start + int(row) * n_cols + int(col)]
                if found_db < NO_SIGNAL_DB:
                    loss_db[pair, i] = found_db
    return loss_db

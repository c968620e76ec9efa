"""P.1812 along each link's own profile, and its join to a short-range law."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoplan.compute.fastmath import f32, larger, log2, smaller
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.errors import InputError
from geoplan.model.grid import BLOCK, CoarsePoints, Grid, Points
from geoplan.propagation.loss import Loss
from geoplan.propagation.p1812 import Link
from geoplan.propagation.terrain_kernels import START_M, heights_m, terrain_loss_db

#: The most steps of a profile in the far field, so that its cost does not grow with its length.
_COARSE_STEPS = 100


@dataclass(frozen=True)
class Terrain:
    """Heights at the centres of a grid's squares, whose size is also the step of a profile."""

    grid: Grid
    #: Above the sea. NaN where it is not known.
    ground_m: Floats32
    #: Above the ground: a raster, or one height for everywhere, shaped (1, 1).
    clutter_m: Floats32

    def place(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """Return columns and rows, which are whole at the centres of squares."""
        grid = self.grid
        return (x_m - grid.west_m) / grid.size_m - 0.5, (grid.north_m - y_m) / grid.size_m - 0.5

    def height_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the height of the ground, or NaN where it is not known."""
        return heights_m(self.ground_m, *self.place(x_m.ravel(), y_m.ravel())).reshape(x_m.shape)


class TerrainLoss:
    """P.1812, with each cell's height and frequency put into `link`.

    It is NaN under 250 m, and where a profile crosses unknown ground.
    """

    def __init__(self, cells: Cells, terrain: Terrain, link: Link) -> None:
        self._terrain, self._link = terrain, Link(*map(float, link))
        places = terrain.place(cells.x_m, cells.y_m)
        self._masts = np.column_stack([*places, cells.height_m, cells.frequency_mhz])

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        terrain = self._terrain
        col, row = terrain.place(*points.take(blocks).positions_m())
        rasters = terrain.ground_m, terrain.clutter_m, float(terrain.grid.size_m)
        most_steps = _COARSE_STEPS if isinstance(points, CoarsePoints) else terrain.ground_m.size
        return terrain_loss_db(*rasters, self._masts[cells], col, row, self._link, most_steps)


@dataclass(frozen=True)
class JoinedLoss:
    """`near` up to 250 m, `far` from 500 m, and a smooth blend of their decibels between."""

    cells: Cells
    terrain: Terrain
    near: Loss
    far: Loss
    #: Whether any result depends on the points at x and y. The rest need no terrain.
    is_needed: Callable[[Floats, Floats], Bools]

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        loss_db = self.near.loss_db(points, cells, blocks)
        east_m = points.origin_x_m[blocks] - self.cells.x_m[cells]
        north_m = points.origin_y_m[blocks] - self.cells.y_m[cells]
        far_db, offsets_m = (
            self.far.loss_db(points, cells, blocks),
            (points.offset_x_m, points.offset_y_m),
        )
        pair, i = np.nonzero(_blend(loss_db, far_db, east_m, north_m, *offsets_m, blocks))
        if len(pair):
            x_m, y_m = points.at(blocks[pair] * BLOCK + i)
            for n in np.flatnonzero(self.is_needed(x_m, y_m))[:1]:
                raise self._gap(cells[pair[n]], x_m[n], y_m[n])
        return loss_db

    def _gap(self, cell: int, x_m: float, y_m: float) -> InputError:
        start, end = np.array([[self.cells.x_m[cell], self.cells.y_m[cell]], [x_m, y_m]])
        n_steps = max(int(np.ceil(np.hypot(*(end - start)) / self.terrain.grid.size_m)), 2)
        path = np.linspace(start, end, n_steps + 1)
        gap = path[np.isnan(self.terrain.height_m(*path.T)).argmax()]
        at, mast, user = (f"x {x:.0f}, y {y:.0f}" for x, y in (gap, start, end))
        return missing_terrain(f"{at}, on the path from the cell at {mast} to {user}")


def missing_terrain(place: str) -> InputError:
    return InputError(
        f"radio.terrain has no height at {place}. Add the tile that covers it, cut "
        "area.margin_m, or set radio.fill_height_m (0 for the sea)."
    )


@kernel
def _blend(
    loss_db: Floats32,
    far_db: Floats32,
    east_m: Floats,
    north_m: Floats,
    offset_x_m: Floats32,
    offset_y_m: Floats32,
    blocks: Ints,
) -> Bools:
    """Blend `far_db` into `loss_db`, and return where it was wanted but is not known."""
    is_missing = np.empty(loss_db.shape, np.bool_)
    for pair, block in enumerate(blocks):
        east, north = f32(east_m[pair]), f32(north_m[pair])
        for i in range(BLOCK):
            dx, dy = east + offset_x_m[block, i], north + offset_y_m[block, i]
            squared = larger((dx * dx + dy * dy) / f32(START_M**2), f32(1))
            t = smaller(log2(squared) / f32(2), f32(1))
            gap_db = far_db[pair, i] - loss_db[pair, i]
            is_unknown = np.isnan(gap_db)
            is_missing[pair, i] = is_unknown & (t > f32(1e-4))  # past any rounding of 250 m
            loss_db[pair, i] += f32(0) if is_unknown else t * t * (f32(3) - f32(2) * t) * gap_db
    return is_missing

"""The pixel grid, and the blocks of points that the engine works on.

The engine keeps only the 8 x 8 blocks of pixels that touch the area. A block is one contiguous
run of 64 values, so every inner loop vectorises, and a window is a list of blocks.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from geoplan.model.arrays import Bools, Floats, Floats32, Ints

BLOCK_SIDE = 8
BLOCK = BLOCK_SIDE * BLOCK_SIDE

Bounds = tuple[float, float, float, float]
Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True)
class Grid:
    """North-up squares whose edges lie on multiples of their size."""

    west_m: float
    north_m: float
    size_m: float
    n_rows: int
    n_cols: int

    @classmethod
    def covering(cls, bounds_m: Bounds, size_m: float) -> Self:
        """Return the smallest grid that covers (xmin, ymin, xmax, ymax).

        >>> Grid.covering((10, 10, 60, 50), 25)
        Grid(west_m=0, north_m=50, size_m=25, n_rows=2, n_cols=3)
        """
        west, south = (math.floor(edge / size_m) for edge in bounds_m[:2])
        east, north = (math.ceil(edge / size_m) for edge in bounds_m[2:])
        return cls(west * size_m, north * size_m, size_m, north - south, east - west)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_rows, self.n_cols

    @property
    def bounds_m(self) -> Bounds:
        west_m, north_m, size_m = self.west_m, self.north_m, self.size_m
        return west_m, north_m - self.n_rows * size_m, west_m + self.n_cols * size_m, north_m

    def centres_m(self, row: Ints, col: Ints) -> tuple[Floats, Floats]:
        """Return the x and y of these squares' centres."""
        return self.west_m + (col + 0.5) * self.size_m, self.north_m - (row + 0.5) * self.size_m

    def locate(self, x_m: Floats, y_m: Floats) -> tuple[Ints, Ints]:
        """Return the row and column holding each point, or the nearest for one off the grid."""
        row = np.clip(np.floor((self.north_m - y_m) / self.size_m), 0, self.n_rows - 1)
        col = np.clip(np.floor((x_m - self.west_m) / self.size_m), 0, self.n_cols - 1)
        return row.astype(np.int64), col.astype(np.int64)


class PointArrays(NamedTuple):
    """`Points`, as a kernel takes them."""

    origin_x_m: Floats
    origin_y_m: Floats
    offset_x_m: Floats32
    offset_y_m: Floats32


@dataclass(frozen=True)
class Points:
    """Receiver positions in blocks of 64.

    float32 cannot hold a national-grid coordinate to the centimetre, so a position is its
    block's float64 origin plus a float32 offset.
    """

    origin_x_m: Floats
    origin_y_m: Floats
    offset_x_m: Floats32
    offset_y_m: Floats32

    @classmethod
    def scattered(cls, x_m: Floats, y_m: Floats) -> Self:
        """Group any points into blocks, in order, repeating the last to fill its block."""
        x, y = (np.pad(v, (0, -len(v) % BLOCK), "edge").reshape(-1, BLOCK) for v in (x_m, y_m))
        offset_x, offset_y = ((v - v[:, :1]).astype(np.float32) for v in (x, y))
        return cls(x[:, 0].copy(), y[:, 0].copy(), offset_x, offset_y)

    @property
    def n_blocks(self) -> int:
        return len(self.origin_x_m)

    @property
    def arrays(self) -> PointArrays:
        return PointArrays(self.origin_x_m, self.origin_y_m, self.offset_x_m, self.offset_y_m)

    def take(self, blocks: Ints) -> Self:
        """Return just these blocks."""
        return type(self)(*(getattr(self, field.name)[blocks] for field in fields(self)))

    def at(self, index: Ints) -> tuple[Floats, Floats]:
        """Return x and y at positions in the flattened (blocks, 64) arrays."""
        return (
            self.origin_x_m[index // BLOCK] + self.offset_x_m.ravel()[index],
            self.origin_y_m[index // BLOCK] + self.offset_y_m.ravel()[index],
        )

    def positions_m(self) -> tuple[Floats, Floats]:
        """Return x and y, each shaped (blocks, 64)."""
        return (
            self.origin_x_m[:, None] + self.offset_x_m,
            self.origin_y_m[:, None] + self.offset_y_m,
        )


class PixelPoints(Points):
    """Points whose blocks are 8 x 8 pixels of one grid."""


class CoarsePoints(Points):
    """Points at which only distant cells are summed, so that a rough loss will do."""


@dataclass(frozen=True)
class Pixels:
    """The pixels whose centres lie in the area, and the blocks that hold them."""

    grid: Grid
    inside: Bools

    @cached_property
    def block_grid(self) -> Grid:
        """The grid whose squares are blocks."""
        grid = self.grid
        n_rows, n_cols = (math.ceil(n / BLOCK_SIDE) for n in grid.shape)
        return Grid(grid.west_m, grid.north_m, grid.size_m * BLOCK_SIDE, n_rows, n_cols)

    @cached_property
    def block_at(self) -> Ints:
        """The index of the block in each square of `block_grid`, or -1 where none is kept."""
        kept = self._tiled(self.inside).any(axis=(2, 3))
        return np.where(kept, kept.cumsum().reshape(kept.shape) - 1, -1)

    @cached_property
    def points(self) -> PixelPoints:
        """The centres of all pixels in the kept blocks."""
        row, col = np.nonzero(self.block_at >= 0)
        origin_x, origin_y = self.grid.centres_m(row * BLOCK_SIDE, col * BLOCK_SIDE)
        down, across = np.divmod(np.arange(BLOCK), BLOCK_SIDE)
        offset_x, offset_y = (
            np.tile((steps * self.grid.size_m).astype(np.float32), (len(row), 1))
            for steps in (across, -down)
        )
        return PixelPoints(origin_x, origin_y, offset_x, offset_y)

    @property
    def area_m2(self) -> float:
        return float(self.inside.sum()) * self.grid.size_m**2

    def pack(self, raster: NDArray[Scalar]) -> NDArray[Scalar]:
        """Rearrange a raster as (blocks, 64)."""
        return self._tiled(raster)[self.block_at >= 0].reshape(-1, BLOCK)

    def unpack(self, values: NDArray[Scalar], *, outside: float) -> NDArray[Scalar]:
        """Rearrange (blocks, 64) values as a raster, filling the pixels outside the area."""
        n_rows, n_cols = self.block_grid.shape
        tiles = np.empty((n_rows, n_cols, BLOCK_SIDE, BLOCK_SIDE), values.dtype)
        tiles[self.block_at >= 0] = values.reshape(-1, BLOCK_SIDE, BLOCK_SIDE)
        padded = tiles.swapaxes(1, 2).reshape(n_rows * BLOCK_SIDE, n_cols * BLOCK_SIDE)
        raster = padded[: self.grid.n_rows, : self.grid.n_cols].copy()
        raster[~self.inside] = outside
        return raster

    def _tiled(self, raster: NDArray[Any]) -> NDArray[Any]:
        n_rows, n_cols = self.block_grid.shape
        padded = np.pad(raster, [(0, -n % BLOCK_SIDE) for n in raster.shape])
        return padded.reshape(n_rows, BLOCK_SIDE, n_cols, BLOCK_SIDE).swapaxes(1, 2)

"""Cuts a large area into tiles, and keeps their users and their rasters on disk."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
import rasterio
import shapely
from rasterio.features import geometry_mask
from rasterio.windows import Window
from scipy import ndimage

from geoplan.io.rasters.raster import Raster, grid_transform
from geoplan.io.rasters.stored import SMALL_CACHE, StoredRaster
from geoplan.io.scratch import Scratch
from geoplan.io.traffic.demand import Spreader, demand_spreader
from geoplan.model.arrays import Floats, Floats32
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.model.demand import Demand
from geoplan.model.grid import Grid, Pixels
from geoplan.propagation.loss import Curves
from geoplan.radio.links import Links
from geoplan.scene.large.overview import whole_grid
from geoplan.scene.links import links_of
from geoplan.scene.rasters import users_raster
from geoplan.scene.scene import Scene

_TILE_PIXELS = 1024


@dataclass(frozen=True)
class Tile:
    window: Window
    grid: Grid
    #: The part of the area that lies in it.
    area: shapely.Geometry

    def pixels(self) -> Pixels:
        transform = grid_transform(self.grid)
        return Pixels(
            self.grid, geometry_mask([self.area], self.grid.shape, transform, invert=True)
        )


class Tiling:
    """The tiles that hold a pixel, and the project's demand on them."""

    def __init__(self, scene: Scene, overview: Scene, scratch: Scratch) -> None:
        self.scene, self.overview, self.grid = scene, overview, whole_grid(scene)
        self._scratch, self._numbers = scratch, count()

    @property
    def tiles(self) -> list[Tile]:
        return self._spread[0]

    @property
    def users(self) -> StoredRaster:
        return self._spread[1]

    def stored(self, like: Mapping[str, Raster]) -> dict[str, StoredRaster]:
        """Return rasters to write on the whole grid, of the kinds that the overview has."""
        pixel_bytes = sum(raster.values.itemsize for raster in like.values())
        self._scratch.require(int(pixel_bytes * self.scene.area.area / self.grid.size_m**2))
        n, place = next(self._numbers), (grid_transform(self.grid), self.scene.crs)
        return {
            name: StoredRaster(
                self._scratch, f"{n}-{name}", *place, raster.nodata, raster.unit, raster.description
            )
            for name, raster in like.items()
        }

    def users_in(self, window: Window, demand: Demand) -> Floats32:
        """Return the users on some of the pixels, under a demand on the overview's."""
        users: Floats32 = np.nan_to_num(self.users.read(window))
        coarse = self.overview
        if demand is coarse.demand:
            return users
        usual = coarse.demand.users
        mean = np.full_like(usual, demand.users.sum(dtype=float) / usual.sum(dtype=float))
        factor = np.divide(demand.users, usual, out=mean.copy(), where=usual > 0)
        row, col = np.indices(users.shape)
        at = coarse.pixels.grid.locate(
            *self.grid.centres_m(row + window.row_off, col + window.col_off)
        )
        return np.asarray(users * coarse.pixels.unpack(factor, outside=float(mean.flat[0]))[at])

    @cached_property
    def _spread(self) -> tuple[list[Tile], StoredRaster]:
        """The area cut up, and its demand written. That is slow, so any refusal comes first."""
        scene, overview, settings = self.scene, self.overview, self.scene.settings
        spread = demand_spreader(settings.demand, "demand", scene.inputs, scene.area, scene.crs)
        spread, tiles, total = _as_fitted(spread, overview), [], 0.0
        users = self.stored({"users": users_raster(overview, overview.demand)})["users"]
        with rasterio.Env(**SMALL_CACHE), users.writing(self.grid, np.float32) as write:
            for tile in _tiles(scene.area, self.grid, settings.area.tile_pixels or _TILE_PIXELS):
                if (pixels := tile.pixels()).inside.any():
                    own = np.where(pixels.inside, spread(tile.area, pixels), np.nan)
                    write(own, tile.window)
                    tiles.append(tile)
                    total += np.nansum(own)
        wanted = (
            overview.demand.users.sum(dtype=float) if overview.measured else settings.demand.users
        )
        if wanted:
            with rasterio.Env(**SMALL_CACHE):
                users.multiply(float(wanted) / total)
        return tiles, users


class Job(NamedTuple):
    tile: Tile
    users: Floats32
    #: Links of its own, where the whole area has only coarse ground.
    links: Links | None


@dataclass(frozen=True)
class Jobs:
    """The tiles under a demand. What each needs is read as it is reached."""

    tiling: Tiling
    demand: Demand
    cells: Cells

    def __len__(self) -> int:
        return len(self.tiling.tiles)

    def __iter__(self) -> Iterator[Job]:
        overview, curves = self.tiling.overview, dict[ModelName, Curves]()
        for tile in self.tiling.tiles:
            links = None
            if overview.coarse_ground:
                links = links_of(overview.on(tile.pixels()), self.cells, curves)
            yield Job(tile, self.tiling.users_in(tile.window, self.demand), links)


def _as_fitted(spread: Spreader, coarse: Scene) -> Spreader:
    """Scale a prior on fine pixels as the counters scaled it on the overview's."""
    if (measured := coarse.measured) is None:
        return spread
    grid, inside = coarse.pixels.grid, coarse.pixels.inside
    # A fine pixel at the edge may lie in a coarse one whose centre is outside.
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    users, prior = (
        coarse.pixels.unpack(values, outside=0)[tuple(nearest)].astype(float)
        for values in (measured.demand.users, measured.prior)
    )

    def scaled(part: shapely.Geometry, pixels: Pixels) -> Floats:
        at = grid.locate(*pixels.grid.centres_m(*np.indices(pixels.grid.shape)))
        even = np.full(pixels.grid.shape, (pixels.grid.size_m / grid.size_m) ** 2)
        share = np.divide(spread(part, pixels), prior[at], out=even, where=prior[at] > 0)
        return np.asarray(users[at] * share)

    return scaled


def _tiles(area: shapely.Geometry, grid: Grid, side: int) -> Iterator[Tile]:
    """Cut an area into rows, and those into tiles. A point on a seam belongs to one side."""
    size_m, hair_m = grid.size_m, 1e-6
    for row in range(0, grid.n_rows, side):
        north_m, n_rows = grid.north_m - row * size_m, min(side, grid.n_rows - row)
        south_m = north_m - n_rows * size_m + hair_m * (row + side < grid.n_rows)
        strip = area & shapely.box(
            grid.west_m, south_m, grid.west_m + grid.n_cols * size_m, north_m
        )
        for col in range(0, grid.n_cols, side):
            west_m, n_cols = grid.west_m + col * size_m, min(side, grid.n_cols - col)
            east_m = west_m + n_cols * size_m - hair_m * (col + side < grid.n_cols)
            parts = shapely.get_parts(strip & shapely.box(west_m, south_m, east_m, north_m))
            if len(parts := parts[shapely.area(parts) > 0]):
                own = Grid(west_m, north_m, size_m, n_rows, n_cols)
                yield Tile(Window(col, row, n_cols, n_rows), own, shapely.multipolygons(parts))

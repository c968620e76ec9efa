"""Coverage of a large area, tile by tile, so that memory follows the tile and not the area."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import rasterio
import shapely
from rasterio.features import geometry_mask
from rasterio.windows import Window

from geoplan.compute.cluster import stream
from geoplan.io.rasters.raster import Raster, grid_transform
from geoplan.io.rasters.stored import SMALL_CACHE, StoredRaster
from geoplan.io.traffic.demand import demand_spreader
from geoplan.model.arrays import Floats, totals
from geoplan.model.grid import Grid, Pixels
from geoplan.model.units import from_db, to_db
from geoplan.radio import metrics
from geoplan.radio.capacity import airtime_share
from geoplan.radio.field import SignalField
from geoplan.radio.links import Links
from geoplan.scene.evaluation import field_rasters, receiver_of
from geoplan.scene.scene import Scene
from geoplan.workflows.coverage.setup import whole_grid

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


@dataclass(frozen=True)
class Tiled:
    """What the tiles add up to."""

    rasters: dict[str, StoredRaster]
    #: Each cell's three sums, and its number of pixels.
    sums: Floats
    n_pixels: Floats
    sinr_db: metrics.Percentiles
    rate_mbps: metrics.Percentiles


def cover(scene: Scene, links: Links, like: dict[str, Raster], data_mhz: Floats) -> Tiled:
    """Write the rasters that `like` names, and add up their figures."""
    grid, scratch = whole_grid(scene), tempfile.TemporaryDirectory(prefix="geoplan-")
    place = grid_transform(grid), scene.crs
    stored = {
        name: StoredRaster(scratch, name, *place, raster.nodata, raster.unit, raster.description)
        for name, raster in like.items()
    }
    tiles = list(_tiles(scene.area, grid, scene.settings.area.tile_pixels or _TILE_PIXELS))
    spread = demand_spreader(scene.settings.demand, "demand", scene.inputs, scene.area, scene.crs)
    receiver, crs, n_cells = receiver_of(scene), scene.crs, len(scene.cells)

    def compute(tile: Tile) -> dict[str, Raster]:
        if not (pixels := tile.pixels()).inside.any():
            return {}
        return field_rasters(
            SignalField(links, pixels.points, receiver, np.arange(n_cells)), pixels, crs
        )

    sums, done = np.zeros((n_cells, 4)), []
    with rasterio.Env(**SMALL_CACHE), ExitStack() as files:
        out = {n: files.enter_context(stored[n].writing(grid, like[n].values.dtype)) for n in like}
        for tile, rasters in zip(tiles, stream(compute, tiles, "Computing tiles"), strict=True):
            if not rasters:
                continue
            pixels, values = tile.pixels(), {name: found.values for name, found in rasters.items()}
            values["users"] = np.where(pixels.inside, spread(tile.area, pixels), np.nan)
            for name, array in values.items():
                out[name].write(array, 1, window=tile.window)
            users, server, efficiency = (
                values[name][pixels.inside]
                for name in ("users", "best_server", "spectral_efficiency")
            )
            terms = users, users * efficiency, users / efficiency, np.ones(len(users))
            sums += np.column_stack([totals(server, term, n_cells) for term in terms])
            done.append(tile.window)

    scale = (scene.settings.demand.users or sums[:, 0].sum()) / sums[:, 0].sum()
    sums[:, :3] *= scale
    spreads = _finish(stored, done, scale, data_mhz * airtime_share(sums[:, 0]))
    return Tiled(stored, sums[:, :3], sums[:, 3], *spreads)


def _finish(
    stored: dict[str, StoredRaster], windows: list[Window], scale: float, share_mhz: Floats
) -> tuple[metrics.Percentiles, metrics.Percentiles]:
    """Scale the users to their total, and take the percentiles, which need every cell's users."""
    sinr, rate = metrics.Histogram(), metrics.Histogram()
    with rasterio.Env(**SMALL_CACHE), rasterio.open(stored["users"].path, "r+") as dataset:
        for window in windows:
            users = dataset.read(1, window=window) * np.float32(scale)
            dataset.write(users, 1, window=window)
            sinr_db, server, efficiency = (
                stored[name].read(window)[users > 0]
                for name in ("sinr_db", "best_server", "spectral_efficiency")
            )
            sinr.add(sinr_db, users[users > 0])
            rate.add(to_db(share_mhz[server] * efficiency), users[users > 0])
    return metrics.Percentiles(*sinr.found_db().tolist()), metrics.Percentiles(
        *from_db(rate.found_db()).tolist()
    )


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

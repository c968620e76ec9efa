"""Reads the ground and the clutter under a scene: whole, or by tile."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from geoplan.compute.threads import slices
from geoplan.io.rasters.terrain import MOST_CELLS, find_tiles, warp_tiles
from geoplan.model.arrays import Floats, Floats32
from geoplan.model.cells import Cells
from geoplan.model.errors import InputError, listing
from geoplan.model.grid import Bounds, Grid, Pixels
from geoplan.model.units import percent
from geoplan.propagation.terrain import Terrain
from geoplan.scene.scene import Scene

#: P.1812's representative heights of clutter.
_CLUTTER_M = {"metropolitan": 20, "urban": 15, "suburban": 10, "rural": 0}
_FINEST_STEP_M = 10
#: Lower ground is far more often the sea bed than land.
_LOWEST_POLDER_M = -10
#: In squares: the most that an area in tiles holds whole, and what it holds in their place.
_MOST_HELD, _MOST_COARSE = 25_000_000, 4_000_000
#: Cells this near to a tile have their paths to it on the fine ground.
_FINE_REACH_M = 20_000


class Grounds(NamedTuple):
    """The ground under all of a scene's paths and, if that is coarse, finer ground near a tile."""

    whole: Terrain
    fine: Terrain | None = None

    def height_m(self, x_m: Floats, y_m: Floats) -> Floats:
        height_m = (self.fine or self.whole).height_m(x_m, y_m)
        if self.fine:
            height_m = np.where(np.isnan(height_m), self.whole.height_m(x_m, y_m), height_m)
        return height_m


def read_ground(scene: Scene, cells: Cells) -> Grounds:
    """Return the ground and clutter under the scene's pixels and some cells."""
    radio, bounds_m = scene.settings.radio, _bounds_m(scene.pixels, cells)
    if not radio.terrain and radio.fill_height_m is None:
        raise InputError(
            'itu-p1812 needs the ground. Set radio.terrain = ["tile.tif"], or '
            "radio.fill_height_m for level land."
        )
    step_m = radio.terrain_step_m
    if step_m is None:
        tiles = find_tiles(radio.terrain, "radio.terrain", scene.inputs, bounds_m, scene.crs)
        step_m = max(round(min((tile.size_m for tile in tiles), default=50)), _FINEST_STEP_M)
    if (kept := scene.coarse_ground) is None or _n_squares(bounds_m, step_m) <= _MOST_HELD:
        return Grounds(_read(scene, bounds_m, step_m))
    if not kept:
        whole_m = _widened(scene.area.bounds, scene.settings.area.margin_m)
        coarse_m = step_m * math.ceil(math.sqrt(_n_squares(whole_m, step_m) / _MOST_COARSE))
        n_parts = math.ceil(math.sqrt(_n_squares(whole_m, step_m) / _MOST_HELD))
        kept.append(_read(scene, whole_m, coarse_m, n_parts))
        scene.notes.assume(
            f"Paths from cells more than {_FINE_REACH_M / 1000:g} km from a tile follow the ground "
            f"in steps of {coarse_m:g} m (area.tile_pixels)."
        )
    if not scene.is_part:
        return Grounds(kept[0])
    near_m = _widened(scene.pixels.block_grid.bounds_m, _FINE_REACH_M)
    (west, south), (east, north) = (
        np.reshape(near_m, (2, 2)).clip(bounds_m[:2], bounds_m[2:]).tolist()
    )
    return Grounds(kept[0], _read(scene, (west, south, east, north), step_m))


def _read(scene: Scene, bounds_m: Bounds, step_m: float, n_parts: int = 1) -> Terrain:
    """Return the terrain over some bounds, read in so many parts each way."""
    radio, grid = scene.settings.radio, Grid.covering(_widened(bounds_m, step_m), float(step_m))
    if grid.n_rows * grid.n_cols > MOST_CELLS:
        raise InputError(
            f"radio.terrain: {grid.n_cols:,} x {grid.n_rows:,} squares of {step_m:g} m are too "
            f"many to hold (the limit is {MOST_CELLS:,}). Raise radio.terrain_step_m, or set "
            "area.tile_pixels to read it by tile."
        )
    ground_m, is_reached = _warped(scene, "terrain", grid, n_parts)
    if radio.sea_level_m is None and (is_deep := ground_m < _LOWEST_POLDER_M).any():
        scene.notes.warn(
            f"The terrain goes down to {np.nanmin(ground_m):.0f} m, and is below "
            f"{_LOWEST_POLDER_M} m on {percent(is_deep.mean(), 0)} of the box round the area "
            "and its cells. That is taken as dry land. If it is the sea bed, set "
            "radio.sea_level_m = 0; if it is land, set it to the level of the lowest water."
        )
    if radio.fill_height_m is not None and (is_void := np.isnan(ground_m)).any():
        ground_m[is_void] = radio.fill_height_m
        note = scene.notes.warn if radio.terrain and not is_reached else scene.notes.assume
        note(
            f"The ground is {radio.fill_height_m:g} m high where there is no terrain, on "
            f"{percent(is_void.mean(), 0, is_exact=True)} of the box round the area and its "
            "cells (radio.fill_height_m)."
        )
    return Terrain(grid, ground_m, _clutter_m(scene, grid, n_parts))


def _clutter_m(scene: Scene, grid: Grid, n_parts: int) -> Floats32:
    radio, usual_m = scene.settings.radio, scene.settings.radio.clutter_height_m
    if usual_m is None:
        usual_m = _CLUTTER_M[radio.environment]
    if not radio.clutter:
        if radio.clutter_classes:
            raise InputError("radio.clutter_classes needs a raster of classes. Set radio.clutter.")
        if radio.clutter_height_m is None:
            scene.notes.assume(
                f"Clutter is {usual_m:g} m high everywhere, as is usual for {radio.environment} "
                "land (radio.clutter, radio.clutter_height_m)."
            )
        return np.full((1, 1), usual_m, np.float32)

    table = radio.clutter_classes
    values, is_reached = _warped(scene, "clutter", grid, n_parts)
    is_known = ~np.isnan(values)
    if table:
        classes, index = np.unique(values[is_known], return_inverse=True)
        if unknown := [f"{code:g}" for code in classes.tolist() if code not in table]:
            raise InputError(
                f"radio.clutter_classes has no height for these classes: {listing(unknown)}. Add "
                f"each, as in {{ {unknown[0]} = 10 }}."
            )
        values[is_known] = np.array([table[code] for code in classes.tolist()])[index]
    else:
        scene.notes.assume(
            "The clutter raster holds metres above the ground (radio.clutter_classes)."
        )
    if not is_known.all():
        (scene.notes.assume if is_reached else scene.notes.warn)(
            f"Clutter is {usual_m:g} m high where radio.clutter has no value, on "
            f"{percent(1 - is_known.mean(), 0, is_exact=True)} of the box round the area and "
            "its cells (radio.clutter_height_m)."
        )
    return np.where(is_known, values.clip(0), usual_m).astype(np.float32)


def _warped(scene: Scene, key: str, grid: Grid, n_parts: int) -> tuple[Floats32, bool]:
    """Return the rasters of radio.terrain or radio.clutter on a grid, and if any reaches it."""
    radio, size_m, is_ground = scene.settings.radio, grid.size_m, key == "terrain"
    values, is_reached = np.empty(grid.shape, np.float32), False
    for rows, cols in product(*(slices(n, math.ceil(n / n_parts)) for n in grid.shape)):
        corner_m = grid.west_m + cols.start * size_m, grid.north_m - rows.start * size_m
        part = Grid(*corner_m, size_m, *values[rows, cols].shape)
        tiles = find_tiles(
            getattr(radio, key),
            f"radio.{key}",
            scene.inputs,
            _widened(part.bounds_m, 2 * size_m),
            scene.crs,
            classes=not is_ground and bool(radio.clutter_classes),
        )
        sea_level_m = radio.sea_level_m if is_ground else None
        values[rows, cols] = warp_tiles(
            tiles, part, scene.crs, scene.notes, smooth=is_ground, sea_level_m=sea_level_m
        )
        is_reached |= bool(tiles)
    return values, is_reached


def _n_squares(bounds_m: Bounds, step_m: float) -> int:
    return math.prod(Grid.covering(bounds_m, step_m).shape)


def _bounds_m(pixels: Pixels, cells: Cells) -> Bounds:
    blocks = pixels.block_grid
    x_m = np.append(cells.x_m, blocks.west_m + np.array([0, blocks.n_cols]) * blocks.size_m)
    y_m = np.append(cells.y_m, blocks.north_m - np.array([0, blocks.n_rows]) * blocks.size_m)
    return x_m.min(), y_m.min(), x_m.max(), y_m.max()


def _widened(bounds_m: Bounds, by_m: float) -> Bounds:
    west, south, east, north = bounds_m
    return west - by_m, south - by_m, east + by_m, north + by_m

"""Decides whether an area is held whole, or covered in tiles with a coarse overview."""

import math
from dataclasses import replace

import numpy as np

from geoplan.model.errors import InputError
from geoplan.model.grid import Grid
from geoplan.scene.scene import Scene

#: An area whose box holds more pixels than this is tiled. Great Britain at 25 m has 1,400 million.
MOST_UNTILED_PIXELS, MOST_PIXELS = 8_000_000, 2_000_000_000
_OVERVIEW_PIXELS = 1_000_000


def is_tiled(scene: Scene) -> bool:
    settings = scene.settings
    if settings.coverage.cell_rasters or settings.radio.reads_rasters:
        return False  # each cell's raster is held whole
    return settings.area.tile_pixels is not None or n_pixels_of(scene) > MOST_UNTILED_PIXELS


def overview(scene: Scene) -> Scene:
    """Return the scene on pixels coarse enough to hold, for the report and the notes."""
    if (n_pixels := n_pixels_of(scene)) > MOST_PIXELS:
        enough_m = math.ceil(1.01 * scene.settings.area.pixel_m * math.sqrt(n_pixels / MOST_PIXELS))
        raise InputError(
            f"area: {n_pixels:,} pixels are too many to hold (the limit is {MOST_PIXELS:,}). Raise "
            f"area.pixel_m to {enough_m} or more, or plan a smaller area."
        )
    area, factor = scene.settings.area, math.ceil(math.sqrt(n_pixels / _OVERVIEW_PIXELS))
    coarser = area.model_copy(update={"pixel_m": area.pixel_m * factor})
    settings = scene.settings.model_copy(update={"area": coarser})
    return replace(scene, settings=settings, coarse_ground=[])


def whole_grid(scene: Scene) -> Grid:
    return Grid.covering(scene.area.bounds, scene.settings.area.pixel_m)


def n_pixels_of(scene: Scene) -> int:
    return math.prod(whole_grid(scene).shape) if np.isfinite(scene.area.bounds).all() else 0

"""A raster as numbered classes on another grid: what a picture of it is coloured from."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from rasterio.transform import Affine, array_bounds, from_bounds
from rasterio.warp import reproject, transform_bounds

from geoplan.io.rasters.raster import Raster

#: A shape, a transform and a CRS. The rasters of a map share theirs, and so the work on it.
_Grid = tuple[tuple[int, ...], Affine, str]
#: GDAL would cut a large picture into pieces, and approximate the projection afresh in each.
_WARP_MB = 256
_warping = threading.Lock()


def bounds_in(raster: Raster, crs: str) -> tuple[float, ...]:
    """Return the west, south, east and north of a raster in another CRS."""
    return _bounds_in(_grid_of(raster), crs)


def warped_classes(
    raster: Raster, edges: Sequence[float], crs: str, bounds: Sequence[float], shape: Sequence[int]
) -> NDArray[np.uint8]:
    """Return each pixel's class, counting from 1. No value is 0."""
    classes = (np.digitize(raster.values, edges) + 1).astype(np.uint8)
    classes[np.isnan(raster.values)] = 0
    with _warping:  # a map's rasters are drawn side by side, and share one warp
        sources = _sources(_grid_of(raster), crs, tuple(bounds), tuple(shape))
    return np.append(np.uint8(0), classes)[sources]


def _grid_of(raster: Raster) -> _Grid:
    return raster.values.shape, raster.transform, raster.crs.to_wkt()


@lru_cache
def _bounds_in(grid: _Grid, crs: str) -> tuple[float, ...]:
    shape, transform, own_crs = grid
    return tuple(transform_bounds(own_crs, crs, *array_bounds(*shape, transform)))


@lru_cache(maxsize=1)
def _sources(
    grid: _Grid, crs: str, bounds: tuple[float, ...], shape: tuple[int, ...]
) -> NDArray[np.uint32]:
    """Return which of a grid's pixels, counting from 1, lies under each of another's. None is 0."""
    (n_rows, n_cols), transform, own_crs = grid
    sources = np.zeros(shape, np.uint32)
    reproject(
        np.arange(1, n_rows * n_cols + 1, dtype=np.uint32).reshape(n_rows, n_cols),
        sources,
        src_transform=transform,
        src_crs=own_crs,
        dst_transform=from_bounds(*bounds, shape[1], shape[0]),
        dst_crs=crs,
        warp_mem_limit=_WARP_MB,
    )
    return sources

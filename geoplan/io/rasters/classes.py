"""A raster as numbered classes on another grid: what a picture of it is coloured from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from rasterio.transform import array_bounds, from_bounds
from rasterio.warp import reproject, transform_bounds

from geoplan.io.rasters.raster import Raster


def bounds_in(raster: Raster, crs: str) -> tuple[float, ...]:
    """Return the west, south, east and north of a raster in another CRS."""
    extent = array_bounds(*raster.values.shape, raster.transform)
    return tuple(transform_bounds(raster.crs.to_wkt(), crs, *extent))


def warped_classes(
    raster: Raster, edges: Sequence[float], crs: str, bounds: Sequence[float], shape: Sequence[int]
) -> NDArray[np.uint8]:
    """Return each pixel's class, counting from 1. No value is 0."""
    classes = (np.digitize(raster.values, edges) + 1).astype(np.uint8)
    classes[np.isnan(raster.values)] = 0
    warped = np.zeros(shape, np.uint8)
    reproject(
        classes,
        warped,
        src_transform=raster.transform,
        src_crs=raster.crs.to_wkt(),
        dst_transform=from_bounds(*bounds, shape[1], shape[0]),
        dst_crs=crs,
    )
    return warped

"""A georeferenced array, and its Cloud-Optimised GeoTIFF."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from geoplan.io.rasters.stored import StoredRaster
from geoplan.model.grid import Grid, Pixels

_NO_INDEX = -1
# A mean of cell indexes, or of decibels, means nothing, so overviews take the nearest value.
_PACKING = {"compress": "deflate", "level": 1, "predictor": "yes", "resampling": "nearest"}


def grid_transform(grid: Grid) -> Affine:
    return Affine(grid.size_m, 0, grid.west_m, 0, -grid.size_m, grid.north_m)


@dataclass(frozen=True)
class Raster:
    """Values at pixel centres, north up. Outside the area they are `nodata`."""

    values: NDArray[Any]
    transform: Affine
    crs: CRS
    nodata: float
    unit: str
    description: str


def raster_of(values: NDArray[Any], pixels: Pixels, crs: CRS, unit: str, what: str) -> Raster:
    """Return (blocks, 64) values as a raster of float32, or of int32 if they are whole."""
    dtype, nodata = (np.int32, _NO_INDEX) if values.dtype.kind == "i" else (np.float32, np.nan)
    unpacked = pixels.unpack(values.astype(dtype), outside=nodata)
    return Raster(unpacked, grid_transform(pixels.grid), crs, nodata, unit, what)


def write_raster(raster: Raster | StoredRaster, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(raster, StoredRaster):
        raster.copy(path, driver="COG", bigtiff="if_safer", **_PACKING)
        return
    n_rows, n_cols = raster.values.shape
    # By way of memory, since GDAL can meet a full disk in silence and Python cannot.
    with MemoryFile() as memory:
        with memory.open(
            driver="COG",
            height=n_rows,
            width=n_cols,
            count=1,
            dtype=raster.values.dtype,
            crs=raster.crs.to_wkt(),
            transform=raster.transform,
            nodata=raster.nodata,
            **_PACKING,
        ) as dataset:
            dataset.write(raster.values, 1)
            dataset.set_band_description(1, raster.description)
            dataset.set_band_unit(1, raster.unit)
        path.write_bytes(memory.getbuffer())

"""Rasters that are too large to hold: written window by window to a scratch folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.transform import Affine
from rasterio.windows import Window

from geoplan.model.grid import Grid

#: GDAL would otherwise keep a twentieth of the machine's memory in blocks.
SMALL_CACHE = {"GDAL_CACHEMAX": 128 * 2**20}


@dataclass(frozen=True)
class StoredRaster:
    """A `Raster` whose values stay on disk until they are asked for."""

    #: Deleted with the last raster that uses it.
    scratch: tempfile.TemporaryDirectory[str]
    name: str
    transform: Affine
    crs: CRS
    nodata: float
    unit: str
    description: str

    @property
    def path(self) -> Path:
        return Path(self.scratch.name, f"{self.name.replace('/', '-')}.tif")

    @property
    def values(self) -> NDArray[Any]:
        return self.read(None)

    def read(self, window: Window | None) -> NDArray[Any]:
        with rasterio.open(self.path) as dataset:
            values: NDArray[Any] = dataset.read(1, window=window)
        return values

    @contextmanager
    def writing(self, grid: Grid, dtype: Any) -> Iterator[Any]:
        """Yield the new file, open. What is never written reads as nodata."""
        with rasterio.open(
            self.path,
            "w",
            driver="GTiff",
            height=grid.n_rows,
            width=grid.n_cols,
            count=1,
            dtype=dtype,
            crs=self.crs.to_wkt(),
            transform=self.transform,
            nodata=self.nodata,
            tiled=True,
            sparse_ok=True,
            bigtiff="yes",
        ) as dataset:
            dataset.set_band_description(1, self.description)
            dataset.set_band_unit(1, self.unit)
            yield dataset

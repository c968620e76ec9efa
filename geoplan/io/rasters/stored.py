"""Rasters that are too large to hold: written window by window to a scratch folder.

GDAL can meet a full disk in silence, so each file is read back and compared with what was sent.
"""

import ctypes
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from pyproj import CRS
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from geoplan.io.scratch import Scratch, temporary_writes
from geoplan.model.errors import cut_short
from geoplan.model.grid import Grid

#: GDAL would otherwise keep a twentieth of the machine's memory in blocks.
SMALL_CACHE = {"GDAL_CACHEMAX": 128 * 2**20}


@dataclass(frozen=True)
class StoredRaster:
    """A `Raster` whose values stay on disk until they are asked for."""

    #: Deleted with the last raster that uses it.
    scratch: Scratch
    name: str
    transform: Affine
    crs: CRS
    nodata: float
    unit: str
    description: str
    _checksums: dict[Window, int] = field(default_factory=dict, repr=False, compare=False)

    @property
    def path(self) -> Path:
        return self.scratch.path / f"{self.name.replace('/', '-')}.tif"

    @property
    def values(self) -> NDArray[Any]:
        return self.read(None)

    def read(self, window: Window | None) -> NDArray[Any]:
        with rasterio.open(self.path) as dataset:
            values: NDArray[Any] = dataset.read(1, window=window)
        return values

    @contextmanager
    def writing(self, grid: Grid, dtype: Any) -> Iterator[Callable[[NDArray[Any], Window], None]]:
        """Yield the function that writes a window. What is never written reads as nodata."""
        with temporary_writes(), _gdal_writing(self.path):
            dataset = rasterio.open(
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
            )
        with dataset:
            dataset.set_band_description(1, self.description)
            dataset.set_band_unit(1, self.unit)
            yield partial(self._write, dataset)
        with temporary_writes():
            self._check(self.path)

    def multiply(self, factor: float) -> None:
        with temporary_writes(), _gdal_writing(self.path):
            with rasterio.open(self.path, "r+") as dataset:
                for window in self._checksums:
                    self._write(dataset, dataset.read(1, window=window) * factor, window)
            self._check(self.path)

    def copy(self, path: Path, **options: object) -> None:
        """Write the raster elsewhere, with GDAL's options for a new file."""
        with rasterio.Env(**SMALL_CACHE), _gdal_writing(path):
            rasterio.shutil.copy(self.path, path.absolute(), **options)
            self._check(path)

    def _write(self, dataset: Any, values: NDArray[Any], window: Window) -> None:
        values = values.astype(dataset.dtypes[0], copy=False)
        self._checksums[window] = _checksum(values)
        with temporary_writes(), _gdal_writing(self.path):
            dataset.write(values, 1, window=window)

    def _check(self, path: Path) -> None:
        with _gdal_writing(path), rasterio.open(path) as dataset:
            is_whole = dataset.descriptions[0] == self.description and all(
                _checksum(dataset.read(1, window=window)) == checksum
                for window, checksum in self._checksums.items()
            )
        if not is_whole:
            raise cut_short(path.name)


def _checksum(values: NDArray[Any]) -> int:
    # A NaN has many bit patterns, and a block that holds nothing else is not stored.
    return zlib.crc32(np.where(np.isnan(values), values.dtype.type(-1), values).tobytes())


@contextmanager
def _gdal_writing(path: Path) -> Iterator[None]:
    _quieten_libtiff()
    try:
        yield
    except (
        RasterioError,
        CPLE_BaseError,
        SystemError,
    ) as error:  # the last has no cause
        raise cut_short(path.name) from error


@cache
def _quieten_libtiff() -> None:
    """Stop it from printing a line for each block that it cannot write."""
    with suppress(OSError, AttributeError):
        library = ctypes.CDLL(rasterio.shutil.__file__)
        if hasattr(library, "TIFFOpenExt"):  # before that, GDAL hears errors through this handler
            library.TIFFSetErrorHandler(None)

"""Resamples a raster of counts onto the area's pixels, keeping their sum."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine, array_bounds
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from geoplan.io.gdal.paths import raster_path
from geoplan.io.geometry.area import MOST_PIXELS
from geoplan.io.project.demand import DemandSettings
from geoplan.io.rasters.raster import grid_transform
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError
from geoplan.model.grid import Pixels

RASTER_SUFFIXES = {".tif", ".tiff", ".asc", ".img", ".vrt"}


def resample_counts(
    path: Path, settings: DemandSettings, key: str, pixels: Pixels, crs: CRS
) -> Floats:
    """Share each cell of the first band among the pixels that it overlaps. Nodata is no demand."""
    if settings.column or settings.join or settings.where:
        raise InputError(f"{path}: a raster has no columns. Remove {key}.column, join and where.")
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(raster_path(path))
        with dataset:
            if not (settings.crs or dataset.crs):
                raise InputError(f"{path}: it does not say which CRS it is in. Set {key}.crs.")
            source_crs = CRS.from_user_input(settings.crs or dataset.crs)
            window = _window_over(dataset, source_crs, pixels, crs)
            if window.width * window.height > MOST_PIXELS:
                raise InputError(
                    f"{path}: its {window.width:,} x {window.height:,} cells over the area are too "
                    f"many to hold (the limit is {MOST_PIXELS:,}). Sum it to a coarser raster."
                )
            stored = dataset.read(1, window=window, masked=True, out_dtype=float)
            counts = np.ma.masked_invalid(stored * dataset.scales[0] + dataset.offsets[0]).filled(0)
            transform = dataset.transform @ Affine.translation(window.col_off, window.row_off)
    except RasterioError as error:
        raise InputError(f"{path}: cannot be read ({error}). Save it as a GeoTIFF.") from None
    if (counts < 0).any():
        raise InputError(
            f"{path}: it holds negative counts, such as {counts.min():g}. If that marks missing "
            "data, set it as the raster's nodata value."
        )

    spread = np.zeros(pixels.grid.shape)
    if counts.size:
        reproject(
            counts,
            spread,
            src_transform=transform,
            src_crs=source_crs.to_wkt(),
            dst_transform=grid_transform(pixels.grid),
            dst_crs=crs.to_wkt(),
            resampling=Resampling.sum,
        )
    return np.where(pixels.inside, spread, 0)


def _window_over(
    dataset: rasterio.DatasetReader, source_crs: CRS, pixels: Pixels, crs: CRS
) -> Window:
    bounds = array_bounds(*pixels.grid.shape, grid_transform(pixels.grid))
    west, south, east, north = Transformer.from_crs(
        crs, source_crs, always_xy=True
    ).transform_bounds(*bounds)
    corners = np.array([~dataset.transform @ (x, y) for x in (west, east) for y in (south, north)])
    size = (dataset.width, dataset.height)
    left, top = np.clip(np.floor(corners.min(axis=0)) - 1, 0, size).astype(int).tolist()
    right, bottom = np.clip(np.ceil(corners.max(axis=0)) + 1, 0, size).astype(int).tolist()
    return Window(left, top, right - left, bottom - top)

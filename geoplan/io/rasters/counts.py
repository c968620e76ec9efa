"""Resamples a raster of counts onto the area's pixels, keeping their sum."""

import re
from pathlib import Path

import numpy as np
from pyproj import CRS
from rasterio.transform import array_bounds
from rasterio.warp import Resampling, reproject

from geoplan.io.gdal.ascii_grid import check_values
from geoplan.io.gdal.files import File
from geoplan.io.gdal.rasters import open_raster
from geoplan.io.geometry.area import MOST_PIXELS
from geoplan.io.project.demand import DemandSettings
from geoplan.io.rasters.band import declaring, has_palette, read_band
from geoplan.io.rasters.heights import refuse_picture, unit_m
from geoplan.io.rasters.raster import grid_transform
from geoplan.io.rasters.windows import Cover, Part
from geoplan.model.arrays import Bools, Floats
from geoplan.model.errors import InputError
from geoplan.model.grid import Pixels
from geoplan.model.notes import Notes

RASTER_SUFFIXES = {".tif", ".tiff", ".asc", ".img", ".vrt"}
#: The square metres that a density is per, by how its unit ends.
_DENSITIES_M2 = {
    r"(/|per)(km\^?[2²]|sq(uare)?\.?(km|kilomet(re|er)))|km\^?-2": 1e6,
    r"(/|per)(ha|hectare)|ha\^?-1": 1e4,
    r"(/|per)(mi\^?[2²]|sq(uare)?\.?mi(le)?)": 1609.344**2,
    r"(/|per)(m\^?[2²]|sq(uare)?\.?(m|met(re|er)))|m\^?-2": 1.0,
}


def resample_counts(
    path: Path, settings: DemandSettings, key: str, pixels: Pixels, crs: CRS, notes: Notes
) -> tuple[Floats, Bools]:
    """Share each cell among the pixels that it overlaps, and mark those that have data."""
    if settings.column or settings.join or settings.where:
        raise InputError(f"{path}: a raster has no columns. Remove {key}.column, join and where.")
    file, grid = File(path), pixels.grid
    spread, is_known = np.zeros(grid.shape), np.zeros(grid.shape, np.uint8)
    onto = {"dst_transform": grid_transform(grid), "dst_crs": crs.to_wkt()}
    check_values(file)
    with open_raster(file, "Save it as a GeoTIFF.") as dataset:
        if not (settings.crs or dataset.crs):
            raise InputError(f"{path}: it does not say which CRS it is in. Set {key}.crs.")
        refuse_picture(dataset, file, "counts")
        unit = dataset.units[0] or ""
        if has_palette(dataset) or unit_m(unit):
            sign = (
                "a palette, as a map of classes has"
                if has_palette(dataset)
                else f'the unit "{unit}"'
            )
            notes.warn(f"{path.name} has {sign}, but is read as counts. Check {key}.file.")
        bounds_m = array_bounds(*grid.shape, grid_transform(grid))
        cover = Cover(bounds_m, crs, CRS.from_user_input(settings.crs or dataset.crs), path)
        for part in cover.parts(dataset):
            _refuse_if_large(part, path)
            counts, marks = read_band(dataset, part, float)
            _refuse_if_no_counts(counts, marks, path)
            if per_m2 := _density_m2(unit):
                counts *= _cell_areas_m2(part, cover)[:, None] / per_m2
            own = {"src_transform": part.own_transform, "src_crs": cover.crs.to_wkt()}
            share, has_data = np.zeros_like(spread), np.zeros_like(is_known)
            reproject(np.nan_to_num(counts), share, **own, **onto, resampling=Resampling.sum)
            reproject(np.isfinite(counts).view(np.uint8), has_data, **own, **onto)
            spread += share
            is_known |= has_data
    return np.where(pixels.inside, spread, 0), is_known.view(np.bool_)


def _refuse_if_large(part: Part, path: Path) -> None:
    left, top, right, bottom = part.window
    if (right - left) * (bottom - top) > MOST_PIXELS:
        raise InputError(
            f"{path}: its {right - left:,} x {bottom - top:,} cells over the area are too many to "
            f"hold (the limit is {MOST_PIXELS:,}). Sum it to a coarser raster."
        )


def _refuse_if_no_counts(counts: Floats, marks: list[float], path: Path) -> None:
    if negative := [mark for mark in marks if mark < 0] + counts[counts < 0][:1].tolist():
        raise InputError(
            f"{path}: it holds negative counts, such as {negative[0]:g}. If that marks missing "
            f"data, {declaring(negative)}."
        )
    if marks:
        raise InputError(
            f"{path}: it holds {marks[0]:g}, which is far above its other counts and usually marks "
            f"missing data. If so, {declaring(marks)}."
        )


def _density_m2(unit: str) -> float | None:
    """Return the area that a unit counts over, if it is a density.

    >>> [_density_m2(unit) for unit in ("persons per sq. km", "hab/ha", "people per pixel")]
    [1000000.0, 10000.0, None]
    """
    letters = re.sub(r"[\s_]", "", unit.casefold())
    return next((m2 for end, m2 in _DENSITIES_M2.items() if re.search(f"({end})$", letters)), None)


def _cell_areas_m2(part: Part, cover: Cover) -> Floats:
    """Return the area of the middle cell of each row."""
    left, top, right, bottom = part.window
    rows = np.arange(top, bottom + 1.0)
    cols = np.full_like(rows, (left + right - 1) // 2)
    edges = (part.transform @ (at, rows) for at in (cols, cols + 1))
    one, other = (np.array(cover.to_own.transform(x, y, direction="INVERSE")) for x, y in edges)
    rising, falling = other[:, :-1] - one[:, 1:], other[:, 1:] - one[:, :-1]
    return np.asarray(np.abs(rising[0] * falling[1] - rising[1] * falling[0]) / 2)

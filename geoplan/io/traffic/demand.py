"""Reads demand from polygons, points or a raster, and spreads it over the area's pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from rasterio.features import geometry_mask

from geoplan.io.geometry.positions import read_layer
from geoplan.io.inputs import Inputs
from geoplan.io.project.demand import DemandSettings
from geoplan.io.project.sources import Join
from geoplan.io.rasters.counts import RASTER_SUFFIXES, resample_counts
from geoplan.io.rasters.raster import grid_transform
from geoplan.io.tables.sources import read_table
from geoplan.io.tables.table import Table
from geoplan.model.arrays import Bools, Floats
from geoplan.model.demand import Demand
from geoplan.model.errors import InputError, listing
from geoplan.model.grid import Pixels
from geoplan.model.notes import Notes
from geoplan.model.units import percent
from geoplan.planning.spreading import spread_points, spread_polygons

_USERS_PER_KM2 = 50
#: A smaller share of the area with no data is only the edges of two layers that differ a little.
_SMALLEST_GAP = 0.02

#: From a part of the area and its pixels to a raster of counts.
Spreader = Callable[[shapely.Geometry, Pixels], Floats]


@dataclass
class _Gaps:
    """Keeps one warning up to date, of how much has no data in the pixels seen so far."""

    key: str
    notes: Notes
    n_pixels: int = 0
    n_unknown: int = 0
    warning: str = ""

    def add(self, pixels: Pixels, is_known: Bools) -> None:
        self.n_pixels += int(pixels.inside.sum())
        self.n_unknown += int((pixels.inside & ~is_known).sum())
        if self.warning in self.notes.warnings:
            self.notes.warnings.remove(self.warning)
        if self.n_unknown > _SMALLEST_GAP * self.n_pixels:
            share = percent(self.n_unknown / self.n_pixels, 0)
            self.warning = (
                f"{self.key}.file has no data for {share} of the "
                "area, so all users are put in the rest. If people live there, give a file that "
                "covers it, or plan a smaller area."
            )
            self.notes.warn(self.warning)


def read_demand(
    settings: DemandSettings,
    key: str,
    inputs: Inputs,
    area: shapely.Geometry,
    pixels: Pixels,
    crs: CRS,
) -> Demand:
    """Return the users in each pixel. They add up to `users`, or else to the file's counts."""
    notes, users = inputs.notes, settings.users
    counts = demand_counts(settings, key, inputs, area, pixels, crs)
    total = counts.sum()
    if users is None and settings.file is None:
        users = total
        notes.assume(f"{_USERS_PER_KM2} users per km² are active at the busy hour ({key}.users).")
    elif users is None:
        users = total
        notes.assume(f"All {total:,.0f} people counted are active at once ({key}.users).")
    if "rate_mbps" not in settings.model_fields_set:
        notes.assume(f"Each user asks for {settings.rate_mbps:g} Mbit/s ({key}.rate_mbps).")
    return Demand(pixels.pack((counts * (users / total)).astype(np.float32)), settings.rate_mbps)


def demand_counts(
    settings: DemandSettings,
    key: str,
    inputs: Inputs,
    area: shapely.Geometry,
    pixels: Pixels,
    crs: CRS,
) -> Floats:
    """Return a raster of the file's own counts."""
    counts = demand_spreader(settings, key, inputs, area, crs)(area, pixels)
    if not counts.sum() > 0:
        raise InputError(
            f"{key}.file holds no demand inside the area. Check {key}.column and {key}.crs."
        )
    return counts


def demand_spreader(
    settings: DemandSettings, key: str, inputs: Inputs, area: shapely.Geometry, crs: CRS
) -> Spreader:
    """Read a demand once, to be spread over the area or over any part of it."""
    if settings.file is None:
        if settings.column or settings.join:
            raise InputError(f"{key}: column and join need a file. Set {key}.file.")
        if getattr(settings, "counters", None) is None:
            inputs.notes.assume(f"Users are spread evenly over the area ({key}.file).")
        return lambda _, pixels: np.where(
            pixels.inside, _USERS_PER_KM2 * pixels.grid.size_m**2 / 1e6, 0
        )
    if isinstance(settings.file, Path) and settings.file.suffix.lower() in RASTER_SUFFIXES:
        path = inputs.open(settings.file, key)
        gaps = _Gaps(key, inputs.notes)

        def spread(_: shapely.Geometry, pixels: Pixels) -> Floats:
            counts, is_known = resample_counts(path, settings, key, pixels, crs, inputs.notes)
            gaps.add(pixels, is_known)
            return counts

        return spread
    return _from_features(settings, key, inputs, area, crs)


def _from_features(
    settings: DemandSettings, key: str, inputs: Inputs, area: shapely.Geometry, crs: CRS
) -> Spreader:
    table = read_layer(settings, key, inputs, crs)
    shapely.prepare(area)
    near = shapely.intersects(area, table.frame.geometry.to_numpy())
    if settings.join:
        # Shapes that share a key share its count, so those outside the area still take their part.
        keys = table.text(table.require(settings.join.on, f"{key}.join.on"))
        near |= keys.isin(keys[near].dropna()).to_numpy()
    table = table.with_frame(table.frame[near])
    shapes = table.frame.geometry.to_numpy()
    dimensions = shapely.get_dimensions(shapes)
    table.refuse(dimensions == 1, None, "demand cannot be a line. Give points or polygons")

    if settings.column is None:
        if settings.join or (dimensions == 2).any():
            raise InputError(f"{table.label}: set {key}.column to the column that holds counts.")
        inputs.notes.assume(f"Each point of the demand counts for one ({key}.column).")
        counts = np.ones(len(shapes))
    elif settings.join:
        counts = _joined_counts(table, settings.join, settings.column, inputs)
    else:
        counts = _counts(table, settings.column, key, inputs).to_numpy()

    is_point = dimensions == 0
    if not is_point.all():
        inputs.notes.assume(f"Demand is spread evenly within each of its polygons ({key}.file).")
    tree, gaps = shapely.STRtree(shapes), _Gaps(key, inputs.notes)

    def spread(part: shapely.Geometry, pixels: Pixels) -> Floats:
        shapely.prepare(part)
        held = np.sort(tree.query(part))
        points, polygons = held[is_point[held]], held[~is_point[held]]
        if not is_point.any():
            grid, is_known = pixels.grid, np.zeros_like(pixels.inside)
            if len(polygons):
                is_known = geometry_mask(
                    shapes[polygons], grid.shape, grid_transform(grid), invert=True
                )
            gaps.add(pixels, is_known)
        raster = spread_points(shapes[points], counts[points], part, pixels)
        return raster + spread_polygons(shapes[polygons], counts[polygons], part, pixels)

    return spread


def _counts(table: Table, column: str, key: str, inputs: Inputs) -> pd.Series:
    counts = table.counts(table.require(column, f"{key}.column"), inputs.notes, of_people=True)
    table.refuse(counts.isna(), column, "is not a count. Write 0 where there is no demand")
    return counts


def _joined_counts(shapes: Table, join: Join, column: str, inputs: Inputs) -> Floats:
    """Return each shape's count from another table."""
    key = f"{shapes.key}.join"
    table = read_table(join, key, inputs)
    wanted = shapes.text(join.on)
    table = table.with_frame(table.frame[table.text(table.require(join.on, f"{key}.on")).notna()])
    held = table.text(join.on)
    shapes.refuse(
        ~wanted.astype(object).isin(held.to_numpy()),  # Arrow takes its values one by one
        join.on,
        f"is not in {table.label}, whose keys run {listing(held.head(3))}. Add a row for it",
    )
    table = table.with_frame(table.frame[held.isin(wanted)])
    held = table.text(join.on)
    table.refuse(held.duplicated(), join.on, f"is there twice. Choose rows with {key}.where")
    counts = wanted.map(_counts(table, column, shapes.key, inputs).set_axis(held)).astype(float)
    size = shapes.frame.area.where(shapes.frame.area > 0, 1)
    return np.asarray(counts * size / size.groupby(wanted).transform("sum"), dtype=float)

"""Reads building footprints, and settles the height of each."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoplan.io.geometry.positions import locate, reproject, without_unplaced
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import BuildingSettings
from geoplan.io.tables.sources import read_table
from geoplan.io.tables.table import Table, plain_name
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes
from geoplan.model.units import FOOT_M, percent

#: Ours, then OpenStreetMap's and Overture's, then Ordnance Survey's. All are above the ground.
_HEIGHTS = (
    *(
        "height_m",
        "height_ft",
        "height_feet",
        "height",
        "building:height",
        "building_height",
        "est_height",
    ),
    *("relhmax", "height_relativemax_m", "relativeheightmaximum", "relh2"),
)
_LEVELS = (
    *("levels", "building:levels", "building_levels", "num_floors"),
    *("numberoffloors", "floors", "storeys"),
)
_MOST_HEIGHT_M, _MOST_LEVELS = 1000, 200
_QUANTITY = re.compile(
    r"(\d+(?:[.,]\d+)?)\s*(?:(m|metres?|meters?)|(ft|feet|')\s*(?:(\d+)\s*(?:\"|in))?)?"
)
#: The streets around the outermost buildings are taken to be known too.
_FRINGE_M = 25


@dataclass(frozen=True)
class Footprints:
    """The buildings near an area, and the ground that their source covers."""

    table: Table
    height_m: Floats
    extent: shapely.Geometry


def read_buildings(
    settings: BuildingSettings, inputs: Inputs, crs: CRS, area: shapely.Geometry, margin_m: float
) -> Footprints:
    """Return the footprints in the area and its margin."""
    table = without_unplaced(read_table(settings, "buildings", inputs), inputs.notes)
    table = locate(table, settings.crs, crs, inputs.notes)
    bare_m = _height_unit_m(table, inputs.notes)
    table = reproject(table, crs)
    is_polygon = table.frame.geom_type.isin(["Polygon", "MultiPolygon"]) & (table.frame.area > 0)
    if not is_polygon.any():
        raise InputError(
            f"{table.label}: it has no polygons, so no footprints. Check buildings.file and "
            "buildings.layer."
        )
    if not is_polygon.all():
        inputs.notes.warn(
            f"Some buildings are not polygons, and are left out: {table.row_word}s "
            f"{listing(table.frame.index[~is_polygon])}."
        )
    frame = table.frame[is_polygon]
    if not frame.intersects(area).any():
        raise InputError(
            f"{table.label}: none of its {len(frame):,} buildings is in the area. Check "
            "buildings.crs and buildings.where."
        )
    extent = shapely.geometrycollections(frame.geometry.to_numpy()).convex_hull.buffer(_FRINGE_M)
    if (beyond := 1 - extent.intersection(area).area / area.area) > 0.01:
        inputs.notes.warn(
            f"{percent(beyond, 0)} of the area is beyond the buildings' extent. Users there count "
            "as outdoors, but for demand.indoor_share, and no building there blocks a path."
        )
    table = table.with_frame(frame[frame.intersects(area.envelope.buffer(margin_m + _FRINGE_M))])
    return Footprints(table, _heights_m(table, settings, bare_m, inputs.notes), extent)


def quantity(text: str, bare_m: float = 1) -> float:
    """Return a height in metres or a count of levels: the greatest of several, or NaN.

    A number with no unit is in units of `bare_m`.

    >>> [quantity(text) for text in ("12 m", "3;4", "7,5", "10 ft", "tall")]
    [12.0, 4.0, 7.5, 3.048, nan]
    """
    values = []
    for part in re.split(r";|(?<=\d)\s*-|,\s", text.casefold()):
        if not (match := _QUANTITY.fullmatch(part.strip())):
            return np.nan
        value = float(match[1].replace(",", "."))
        unit_m = FOOT_M if match[3] else 1 if match[2] else bare_m
        values.append((value + int(match[4] or 0) / 12) * unit_m)
    return max(values)


def _height_unit_m(table: Table, notes: Notes) -> float:
    """Return the unit of the heights whose column names none: that of the vertical CRS."""
    axes = table.frame.crs.axis_info
    if len(axes) > 2:
        return float(axes[2].unit_conversion_factor)
    is_in_feet = table.frame.crs.is_projected and axes[0].unit_conversion_factor != 1
    if is_in_feet and (own := table.find(*_HEIGHTS)) and _named_unit_m(own) is None:
        notes.warn(
            f"The buildings are mapped in {axes[0].unit_name}, but {own} is read as metres. Say "
            f'which it is in: buildings.columns = {{ height_ft = "{own}" }}, or height_m.'
        )
    return 1


def _named_unit_m(column: str) -> float | None:
    name = plain_name(column)
    return FOOT_M if name.endswith(("ft", "feet")) else 1 if name.endswith(("tm", "xm")) else None


def _heights_m(table: Table, settings: BuildingSettings, bare_m: float, notes: Notes) -> Floats:
    stated_m = _first_of(table, _HEIGHTS, _MOST_HEIGHT_M, notes, bare_m)
    height_m = stated_m.fillna(_first_of(table, _LEVELS, _MOST_LEVELS, notes) * settings.level_m)
    of_all = f"of the {len(height_m):,} buildings"
    if n_by_levels := (stated_m.isna() & height_m.notna()).sum():
        notes.assume(
            f"For {n_by_levels:,} {of_all}, height is levels times {settings.level_m:g} m "
            "(buildings.level_m)."
        )
    if n_unknown := height_m.isna().sum():
        notes.assume(
            f"For {n_unknown:,} {of_all}, with no height or levels, height is "
            f"{settings.default_height_m:g} m (buildings.default_height_m)."
        )
    if height_m.isna().all() and "default_height_m" not in settings.model_fields_set:
        notes.warn(
            "No building has a height or levels. Name their column in buildings.columns, as "
            "height_m, height_ft or levels."
        )
    return np.array(height_m.fillna(settings.default_height_m), float)


def _first_of(
    table: Table, names: tuple[str, ...], most: float, notes: Notes, bare_m: float = 1
) -> pd.Series:
    """Return each row's first usable value. Mapped data always has a few that are not."""
    found = pd.Series(np.nan, table.frame.index)
    for own in dict.fromkeys(filter(None, map(table.find, names))):
        text, unit_m = table.text(own), _named_unit_m(own) or bare_m
        values = text.map({each: quantity(each, unit_m) for each in text.dropna().unique()}).astype(
            float
        )
        values = values.where((values > 0) & (values <= most))
        if (bad := text.notna() & values.isna() & found.isna()).any():
            notes.warn(
                f"The buildings' {own} is passed over where it is not a number above 0 and up to "
                f'{most:g}, such as "{text[bad].iloc[0]}": {table.row_word}s '
                f"{listing(text.index[bad])}."
            )
        found = found.fillna(values)
    return found

"""The ways in which a table's columns give positions."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoplan.io.geometry.angles import Axis, parse_angle, parse_pair
from geoplan.io.geometry.crs import IRISH_GRID, NATIONAL_GRID, transformed
from geoplan.io.geometry.grid_names import grid_named_in, grid_stated_in, without_grid
from geoplan.io.geometry.gridref import parse_grid_reference, parse_irish_grid_reference
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import extra_words, letters, mentions, original
from geoplan.model.arrays import Floats
from geoplan.model.notes import Notes


class _Axis(NamedTuple):
    """The names of a coordinate's column, and the words that one may be made of."""

    names: tuple[str, ...]
    words: tuple[str, ...]
    also: str

    def column(self, table: Table) -> str | None:
        if own := table.find(*self.names):
            return own
        also = self.also.split()
        extras = {
            name: extra
            for word in self.words
            for name in table.frame.columns
            if (extra := extra_words(without_grid(name), word, also)) is not None
        }
        best = min(extras, key=lambda name: len(extras[name]), default=None)
        return table.find(original(best)) if best else self._likely(table)

    def _likely(self, table: Table) -> str | None:
        """Return the one column that has a coordinate's word among others, and values to match."""
        word = self.words[0]
        if word in ("x", "y"):  # as in "NZTM_E"
            named = (name for name in table.frame.columns if grid_named_in(name))
            fits = [n for n in named if letters(without_grid(n)) == self.words[1][0]]
        else:
            way = {"longitude": "east", "latitude": "north"}.get(word, word)
            named = (n for n in table.frame.columns if word in mentions(n) or _is_way(n, way))
            fits = [n for n in named if "other" not in mentions(n) and _holds_degrees(table, n)]
        return fits[0] if len(fits) == 1 else None


_OF = "site station cell sector antenna tower enodeb coordinate"
_OF_DEGREES = f"{_OF} deg decimal wgs84"
_LON = _Axis(("lon", "longitude", "lng", "long"), ("longitude",), f"{_OF_DEGREES} x east")
_LAT = _Axis(("lat", "latitude"), ("latitude",), f"{_OF_DEGREES} y north")
_LON_DMS, _LAT_DMS = (_Axis((), (f"{axis.words[0]} dms",), axis.also) for axis in (_LON, _LAT))
_X = _Axis(("x", "easting"), ("x", "easting", "east coordinate"), f"{_OF} m grid wgs84 x")
_Y = _Axis(("y", "northing"), ("y", "northing", "north coordinate"), f"{_OF} m grid wgs84 y")
_LON_FIRST_NAMES = ("lon_lat", "long_lat", "lng_lat", "lon,lat", "lon/lat")
_LAT_FIRST_NAMES = ("lat_lon", "lat_long", "lat_lng", "lat,lon", "lat,long", "lat/lon", "lat/long")
_PAIR_NAMES = ("coordinates", "coords", "position", "location", "gps", "geo_point_2d")
_REFERENCE_NAMES = ("grid_reference", "grid_ref", "ngr", "os_grid_ref", "osgr", "site_ngr")
_SHAPE_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "geo_shape", "geojson")

_BLANKS = {"nan", "na", "n/a", "#n/a", "null", "none", "-"}
_WKT_START = r"(?i)(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
#: Open-data portals put GeoJSON in a column, and Python prints it with single quotes.
_JSON_START = r"""\{.*["']coordinates["']"""
#: This many values tell whether a column named "location" holds positions or addresses.
_SAMPLE = 200


class Form(NamedTuple):
    """Each row's position as some columns give it, NaN where they are blank."""

    name: str
    xy: Floats
    crs: CRS | None


def position_columns(table: Table) -> dict[str, str]:
    """Return the columns that may place a table's rows, by our name for each."""
    if isinstance(table.frame, gpd.GeoDataFrame) and "geometry" in table.frame:
        return {"position": "geometry"}
    if own := _shape_column(table):
        return {"position": own}
    found: dict[str, str] = {}
    for pair in (
        {"lon": _LON, "lat": _LAT},
        {"lon_dms": _LON_DMS, "lat_dms": _LAT_DMS},
        {"x": _X, "y": _Y},
    ):
        owns = {ours: own for ours, axis in pair.items() if (own := axis.column(table))}
        if len(owns) == len(pair):
            found |= owns
    if not found.keys() & {"lon", "lon_dms"} and (own := _pair_column(table)):
        found["position"] = own
    if own := table.find(*_REFERENCE_NAMES):
        found["grid_reference"] = own
    return found


def degree_forms(table: Table, crs: CRS, notes: Notes) -> list[Form]:
    """Return the forms that are in longitude and latitude."""
    forms = []
    for lon_axis, lat_axis in ((_LON, _LAT), (_LON_DMS, _LAT_DMS)):
        if (lon := lon_axis.column(table)) and (lat := lat_axis.column(table)):
            xy = np.column_stack(
                [_angles(table, lon, "longitude"), _angles(table, lat, "latitude")]
            )
            forms.append(Form(f"{lon}/{lat}", xy, crs))
    if forms or (own := _pair_column(table)) is None:
        return forms
    if own == table.find(*_PAIR_NAMES) and not _sample(table, own).str.startswith("{").all():
        notes.assume(f'In {table.key}, "{own}" gives the latitude, then the longitude.')
    text = _text(table, own)
    xy = _parsed(text, partial(parse_pair, lon_first=own == table.find(*_LON_FIRST_NAMES)))
    unread = text.notna() & np.isnan(xy[:, 0])
    table.refuse(unread, own, 'is not a position. Write it as in "51.5, -0.12"')
    return [Form(own, xy, crs)]


def grid_form(table: Table, crs: CRS | None, notes: Notes) -> Form | None:
    """Return the form in x and y, if there is one."""
    if (x := _X.column(table)) and (y := _Y.column(table)):
        xy = np.column_stack([table.numbers(x, thousands=True), table.numbers(y, thousands=True)])
        if crs is None and (crs := grid_named_in(x) or grid_stated_in(table)):
            notes.assume(f'The column "{x}" of {table.key} is in {crs.name}.')
        return Form(f"{x}/{y}", xy, crs)
    return None


def reference_form(table: Table, *, alone: bool) -> list[Form]:
    """Return the form in grid references, if any. Beside another, it may be of some other grid."""
    if (own := table.find(*_REFERENCE_NAMES)) is None:
        return []
    text = _text(table, own)
    xy, irish = _parsed(text, parse_grid_reference), _parsed(text, parse_irish_grid_reference)
    is_british, is_irish = ~np.isnan(xy[:, 0]), ~np.isnan(irish[:, 0])
    if not (is_british | is_irish).any() and (not alone or _X.column(table)):
        return []
    table.refuse(
        text.notna() & ~is_british & ~is_irish,
        own,
        "is not a British or Irish grid reference. Write its letters and 6, 8 or 10 digits",
    )
    if not is_british.any():
        return [Form(own, irish, CRS(IRISH_GRID))]
    xy[is_irish] = transformed(irish[is_irish], IRISH_GRID, NATIONAL_GRID)
    return [Form(own, xy, CRS(NATIONAL_GRID))]


def shapes_in(table: Table) -> gpd.GeoSeries | None:
    """Return the shapes of a column of well-known text or GeoJSON, if there is one."""
    if (own := _shape_column(table)) is None:
        return None
    text = _text(table, own)
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.from_wkt(text.to_numpy(object, na_value=None), on_invalid="ignore")
    if (is_json := text.str.match(_JSON_START, na=False).to_numpy()).any():
        as_json = text[is_json].str.replace("'", '"').str.replace("None", "null")
        shapes[is_json] = shapely.from_geojson(as_json.to_numpy(object), on_invalid="ignore")
    unread = text.notna() & shapely.is_missing(shapes)
    table.refuse(unread, None, f'{own} is not well-known text. Write it as in "POINT (1 52)"')
    return gpd.GeoSeries(shapely.force_2d(shapes), index=table.frame.index)


def _shape_column(table: Table) -> str | None:
    named = filter(None, map(table.find, (*_SHAPE_NAMES, *_PAIR_NAMES)))
    start = f"{_WKT_START}|{_JSON_START}"
    return next((own for own in named if _sample(table, own).str.match(start).any()), None)


def _pair_column(table: Table) -> str | None:
    named = filter(None, map(table.find, _PAIR_NAMES))
    likely = (own for own in named if any(map(parse_pair, _sample(table, own))))
    return table.find(*_LON_FIRST_NAMES, *_LAT_FIRST_NAMES) or next(likely, None)


def _is_way(name: str, way: str) -> bool:
    """Know "East (WGS84)". A bare "East" may be on a local grid."""
    return bool(extra_words(name, way, ["wgs84", "deg", "decimal", "dms"]))


def _holds_degrees(table: Table, own: str) -> bool:
    values = _sample(table, own)
    is_fine = values.str.contains(r"[.,]\d{3}|\d\D{1,2}\d\d?\D{1,2}\d")
    angles = (parse_angle(v, "longitude") or parse_angle(v, "latitude") for v in values)
    return bool(is_fine.any()) and all(angle and abs(angle) <= 180 for angle in angles)


def _sample(table: Table, own: str) -> pd.Series:
    return _text(table, own).dropna().head(_SAMPLE)


def _text(table: Table, own: str) -> pd.Series:
    text = table.text(own)
    return text.mask(text.str.casefold().isin(_BLANKS))


def _angles(table: Table, own: str, axis: Axis) -> Floats:
    if pd.api.types.is_numeric_dtype(table.frame[own]):
        return np.asarray(table.numbers(own))
    values = pd.to_numeric(table.frame[own], errors="coerce").astype(float).to_numpy(copy=True)
    is_spelt = ~np.isfinite(values)
    spelt = table.with_frame(table.frame.loc[is_spelt, [own]])
    text = _text(spelt, own)
    values[is_spelt] = text.map({t: parse_angle(t, axis) for t in text.dropna().unique()})
    unread = text.notna() & np.isnan(values[is_spelt])
    other: Axis = "latitude" if axis == "longitude" else "longitude"
    swapped = np.array([parse_angle(value, other) is not None for value in text[unread]], bool)
    spelt.with_frame(spelt.frame[unread]).refuse(
        swapped, own, f"is a {other}. Check that the columns are not swapped"
    )
    example = "0°07'39\"W" if axis == "longitude" else "51°30'26\"N"
    spelt.refuse(unread, own, f"is not a number. Write decimal degrees, or as in {example}")
    return np.asarray(values)


def _parsed(text: pd.Series, parse: Callable[[str], tuple[float, float] | None]) -> Floats:
    codes, distinct = pd.factorize(text)
    nowhere = (np.nan, np.nan)
    # A blank's code is -1, which picks the last.
    return np.asarray(np.array([*(parse(value) or nowhere for value in distinct), nowhere])[codes])

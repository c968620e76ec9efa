"""Finds the columns of a table that give positions."""

from contextlib import suppress
from typing import NamedTuple

import geopandas as gpd
import pandas as pd

from geoplan.io.geometry.angles import Axis, parse_angle, parse_pair
from geoplan.io.geometry.grid_names import grid_named_in, without_grid
from geoplan.io.geometry.position_parts import filled_text, is_part, parts_of, without_side
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import extra_words, mentions, original
from geoplan.model.errors import InputError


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
            if (extra := extra_words(without_grid(without_side(table, name)), word, also))
            is not None
        }
        best = min(extras, key=lambda name: len(extras[name]), default=None)
        return table.find(original(best)) if best else self._likely(table)

    def _likely(self, table: Table) -> str | None:
        """Return the one column that has a coordinate's word among others, and values to match."""
        word = self.words[0]
        if word in ("x", "y"):  # as in "NZTM_E"
            named = (name for name in table.frame.columns if grid_named_in(name))
            way = self.words[1].removesuffix("ing")
            fits = [
                n for n in named if extra_words(without_grid(n), way, ["wgs84", "m"]) is not None
            ]
        else:
            way = {"longitude": "east", "latitude": "north"}.get(word, word)
            like = (n for n in table.frame.columns if word in mentions(n) or _is_way(n, way))
            fits = [n for n in like if "other" not in mentions(n)]
            split = [n for n in fits if _has_minutes(table, n)]
            fits = split or [n for n in fits if _holds_degrees(table, n)]
        return fits[0] if len(fits) == 1 else None


_OF = "site station cell sector antenna tower enodeb coordinate"
_OF_DEGREES = f"{_OF} deg decimal wgs84"
LON = _Axis(("lon", "longitude", "lng", "long"), ("longitude",), f"{_OF_DEGREES} x east")
LAT = _Axis(("lat", "latitude"), ("latitude",), f"{_OF_DEGREES} y north")
LON_DMS, LAT_DMS = (_Axis((), (f"{axis.words[0]} dms",), axis.also) for axis in (LON, LAT))
X = _Axis(("x", "easting"), ("x", "easting", "east coordinate"), f"{_OF} m grid wgs84 x")
Y = _Axis(("y", "northing"), ("y", "northing", "north coordinate"), f"{_OF} m grid wgs84 y")
_AXES: dict[str, Axis] = {"lon": "longitude", "lat": "latitude"}
PAIR_NAMES = ("coordinates", "coords", "position", "location", "gps", "geo_point_2d")
REFERENCE_NAMES = ("grid_reference", "grid_ref", "ngr", "os_grid_ref", "osgr", "site_ngr")
_SHAPE_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "geo_shape", "geojson")

_WKT_START = r"(?i)(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
#: Open-data portals put GeoJSON in a column, and Python prints it with single quotes.
JSON_START = r"""\{.*["']coordinates["']"""
#: This many values tell whether a column named "location" holds positions or addresses.
_SAMPLE = 200


def position_columns(table: Table) -> dict[str, str]:
    """Return the columns that may place a table's rows, by our name for each."""
    if isinstance(table.frame, gpd.GeoDataFrame) and "geometry" in table.frame:
        return {"position": "geometry"}
    if own := shape_column(table):
        return {"position": own}
    found: dict[str, str] = {}
    for pair in (
        {"lon": LON, "lat": LAT},
        {"lon_dms": LON_DMS, "lat_dms": LAT_DMS},
        {"x": X, "y": Y},
    ):
        owns = {ours: own for ours, axis in pair.items() if (own := axis.column(table))}
        if len(owns) == len(pair):
            found |= owns
    for ours in filter(found.__contains__, _AXES):
        parts = parts_of(table, found[ours], _AXES[ours])
        found |= {f"{ours}_{part}": own for part, own in parts.items()}
    if not found.keys() & {"lon", "lon_dms"} and (own := pair_column(table)):
        found["position"] = own
    if own := table.find(*REFERENCE_NAMES):
        found["grid_reference"] = own
    return found


def part_columns(table: Table) -> list[str]:
    """Return the columns that hold the minutes, seconds and hemispheres of positions."""
    ends = ("_minutes", "_seconds", "_side")
    with suppress(InputError):  # which is raised again when the positions are read
        return [own for ours, own in position_columns(table).items() if ours.endswith(ends)]
    return []


def shape_column(table: Table) -> str | None:
    named = filter(None, map(table.find, (*_SHAPE_NAMES, *PAIR_NAMES)))
    start = f"{_WKT_START}|{JSON_START}"
    return next((own for own in named if sample(table, own).str.match(start).any()), None)


def pair_column(table: Table) -> str | None:
    named = filter(None, map(table.find, PAIR_NAMES))
    likely = (own for own in named if any(map(parse_pair, sample(table, own))))
    also = [*LON.also.split(), "north", "y"]
    both = (
        n for n in table.frame.columns if extra_words(n, "longitude latitude", also) is not None
    )
    return next(both, None) or next(likely, None)


def _is_way(name: str, way: str) -> bool:
    """Know "East (WGS84)". A bare "East" may be on a local grid."""
    return bool(extra_words(name, way, ["wgs84", "deg", "decimal", "dms"]))


def _has_minutes(table: Table, own: str) -> bool:
    axis: Axis = "latitude" if "latitude" in mentions(own) else "longitude"
    return is_part(own, "degrees") and "minutes" in parts_of(table, own, axis)


def _holds_degrees(table: Table, own: str) -> bool:
    values = sample(table, own)
    is_fine = values.str.contains(r"[.,]\d{3}|\d\D{1,2}\d\d?\D{1,2}\d")
    angles = (parse_angle(v, "longitude") or parse_angle(v, "latitude") for v in values)
    return bool(is_fine.any()) and all(angle and abs(angle) <= 180 for angle in angles)


def sample(table: Table, own: str) -> pd.Series:
    return filled_text(table, own).dropna().head(_SAMPLE)

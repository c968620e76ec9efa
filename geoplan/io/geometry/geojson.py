"""Reads GeoJSON in whatever form a tool wrote it.

GDAL is fast, but it skips in silence what it does not expect, and fetches a linked CRS. So it gets
a file as it stands only where that is safe, and is believed only if every feature comes back. Any
other file is parsed here first, and rewritten as one plain FeatureCollection.
"""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geoplan.io.geometry.antimeridian import within_180
from geoplan.io.geometry.gis_layers import read_gis
from geoplan.io.geometry.properties import LONG_INTEGER, in_one_case, integer_or_text, is_unnamed
from geoplan.io.project.sources import OptionalSource
from geoplan.io.tables.table import Table, plain_name
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes

_Object = dict[str, Any]

_SHAPES = {"point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon"}
_OBJECT_START = re.compile(rb"[\s\x1e]*(?:\w+\()?\{")
_NAMED_CRS = re.compile(
    rb'"crs"\s*:\s*(?:null|\{\s*"type"\s*:\s*"name"\s*,\s*"properties"\s*:\s*\{[^{}]*\}\s*\})'
)
#: Escaped letters could spell it too.
_ANY_CRS = (rb'"crs\b', rb"'crs\b", rb"\\u00[4-7]")
#: RFC 8142 starts each item with a record separator.
_BETWEEN_ITEMS = re.compile(r"[\s\x1e]*")
#: Three times round the world. A longitude beyond is no longer a panned map's.
_FARTHEST_DEG = 1260


def read_geojson(
    text: str, label: str, source: OptionalSource, key: str, notes: Notes, *, times_as_text: bool
) -> pd.DataFrame:
    """Return a row for each feature."""

    def read(content: bytes, layer: str | int | None = 0) -> pd.DataFrame:
        options = {"ARRAY_AS_STRING": "YES", "DATE_AS_STRING": "YES" if times_as_text else "NO"}
        with warnings.catch_warnings():
            # These are of what is mended: open rings, repeated ids, a fourth number, mixed types.
            warnings.simplefilter("ignore")
            return read_gis(content, label, layer, key, **options)

    content, frame = text.encode(), None
    # GDAL's driver for sequences cannot leave times as text.
    if _is_safe(content) and (b'"features"' in content or not times_as_text):
        with suppress(InputError):
            frame = read(content)
    wants_id = _names_id(source) and (frame is None or "id" not in map(plain_name, frame))
    if (
        frame is None
        or wants_id
        or (is_unnamed(frame) and b'"id"' in content)
        or not _is_whole(frame, content)
    ):
        items = _parse(text, label, source, key, notes)
        if len(items) == 1 and _is_dialect(items[0]):
            return read(json.dumps(items[0]).encode(), source.layer)
        whole = _collection(items, label, source, key, wants_id=wants_id)
        frame = read(json.dumps(whole).encode())
        ids = [feature.get("id") for feature in whole["features"]]
        if len(ids) == len(frame) and any(n is not None for n in ids) and is_unnamed(frame):
            frame.insert(0, "id", pd.Series(ids, dtype=object).convert_dtypes())
        # A faulty row that may yet be left out is refused later, if it is not.
        if not (source.where or getattr(source, "skip_invalid", False)):
            _refuse_unread(frame, whole["features"], label, key)
    frame = in_one_case(frame)
    if frame.geometry.isna().all():
        return pd.DataFrame(frame.drop(columns="geometry")) if frame.shape[1] > 1 else frame
    if CRS(source.crs or frame.crs or "EPSG:4326").is_geographic:
        return _unpanned(frame, key, notes)
    return frame


def _is_safe(content: bytes) -> bool:
    """Tell whether this is JSON whose only CRS, if any, is a named one of the whole."""
    if not _OBJECT_START.match(content) or LONG_INTEGER.search(content):
        return False
    lower = content.lower()
    start, end = max(lower.find(b'"features"'), 0), lower.rfind(b"]") + 1
    parts = _NAMED_CRS.sub(b"", lower[:start] + lower[end:]), memoryview(lower)[start:end]
    return not any(re.search(pattern, part) for pattern in _ANY_CRS for part in parts)


def _is_whole(frame: pd.DataFrame, content: bytes) -> bool:
    """Tell whether there is a row for each feature in the text, and a shape for each geometry."""
    starts = re.findall(rb'"geometry"\s*:\s*(.)', content)
    return (
        0 < len(frame) == len(starts) == content.count(b'"Feature"')
        and "geometry" in frame
        and frame.geometry.isna().sum() == starts.count(b"n")
        and content.rstrip().endswith((b"}", b")"))
    )


def _names_id(source: OptionalSource) -> bool:
    """Tell whether a setting needs the features' ids. GDAL gives a column only to text ones."""
    on = getattr(getattr(source, "join", None) or source, "on", "")
    return "id" in map(plain_name, (on, *source.where, *source.columns.values()))


def _parse(text: str, label: str, source: OptionalSource, key: str, notes: Notes) -> list[Any]:
    """Return the JSON values that follow one another in a text, without any linked CRS."""

    def unlinked(members: _Object) -> _Object:
        for name, value in members.items():
            # GDAL takes a name in any case, and up to its first NUL.
            is_crs = isinstance(value, dict) and name.lower().partition("\0")[0] == "crs"
            if is_crs and _kind(value) in ("name", "epsg", "ogc"):
                members[name] = {"type": value["type"], "properties": value.get("properties")}
            elif is_crs:
                members[name] = None
                if source.crs is None:
                    notes.warn(
                        f"The file of {key} links to its CRS, or names none. Links are not "
                        f"followed: if it is not in WGS84 degrees, set {key}.crs."
                    )
        return members

    decoder = json.JSONDecoder(object_hook=unlinked, parse_int=integer_or_text, strict=False)
    items, end = [], 0
    try:
        while (gap := _BETWEEN_ITEMS.match(text, end)) and gap.end() < len(text):
            item, end = decoder.raw_decode(text, gap.end())
            items.append(item)
    except json.JSONDecodeError as error:
        near = " ".join(text[error.pos : error.pos + 20].split())
        fault = f"{error.msg.removesuffix(' at')} at {near}" if near else "it ends too soon"
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno}: cannot be read as JSON "
            f"({fault}). Correct it there, or export it again."
        ) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{label}: cannot be read as JSON ({error}). Export it again.") from None
    return items


def _kind(item: Any) -> str:
    return str(item.get("type", "")).lower() if isinstance(item, dict) else ""


def _is_dialect(item: Any) -> bool:
    """Know TopoJSON, Esri JSON and JSON-FG, for which GDAL has other drivers."""
    marks = {"topology": "objects", "": "geometryType"}
    return isinstance(item, dict) and marks.get(_kind(item), "coordRefSys") in item


def _collection(
    items: list[Any], label: str, source: OptionalSource, key: str, *, wants_id: bool
) -> _Object:
    """Return everything as one FeatureCollection, with the CRS that its parts name."""
    features, named = [], {}
    for number, (feature, crs) in enumerate(_features(items, None), start=1):
        if not isinstance(feature, dict) or not (
            _kind(feature) == "feature" or "geometry" in feature
        ):
            place = label if feature is items[0] else f"{label}, feature {number}"
            held = json.dumps(feature, ensure_ascii=False)
            raise InputError(
                f"{place}: this is JSON, but not a GeoJSON feature or geometry: {held[:60]}"
                f"{' ..' if held[60:] else ''}. Export it as GeoJSON, or a plain table as CSV."
            )
        own = feature.get("properties")
        if wants_id and "id" in feature:
            feature["properties"] = {"id": feature["id"]} | (own if isinstance(own, dict) else {})
        features.append(feature | {"type": "Feature"})
        if isinstance(crs, dict):
            named[str(crs["properties"])] = crs
    if len(named) > 1 and source.crs is None:
        raise InputError(
            f"{label}: its features name different CRSs: {listing(named)}. Export them in one or, "
            f"if these are the same, set {key}.crs."
        )
    if not features:
        raise InputError(f"{label}: it holds no rows. Check {key}.file.")
    crs = next(iter(named.values()), None)
    return {"type": "FeatureCollection", "crs": crs, "features": features}


def _features(items: list[Any], outer_crs: Any) -> Iterator[tuple[Any, Any]]:
    """Yield what stands for each feature, and the outermost CRS that is named around it."""
    for item in items:
        if isinstance(item, list):
            yield from _features(item, outer_crs)
        elif isinstance(item, dict):
            crs, shape = outer_crs or item.get("crs"), item.get("geometry")
            parts = item.get("features", item.get("geometries"))
            if isinstance(parts, list) and _kind(item) != "feature":
                yield from _features(parts, crs)
            elif _kind(item) in _SHAPES and shape is None:
                yield {"geometry": item, "properties": item.get("properties")}, crs
            else:
                yield item, crs or (shape.get("crs") if isinstance(shape, dict) else None)
        elif item is not None:
            yield item, None


def _refuse_unread(frame: pd.DataFrame, features: list[_Object], label: str, key: str) -> None:
    given = [feature.get("geometry") for feature in features]
    # RFC 7946 lets empty coordinates stand for no geometry.
    is_given = [g.get("coordinates") != [] if isinstance(g, dict) else bool(g) for g in given]
    Table(frame.set_axis(frame.index + 1), label, key, "feature").refuse(
        frame.geometry.isna() & np.array(is_given),
        None,
        "its geometry cannot be read. Give it a GeoJSON type, and coordinates that are numbers "
        'nested to suit it, as in {"type": "Point", "coordinates": [1.03, 52.6]}',
    )


def _unpanned(frame: gpd.GeoDataFrame, key: str, notes: Notes) -> gpd.GeoDataFrame:
    """Bring back what was drawn on a web map's repeats of the world, to the east or the west."""
    sizes = np.abs(frame.bounds.to_numpy())
    lon, lat = sizes[:, ::2].max(axis=1), sizes[:, 1::2].max(axis=1)
    panned = lon > 180
    # One impossible position suggests a grid, whose small numbers must not pass for degrees.
    if not panned.any() or (lon > _FARTHEST_DEG).any() or (lat > 90).any():
        return frame
    notes.warn(
        f"Longitudes of {key} beyond 180 are moved by whole turns, as if drawn on a panned web "
        f"map: features {listing(np.flatnonzero(panned) + 1)}."
    )
    shapes = frame.geometry.to_numpy().copy()
    shapes[panned] = [within_180(shape) for shape in shapes[panned]]
    return frame.set_geometry(shapes, crs=frame.crs)

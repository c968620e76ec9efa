"""Makes columns of GeoJSON's properties, which each feature names for itself."""

import re

import geopandas as gpd
import pandas as pd

from geoplan.io.tables.table import plain_name

_IDENTIFIER = re.compile(r"(id|name|code|ref|site|cell)$")
#: A value that may be a whole number beyond 64 bits, which GDAL rounds or refuses.
LONG_INTEGER = re.compile(rb":\s*-?\d{19,}\s*[,}]")


def integer_or_text(digits: str) -> int | str:
    return int(digits) if len(digits) <= 20 and abs(int(digits)) < 2**63 else digits


def in_one_case(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Join the columns that are one name spelt in several ways, unless a feature has two values."""
    first: dict[str, str] = {}
    for name in frame.columns.drop("geometry", errors="ignore"):
        if (kept := first.setdefault(plain_name(name), name)) == name:
            continue
        ours, theirs = frame[kept], frame[name]
        if ours.isna().all() or theirs.isna().all():  # nulls alone have no type
            ours = theirs = theirs if ours.isna().all() else ours
        elif not (pd.api.types.is_numeric_dtype(ours) and pd.api.types.is_numeric_dtype(theirs)):
            ours, theirs = ours.astype("str"), theirs.astype("str")
        elif ours.dtype != theirs.dtype:
            ours, theirs = ours.astype(float), theirs.astype(float)
        both = ours.notna() & theirs.notna()
        if ours[both].equals(theirs[both]):
            frame = frame.drop(columns=name)
            frame[kept] = ours.fillna(theirs)
    return frame


def is_unnamed(frame: pd.DataFrame) -> bool:
    """Tell whether these are points that no property identifies."""
    if not isinstance(frame, gpd.GeoDataFrame) or not (frame.geom_type == "Point").any():
        return False
    return not any(_IDENTIFIER.search(plain_name(name)) for name in frame.columns)

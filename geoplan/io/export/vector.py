"""Writes vector layers."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geoplan.io.export.plain import as_plain
from geoplan.io.export.whole import check_geopackage, gdal_writing
from geoplan.io.gdal.paths import vector_path
from geoplan.io.geometry.crs import WGS84
from geoplan.io.tables.delimited import write_csv
from geoplan.model.errors import InputError, listing

#: Nine decimals of a degree are a tenth of a millimetre, so a position survives the round trip.
_DEGREE_DECIMALS = 9
_FEATURES_AT_ONCE = 50_000


def write_geojson(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Write RFC 7946 GeoJSON, which is always in longitude and latitude."""
    frame = as_plain(frame).to_crs(WGS84)
    # By way of memory, since GDAL can meet a full disk in silence and Python cannot.
    with path.open("wb") as file:
        for start in range(0, max(len(frame), 1), _FEATURES_AT_ONCE):
            frame.iloc[start : start + _FEATURES_AT_ONCE].to_file(
                memory := io.BytesIO(),
                layer=path.stem,
                driver="GeoJSON",
                index=False,
                RFC7946="YES",
                COORDINATE_PRECISION=_DEGREE_DECIMALS,
                AUTODETECT_JSON_STRINGS="NO",  # or a name such as "[1]" is written as an array
            )
            head, opening, rest = memory.getvalue().partition(b'"features": [')
            features, closing, tail = rest.rpartition(b"]")
            file.write((b"," if start else head + opening) + features.rstrip())
        file.write(b"\n" + closing + tail)


def with_positions(frame: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return points as a plain table, placed both in degrees and in the frame's own CRS."""
    degrees = frame.geometry.to_crs(WGS84)
    return pd.DataFrame(frame.drop(columns="geometry")).assign(
        lon=degrees.x.round(_DEGREE_DECIMALS),
        lat=degrees.y.round(_DEGREE_DECIMALS),
        x=frame.geometry.x.round(3),
        y=frame.geometry.y.round(3),
    )


def write_geopackage(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write layers, and plain tables, to a new file."""
    with vector_path(path, writing=True) as alias, gdal_writing(path):
        for name, frame in layers.items():
            # Version 1.2 opens without a warning in the GDAL of long-term QGIS releases.
            pyogrio.write_dataframe(as_plain(frame), alias, name, "GPKG", VERSION="1.2")
    check_geopackage(path, layers)


def write_geoparquet(frame: gpd.GeoDataFrame, path: Path) -> None:
    # Arrow refuses a column that mixes numbers and text, as a user's own may.
    mixed = frame.columns[frame.dtypes == "object"]
    with path.open("wb") as file:
        as_plain(frame).astype(dict.fromkeys(mixed, "str")).to_parquet(file, index=False)


def point_writer(path: Path) -> Callable[[gpd.GeoDataFrame, Path], None]:
    """Return the function that writes cells in the format that a file's name asks for."""
    writers: dict[str, Callable[[gpd.GeoDataFrame, Path], None]] = {
        ".gpkg": lambda frame, to: write_geopackage({"cells": frame}, to),
        ".geojson": write_geojson,
        # A CSV file cannot name a CRS, so it holds degrees alone.
        ".csv": lambda frame, to: write_csv(with_positions(frame).drop(columns=["x", "y"]), to),
    }
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: cells cannot be written so. End the name in {listing(writers)}.")
    return writers[path.suffix.lower()]

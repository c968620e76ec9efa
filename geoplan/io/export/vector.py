"""Writes vector layers."""

from collections.abc import Callable, Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoplan.io.geometry.crs import WGS84
from geoplan.io.tables.delimited import write_csv
from geoplan.model.errors import InputError, listing

#: Nine decimals of a degree are a tenth of a millimetre, so a position survives the round trip.
_DEGREE_DECIMALS = 9


def write_geojson(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Write RFC 7946 GeoJSON, which is always in longitude and latitude."""
    frame.to_crs(WGS84).to_file(
        path,
        driver="GeoJSON",
        index=False,
        RFC7946="YES",
        COORDINATE_PRECISION=_DEGREE_DECIMALS,
        AUTODETECT_JSON_STRINGS="NO",  # or a name such as "[1]" is written as an array
    )


def with_positions(frame: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return points as a plain table, placed both in degrees and in the frame's own CRS."""
    degrees = frame.geometry.to_crs(WGS84)
    return pd.DataFrame(frame.drop(columns="geometry")).assign(
        lon=degrees.x.round(_DEGREE_DECIMALS),
        lat=degrees.y.round(_DEGREE_DECIMALS),
        x=frame.geometry.x.round(3),
        y=frame.geometry.y.round(3),
    )


def write_geopackage(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    for name, frame in layers.items():
        # Version 1.2 opens without a warning in the GDAL of long-term QGIS releases.
        frame.to_file(path, layer=name, driver="GPKG", index=False, VERSION="1.2")


def write_geoparquet(frame: gpd.GeoDataFrame, path: Path) -> None:
    # Arrow refuses a column that mixes numbers and text, as a user's own may.
    mixed = frame.columns[frame.dtypes == "object"]
    frame.astype(dict.fromkeys(mixed, "str")).to_parquet(path, index=False)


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

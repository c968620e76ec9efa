"""Reads GIS layers through GDAL, and Parquet files through Arrow."""

import io
import json
import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geoplan.io.gdal.offline import check_layer, without_links
from geoplan.io.gdal.paths import vector_path
from geoplan.io.gdal.permission import check_grids
from geoplan.io.tables.layers import choose_layer
from geoplan.io.tables.limits import check_rows, check_unpacked
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_NESTED = (list, dict, np.ndarray)


def read_gis(
    file: Path | bytes, label: str, layer: str | int | None, key: str, **options: Any
) -> pd.DataFrame:
    """Read the layer that is named, or the only one. A number saves a pass to list them."""
    check_layer(file, label)
    if isinstance(file, bytes):
        return _read_layer(file, label, layer, key, **options)
    with vector_path(file) as name, without_links():
        return _read_layer(name, label, layer, key, **options)


def _read_layer(
    file: Path | bytes, label: str, layer: str | int | None, key: str, **options: Any
) -> pd.DataFrame:
    try:
        if not isinstance(layer, int):
            names = [name for name, _ in pyogrio.list_layers(file)]
            layer = choose_layer([n for n in names if n != "layer_styles"], layer, label, key)
            if isinstance(file, bytes):  # GDAL makes up a new name each time it opens them
                layer = names.index(layer)
        if isinstance(file, Path):
            check_rows(pyogrio.read_info(file, layer=layer)["features"], label)
        frame = gpd.read_file(_stream(file), layer=layer, on_invalid="fix", **options)
        frame = frame.assign(**_with_nulls(frame, file, layer, options))
    except UnicodeDecodeError:
        raise InputError(
            f'{label}: its text is in another encoding. Set {key}.encoding, as in "cp1250".'
        ) from None
    except (DataSourceError, DataLayerError, CRSError, ShapelyError, ValueError) as error:
        cause = str(error).replace(str(file), "the file") if isinstance(file, Path) else str(error)
        cause = re.sub(r"(/vsimem/)?pyogrio_\w+", "the file", cause.split(";")[0])
        cause = cause.replace("'the file'", "it is").rstrip(".")
        raise InputError(
            f"{label}: cannot be read as a table or a GIS layer ({cause}). "
            "Save it as CSV, xlsx, GeoJSON, GeoPackage or Shapefile."
        ) from None
    if isinstance(frame, gpd.GeoDataFrame) and frame.crs:
        check_grids(frame.crs, f"The CRS of {label}")
    for name in frame.columns[frame.dtypes == "object"]:
        if any(isinstance(value, _NESTED) for value in frame[name]):
            frame[name] = frame[name].map(_as_text, na_action="ignore").astype("str")
    return frame


def _stream(file: Path | bytes) -> Path | io.BytesIO:
    return file if isinstance(file, Path) else io.BytesIO(file)


def _with_nulls(
    frame: pd.DataFrame, file: Path | bytes, layer: str | int, options: dict[str, Any]
) -> dict[str, Any]:
    """Read again the whole numbers and truths that have nulls, which first come as floats."""
    floats = (frame[name] for name in frame.columns[frame.dtypes == "float64"])
    names = [c.name for c in floats if 0 < c.count() < len(c) and (c.dropna() % 1 == 0).all()]
    names += [name for name in frame.columns[frame.dtypes == "float32"] if frame[name].hasnans]
    if not names:
        return {}
    _, table = pyogrio.read_arrow(
        _stream(file), layer=layer, columns=names, read_geometry=False, **options
    )
    return {
        name: pd.array(column.to_pylist(), "boolean" if column.type == pa.bool_() else "Int64")
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name in names and (column.type == pa.bool_() or pa.types.is_integer(column.type))
    }


def _as_text(value: Any) -> str:
    """Return a list or an object as JSON, since few formats could store it as it is."""
    if isinstance(value, str):
        return value
    plain = value.tolist() if isinstance(value, np.ndarray) else value
    return json.dumps(plain, ensure_ascii=False, default=str)


def read_shapefile(
    path: Path, label: str, layer: str | None, key: str, encoding: str | None, notes: Notes
) -> pd.DataFrame:
    """Read a Shapefile, whose text is in UTF-8 if it can be and no .cpg file says otherwise."""
    parts = {part.suffix.lower() for part in path.parent.iterdir() if part.stem == path.stem}
    if missing := sorted({".dbf", ".shx"} - parts):
        raise InputError(f"{label}: {path.stem}{missing[0]} is missing. Put it beside the .shp.")
    if encoding or ".cpg" in parts:
        return read_gis(path, label, layer, key, encoding=encoding)
    try:
        return read_gis(path, label, layer, key, encoding="utf-8")
    except InputError:
        frame = read_gis(path, label, layer, key)
    notes.warn(
        f"{path.name} is not UTF-8, and has no .cpg file to name its code page. If its names look "
        f'wrong, set {key}.encoding, as in "cp1250".'
    )
    return frame


def read_parquet(path: Path, label: str) -> pd.DataFrame:
    """Read GeoParquet, or a plain Parquet table."""
    try:
        about = pyarrow.parquet.read_metadata(path)
        check_rows(about.num_rows, label)
        groups = map(about.row_group, range(about.num_row_groups))
        check_unpacked(sum(group.total_byte_size for group in groups), label)
        frame = (gpd if b"geo" in (about.metadata or {}) else pd).read_parquet(path)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{label}: cannot be read as Parquet ({error}). Save it again.") from None
    # pandas keeps a column of times or identifiers as the index.
    return frame.reset_index(drop=any(n is None or n in frame for n in frame.index.names))

"""Reads GIS layers through GDAL, and Parquet files through Arrow."""

import io
import json
import re
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geoplan.io.gdal.paths import vector_path
from geoplan.io.tables.limits import check_rows, check_unpacked
from geoplan.io.tables.table import choose_layer
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_NESTED = (list, dict, np.ndarray)


def read_gis(
    file: Path | bytes, label: str, layer: str | int | None, key: str, **options: Any
) -> pd.DataFrame:
    """Read the layer that is named, or the only one. A number saves a pass to list them."""
    with nullcontext(file) if isinstance(file, bytes) else vector_path(file) as opened:
        return _read_layer(opened, label, layer, key, **options)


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
        opened = file if isinstance(file, Path) else io.BytesIO(file)
        frame = gpd.read_file(opened, layer=layer, on_invalid="fix", **options)
    except UnicodeDecodeError:
        raise InputError(
            f'{label}: its text is in another encoding. Set {key}.encoding, as in "cp1250".'
        ) from None
    except (DataSourceError, DataLayerError) as error:
        cause = re.sub(r"(/vsimem/)?pyogrio_\w+", "the file", str(error).split(";")[0])
        raise InputError(
            f"{label}: cannot be read as a table or a GIS layer ({cause}). "
            "Save it as CSV, xlsx, GeoJSON, GeoPackage or Shapefile."
        ) from None
    for name in frame.columns[frame.dtypes == "object"]:
        if any(isinstance(value, _NESTED) for value in frame[name]):
            frame[name] = frame[name].map(_as_text, na_action="ignore").astype("str")
    return frame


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

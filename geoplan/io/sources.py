"""Opens any source of rows: a CSV file, a GIS file or a DataFrame."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geoplan.io.delimited import read_delimited
from geoplan.io.header import HeaderFor
from geoplan.io.inputs import Inputs
from geoplan.io.limits import check_rows
from geoplan.io.settings import OptionalSource
from geoplan.io.table import Table
from geoplan.model.errors import InputError, listing, suggest

_DELIMITED = {".csv", ".tsv", ".txt"}


def read_table(source: OptionalSource, key: str, inputs: Inputs) -> Table:
    """Return the rows that a source selects. `key` is its name in the project file."""
    return open_table(source, key, inputs).select(source.where)


def open_table(
    source: OptionalSource,
    key: str,
    inputs: Inputs,
    *,
    header_for: HeaderFor | None = None,
    keep: Callable[[Table], Any] | None = None,
) -> Table:
    """Return a source's rows, with `columns` applied.

    `header_for` may name the columns of a file that has no header. `keep` is given the rows a
    chunk at a time, and returns a mask of those to hold, which may be none.
    """
    frames, n_read, n_kept = [], 0, 0
    for chunk in _chunks(source, key, inputs, header_for):
        n_read += len(chunk.frame)
        theirs = {ours: chunk.require(n, f"{key}.columns") for ours, n in source.columns.items()}
        frame = chunk.frame.assign(**{ours: chunk.frame[own] for ours, own in theirs.items()})
        if keep is not None and len(frame):
            frame = frame[np.asarray(keep(chunk.with_frame(frame)), bool)]
        frames.append(frame)
        n_kept += len(frame)
        check_rows(n_kept, chunk.label)
    if not n_read:
        label = inputs.folder / source.file if isinstance(source.file, Path) else _in_memory(key)
        raise InputError(f"{label}: it holds no rows. Check {key}.file.")
    return replace(chunk, frame=pd.concat(frames) if frames[1:] else frames[0], n_read=n_read)


def _in_memory(key: str) -> str:
    return f"The table given as {key}"


def _chunks(
    source: OptionalSource, key: str, inputs: Inputs, header_for: HeaderFor | None
) -> Iterator[Table]:
    if not isinstance(source.file, Path):
        yield Table(_numbered(source.file), _in_memory(key), key)
        return
    path = inputs.open(source.file, key)
    if Path(path.name.lower().removesuffix(".gz")).suffix in _DELIMITED:
        yield from read_delimited(
            path, key, inputs.notes, encoding=source.encoding, header_for=header_for
        )
    else:
        yield Table(_numbered(_read_gis(path, source.layer, key)), str(path), key, "feature")


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).rename(columns=str)
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name not in (None, "geometry"):
        return frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return frame


def _read_gis(path: Path, layer: str | None, key: str) -> pd.DataFrame:
    try:
        layers = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        if layer is None and len(layers) > 1:
            raise InputError(f"{path}: set {key}.layer to one of its layers: {listing(layers)}.")
        if layer is not None and layer not in layers:
            raise InputError(f'{path}: it has no layer "{layer}". {suggest(layer, layers)}')
        return gpd.read_file(path, layer=layer or next(iter(layers), None), on_invalid="fix")
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}: cannot be read as a table or a GIS layer ({str(error).split(';')[0]}). "
            "Save it as CSV, GeoJSON, GeoPackage or Shapefile."
        ) from None

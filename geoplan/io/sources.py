"""Opens any source of rows: a CSV file, a GIS file or a DataFrame."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geoplan.io.delimited import read_delimited
from geoplan.io.inputs import Inputs
from geoplan.io.settings import OptionalSource
from geoplan.io.table import Table
from geoplan.model.errors import InputError, listing, suggest

_DELIMITED = {".csv", ".tsv", ".txt"}


def read_table(source: OptionalSource, key: str, inputs: Inputs) -> Table:
    """Return the rows that a source selects. `key` is its name in the project file."""
    return open_table(source, key, inputs).select(source.where)


def open_table(source: OptionalSource, key: str, inputs: Inputs) -> Table:
    """Return all of a source's rows, with `columns` applied."""
    if isinstance(source.file, Path):
        path = inputs.open(source.file, key)
        if path.suffix.lower() in _DELIMITED:
            table = read_delimited(path, key, inputs.notes)
        else:
            table = Table(_numbered(_read_gis(path, source.layer, key)), str(path), key, "feature")
    else:
        table = Table(_numbered(source.file), f"The table given as {key}", key)
    if table.frame.empty:
        raise InputError(f"{table.label}: it holds no rows. Check {key}.file.")

    theirs = {ours: table.require(name, f"{key}.columns") for ours, name in source.columns.items()}
    return table.with_frame(table.frame.assign(**{o: table.frame[t] for o, t in theirs.items()}))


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

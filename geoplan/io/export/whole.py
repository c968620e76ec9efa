"""Shows that a layer which GDAL wrote is whole. Its drivers can meet a full disk in silence."""

import errno
import shutil
import sqlite3
import struct
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError

from geoplan.model.errors import cut_short

_AMPLE_BYTES = 2**30
_DECLARED = "SELECT feature_count FROM gpkg_ogr_contents WHERE table_name = ?"
_HAS_EXTENT = "SELECT min_x IS NOT NULL FROM gpkg_contents WHERE table_name = ?"


@contextmanager
def gdal_writing(path: Path) -> Iterator[None]:
    """Turn the failures that GDAL does report into the error of any other write."""
    try:
        yield
    except (DataSourceError, DataLayerError) as error:
        # On a full disk its own words are about SQL, or some other consequence.
        if shutil.disk_usage(path.parent).free > _AMPLE_BYTES:
            raise OSError(errno.EIO, f"{path.name}: {str(error)[-200:]}") from error
        raise cut_short(path.name) from error


def check_geopackage(path: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """Count each layer's rows, and find the extent and the index that are written after them."""
    try:
        with closing(sqlite3.connect(path)) as database:

            def first(query: str, *values: str) -> object:
                return (database.execute(query, values).fetchone() or [None])[0]

            found, wanted = [first("PRAGMA quick_check")], list[object](["ok"])
            for name, layer in layers.items():
                found.append(first(f'SELECT count(*) FROM "{name}"'))
                found.append(first(_DECLARED, name))
                wanted += [len(layer)] * 2
                if isinstance(layer, gpd.GeoDataFrame):
                    n_shapes = int(layer.bounds["minx"].notna().sum())
                    found.append(first(f'SELECT count(*) FROM "rtree_{name}_geom_rowid"'))
                    found.append(first(_HAS_EXTENT, name) or not n_shapes)
                    wanted += [n_shapes, True]
    except sqlite3.Error as error:
        raise cut_short(path.name) from error
    if found != wanted:
        raise cut_short(path.name)


def check_shapefile(path: Path, n_features: int) -> None:
    """Compare the size of each part with what its header says, and with the features."""
    try:
        with path.open("rb") as shapes, path.with_suffix(".dbf").open("rb") as table:
            (n_words,) = struct.unpack(">24xI", shapes.read(28))
            n_rows, header_bytes, row_bytes = struct.unpack("<4xIHH", table.read(12))
        index = path.with_suffix(".shx").read_bytes()
        # The last shape's offset and length, in words of two bytes. Each header has 50.
        end = 4 + sum(struct.unpack(">II", index[-8:])) if n_features else 50
        is_whole = (
            path.stat().st_size == 2 * n_words == 2 * end
            and len(index) == 100 + 8 * n_features
            and n_rows == n_features
            and path.with_suffix(".dbf").stat().st_size == header_bytes + n_rows * row_bytes + 1
            and _is_closed(path.with_suffix(".prj").read_bytes())
            and path.with_suffix(".cpg").read_bytes().upper() == b"UTF-8"
        )
    except (FileNotFoundError, struct.error) as error:
        raise cut_short(path.name) from error
    if not is_whole:
        raise cut_short(path.name)


def _is_closed(wkt: bytes) -> bool:
    return wkt.count(b"[") == wkt.count(b"]") > 0

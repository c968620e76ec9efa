"""Opens any source of rows: a text table, a workbook, a GIS file or a DataFrame."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.geometry.geojson import read_geojson
from geoplan.io.geometry.gis_layers import read_gis, read_parquet, read_shapefile
from geoplan.io.geometry.kml import read_kml
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import OptionalSource
from geoplan.io.scratch import Scratch
from geoplan.io.tables.archives import is_workbook, list_members, read_blocks, unpack_with_sidecars
from geoplan.io.tables.delimited import read_delimited
from geoplan.io.tables.header import HeaderFor, without_totals
from geoplan.io.tables.layers import choose_layer
from geoplan.io.tables.limits import check_rows
from geoplan.io.tables.table import Table
from geoplan.io.tables.text import decode, noting_guesses
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_DELIMITED = {".csv", ".tsv", ".txt", ".log", ".fmt"}
_WORKBOOKS = {".xlsx", ".xlsm"}
_PARQUET = {".parquet", ".geoparquet", ".pq"}
_JSON = {".geojson", ".json"}
_JSON_SEQUENCES = {".geojsonl", ".geojsons", ".geojsonseq", ".ndjson", ".jsonl"}
_JSON_START = re.compile(r'[\s\x1e\[]*\{\s*"')
#: What a zip file is opened for, likeliest first: a .txt beside a .csv is its read-me.
_PACKED = (
    {".csv", ".tsv", ".shp", ".gpkg", ".geojson", ".kml"} | _WORKBOOKS | _PARQUET,
    {".xls", ".json", ".tab", ".mif", ".gml", ".fgb"},
    _JSON_SEQUENCES,
    {".txt"},
)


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
    for chunk in table_chunks(source, key, inputs, header_for=header_for):
        n_read += len(chunk.frame) + chunk.n_totals
        theirs = {ours: chunk.require(n, f"{key}.columns") for ours, n in source.columns.items()}
        frame = chunk.frame.assign(**{ours: chunk.frame[own] for ours, own in theirs.items()})
        if keep is not None:
            frame = frame[np.asarray(keep(chunk.with_frame(frame)), bool)]
        frames.append(frame)
        n_kept += len(frame)
        check_rows(n_kept, chunk.label)
    return replace(chunk, frame=pd.concat(frames) if frames[1:] else frames[0], n_read=n_read)


def table_chunks(
    source: OptionalSource,
    key: str,
    inputs: Inputs,
    *,
    header_for: HeaderFor | None = None,
    member: PurePosixPath | None = None,
    ragged: bool = False,
) -> Iterator[Table]:
    """Yield a source's rows as the file has them, or those of one `member` of a zip.

    With `ragged`, lines of text need not have as many fields as the header.
    """
    if isinstance(source.file, Path):
        path = inputs.open(source.file, key)
        label = str(path / member if member else path)
        chunks = _chunks(path, member, source, key, inputs.notes, header_for, ragged=ragged)
    else:
        label = f"The table given as {key}"
        chunks = iter([Table(_numbered(source.file), label, key)])
    chunk = None
    for chunk in filter(lambda own: not own.frame.empty, chunks):
        yield chunk
    if chunk is None:
        raise InputError(f"{label}: it holds no rows. Check {key}.file.")


def _chunks(
    path: Path,
    member: PurePosixPath | None,
    source: OptionalSource,
    key: str,
    notes: Notes,
    header_for: HeaderFor | None,
    *,
    ragged: bool,
) -> Iterator[Table]:
    label, layer = str(path / member if member else path), source.layer
    if member is None and _suffix(path) in (".zip", ".kmz"):
        member, layer = _choose_member(path, layer, key)
    suffix = _suffix(member or path)
    if suffix == ".xls" and not is_workbook(start := next(read_blocks(path, member), b"")):
        if start.lstrip(b"\xef\xbb\xbf\r\n ").startswith(b"<"):
            raise InputError(f"{label}: it is a web page or XML. Open it, and save it as .xlsx.")
        suffix = ".txt"
    is_json = suffix in _JSON | _JSON_SEQUENCES or _starts_as_json(path, member)
    if is_json or suffix in _DELIMITED | {".kml"}:
        blocks = read_blocks(path, member)
        pieces = noting_guesses(decode(blocks, path, source.encoding), path.name, key, notes)
        if is_json:
            # As text, times keep the clock that they were written in.
            as_text = suffix not in _JSON_SEQUENCES
            frame = read_geojson("".join(pieces), label, source, key, notes, times_as_text=as_text)
            yield Table(_numbered(frame), label, key, "feature")
        elif suffix in _DELIMITED:
            yield from _last_without_totals(
                read_delimited(pieces, label, key, notes, header_for, ragged=ragged), notes
            )
        else:
            yield read_kml("".join(pieces), label, layer, key, notes)
        return
    with Scratch() as folder:
        if member is not None:
            path = unpack_with_sidecars(path, member, folder)
        if suffix in _WORKBOOKS | {".xls"}:
            from geoplan.io.tables.workbook import read_sheet  # its libraries are slow to load

            yield without_totals(read_sheet(path, label, layer, key, notes, header_for), notes)
        elif suffix in _PARQUET:
            yield Table(_numbered(read_parquet(path, label)), label, key)
        elif suffix == ".shp":
            frame = read_shapefile(path, label, layer, key, source.encoding, notes)
            yield Table(_numbered(frame), label, key, "feature")
        else:
            yield Table(_numbered(read_gis(path, label, layer, key)), label, key, "feature")


def _suffix(path: PurePath) -> str:
    name = path.name.lower()
    return PurePath(name.removesuffix(".gz")).suffix or (".csv" if name.endswith(".gz") else "")


def _starts_as_json(path: Path, member: PurePosixPath | None) -> bool:
    """Know JSON under another name, such as the .txt that an editor adds."""
    if path.is_dir() or _suffix(member or path) in (".csv", ".tsv"):
        return False
    start = next(read_blocks(path, member), b"")[:1000]
    # Leaving out what is not ASCII copes with byte-order marks and UTF-16.
    return bool(_JSON_START.match(start.replace(b"\0", b"").decode("ascii", "ignore")))


def _choose_member(
    path: Path, layer: str | None, key: str
) -> tuple[PurePosixPath | None, str | None]:
    """Return the table in a zip file, and the layer that is still to be chosen within it."""
    members = list_members(path)
    if any(member.suffix == ".gdbtable" for member in members):
        return None, layer
    for suffixes in _PACKED:
        tables = [member for member in members if member.suffix.lower() in suffixes]
        if len(tables) == 1:
            return tables[0], layer
        if tables:
            names = {table.stem: table for table in tables}
            if len(names) < len(tables):
                names = {str(table): table for table in tables}
            return names[choose_layer(list(names), layer, path, key, "table")], None
    raise InputError(f"{path}: there is no table in it. Unpack it, and check what it holds.")


def _last_without_totals(chunks: Iterator[Table], notes: Notes) -> Iterator[Table]:
    if (last := next(chunks, None)) is None:
        return
    for chunk in chunks:
        yield last
        last = chunk
    yield without_totals(last, notes)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).rename(columns=str)
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name not in (None, "geometry"):
        return frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return frame

"""Mends and checks Esri ASCII grids, in which GDAL takes any word for 0 and "1,200" for 1.2."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePath

import numpy as np

from geoplan.io.gdal.files import File
from geoplan.io.scratch import Scratch, temporary_writes
from geoplan.io.tables.text import decode
from geoplan.model.errors import InputError

_START = re.compile(rb"(?i)(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(ncols|nrows)\s")
_HEADER = re.compile(rb"(?i)(\s*(n(cols|rows)|[xy]ll\w+|cellsize|d[xy]|nodata\w*)\s+\S+)+")
_NUMERALS = b"0123456789+-.,eE \t\r\n"
_WORD = re.compile(rb"(?i)(?<!\S)(?![-+]?(nan|inf|null|[\d.,]+(e[-+]?\d+)?)(?!\S))\S+")
#: Nobody edits a larger grid by hand.
_MOST_CHECKED_BYTES = 1 << 26


@contextmanager
def as_plain_text(file: File) -> Iterator[File]:
    """Yield a raster or, if it is a grid as Notepad saves it, a copy that GDAL can read."""
    head = file.read(64)
    if head[:1].isalpha() or not _START.match(head.replace(b"\0", b"")):
        yield file
        return
    with Scratch() as folder:
        copy, stem = Path(folder, file.name), PurePath(file.name).stem
        text = "".join(piece.text for piece in decode([file.read()], file)).lstrip()
        crs = file.beside(f"{stem}.prj").read() or file.beside(f"{stem}.PRJ").read()
        with temporary_writes():
            copy.write_text(text, "utf-8")
            if crs:
                copy.with_suffix(".prj").write_bytes(crs)
        yield File(copy)


def check_values(file: File) -> None:
    """Refuse a grid that holds anything but one number for each cell. Pass any other raster."""
    if _START.match(file.read(64).replace(b"\0", b"")):
        _check(file, file.path.stat().st_mtime_ns)


@lru_cache(maxsize=1000)
def _check(file: File, _version: int) -> None:
    if len(content := file.read(_MOST_CHECKED_BYTES)) == _MOST_CHECKED_BYTES:
        return
    content = "".join(piece.text for piece in decode([content], file)).encode()
    if not (header := _HEADER.match(content)):
        return
    body, fault = content[header.end() :], None
    if body.translate(None, _NUMERALS):
        fault = _WORD.search(content, header.end())
    if not fault and b"," in body:
        is_mixed = b"." in content
        # A comma could be a thousands mark, unless every value has one or any has other decimals.
        is_decimal = re.search(rb",(?!\d{3}(?!\d))|(?<!\d)0,|\d{4},", content)
        if is_mixed or not (is_decimal or body.count(b",") == _count(body)):
            fault = re.compile(rb"\S*,\S*").search(content, header.end())
    if fault:
        line = content.count(b"\n", 0, fault.start()) + 1
        raise InputError(
            f'{file}, line {line}: "{fault[0][:40].decode(errors="replace")}" is not a plain '
            "number. Write it with no thousands mark, or as the NODATA_value."
        )
    sizes = re.findall(rb"(?i)n(?:cols|rows)\s+(\d+)", header[0])
    if len(sizes) == 2 and (n_cells := int(sizes[0]) * int(sizes[1])) != _count(body):
        raise InputError(
            f"{file}: it holds {_count(body):,} values, but ncols and nrows make {n_cells:,}. "
            "Export it again."
        )


def _count(body: bytes) -> int:
    is_space = np.frombuffer(body, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_space[:-1] & ~is_space[1:]))

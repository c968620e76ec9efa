"""Reads a sheet of an Excel workbook, new or old, as the same text that a CSV file would hold."""

import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
import pandas as pd
import xlrd
from openpyxl.utils import range_boundaries

from geoplan.io.tables.archives import OLD_WORKBOOK_MARK, open_zip, read_blocks
from geoplan.io.tables.header import HeaderFor, find_header
from geoplan.io.tables.layers import choose_layer
from geoplan.io.tables.table import Table
from geoplan.io.tables.units import unit_shown
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_ROWS_SNIFFED = 50

#: A sheet's rows by their numbers, and the left, top, right and bottom of its merged cells.
_Contents = tuple[dict[int, list[str]], list[tuple[int, int, int, int]]]


class _Amount(str):
    """A number's text, and the unit that its cell's format shows."""

    unit: str


def read_sheet(
    path: Path, label: str, layer: str | None, key: str, notes: Notes, header_for: HeaderFor | None
) -> Table:
    """Read the sheet named by `layer`, or the only one that shows anything."""
    is_old = next(read_blocks(path), b"").startswith(OLD_WORKBOOK_MARK)
    rows, merged = (_old_contents if is_old else _contents)(path, label, layer, key)
    first = dict(islice(rows.items(), _ROWS_SNIFFED))
    width = max(map(len, first.values()), default=0)
    header = find_header(first, width, label, key, notes, header_for)
    data = {number: row for number, row in rows.items() if number > header.last_row}
    width = len(header.names)
    padded: list[list[Any]] = [(row + [""] * width)[:width] for row in data.values()]
    frame = pd.DataFrame(padded, index=list(data), columns=range(width), dtype="str")
    for left, top, right, bottom in merged:
        # A site's name is often merged down the rows of its sectors.
        if top in data and left == right and left - 1 in frame:
            frame.loc[top:bottom, left - 1] = frame.loc[top, left - 1]
    named = {name: at for at, name in enumerate(header.names) if name}
    units = {
        name: {
            n: row[at].unit for n, row in zip(data, padded, strict=True) if type(row[at]) is _Amount
        }
        for name, at in named.items()
    }
    frame = pd.DataFrame({name: frame[at] for name, at in named.items()})
    shown = pd.DataFrame({name: own for name, own in units.items() if own})
    return Table(frame, label, key, aliases=header.aliases, units=shown)


def _contents(path: Path, label: str, layer: str | None, key: str) -> _Contents:
    with open_zip(path) as archive, path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        try:
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                if layer is None:
                    shown = (s for s in book.worksheets if s.sheet_state == "visible")
                    sheets = {s.title: s for s in shown if any(_rows(s))} or sheets
                sheet = sheets[choose_layer(list(sheets), layer, label, key, "sheet")]
                return dict(_rows(sheet)), _merged_ranges(archive, sheet._worksheet_path, label)
        except (KeyError, IndexError, ValueError, TypeError, ElementTree.ParseError) as error:
            raise _unreadable(label, error) from None


def _old_contents(path: Path, label: str, layer: str | None, key: str) -> _Contents:
    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True
        )
        sheets = {sheet.name: sheet for sheet in book.sheets()}
        if layer is None:
            sheets = {n: s for n, s in sheets.items() if s.nrows and not s.visibility} or sheets
        sheet = sheets[choose_layer(list(sheets), layer, label, key, "sheet")]
        texts = ([_old_text(cell, book) for cell in cells] for cells in sheet.get_rows())
        rows = {number: fields for number, fields in enumerate(texts, start=1) if any(fields)}
    except InputError:
        raise
    except Exception as error:  # xlrd meets a damaged file with almost any exception
        raise _unreadable(label, error) from None
    return rows, [(left + 1, top + 1, right, end) for top, end, left, right in sheet.merged_cells]


def _unreadable(label: str, error: Exception) -> InputError:
    return InputError(
        f"{label}: cannot be read as a workbook ({error}). Save it as .xlsx, with no password."
    )


def _old_text(cell: Any, book: Any) -> str:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        is_time = value < 1
        value = dt.timedelta(value) if is_time else xlrd.xldate_as_datetime(value, book.datemode)
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[value]
    shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return _text(value, shown_as and shown_as.format_str)


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs understate them, which would hide rows
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if any(fields := [_text(cell.value, cell.number_format) for cell in cells]):
            yield number, fields


def _text(value: Any, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, dt.datetime):
        # A column of times made by adding 1/24 drifts to just short of the hour.
        return str((value + dt.timedelta(seconds=0.5)).replace(microsecond=0))
    if type(value) in (int, float) and (unit := unit_shown(number_format)):
        amount = _Amount(_text(value, None))
        amount.unit = unit
        return amount
    if type(value) in (int, float) and value % 1 == 0:
        padding = re.fullmatch("0+", number_format or "")
        return str(int(value)).zfill(len(padding[0]) if padding else 0)
    return str(value).strip()


def _merged_ranges(archive: ZipFile, member: str, label: str) -> list[tuple[int, int, int, int]]:
    """Return a sheet's merged cells, and refuse formulas with no result. Both look blank."""
    ranges = []
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            name = element.tag.rpartition("}")[2]
            if name == "mergeCell":
                ranges.append(range_boundaries(element.get("ref")))
            elif name == "row":
                element.clear()
            elif name == "c" and _is_uncalculated(element):
                raise InputError(
                    f"{label}, cell {element.get('r')}: its formula was never calculated. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
    return ranges


def _is_uncalculated(cell: ElementTree.Element) -> bool:
    is_formula = len(cell) > 0 and cell[0].tag.endswith("}f")
    return is_formula and cell.get("t", "n") == "n" and not cell.findtext("{*}v")

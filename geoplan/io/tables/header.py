"""Finds the table in a sheet of text: its header under any titles, and its totals."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoplan.io.tables.table import Table, plain_name
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

#: Given a file's first row, names its columns if that row is data and not a header.
HeaderFor = Callable[[list[str]], list[str] | None]

_DEGREES = {"°", "º", "deg", "degree", "degrees"}
_UNITS = _DEGREES | {"m", "km", "ft", "feet", "metres", "meters", "%", "w", "kw", "mw", "h"}
_UNITS |= {"db", "dbm", "dbw", "dbi", "dbd", "khz", "mhz", "ghz", "kbps", "mbps", "gbps"}
_UNITS |= {"kbit/s", "mbit/s", "gbit/s", "mb", "gb", "erl"}
_GRID_AXES = {"x", "y", "easting", "northing"}
_TOTAL = r"(?i)(grand )?(totals?|totale|totaal|sum|summe|suma|gesamt|итого)\s*:?"
_NUMBER = r"[-+]?\d[\d.,]*"


class Header(NamedTuple):
    #: One for each field, blank where the column has none.
    names: list[str]
    #: The number of the last row that is not data.
    last_row: int


def find_header(
    rows: Mapping[int, list[str]],
    width: int,
    label: str,
    key: str,
    notes: Notes,
    header_for: HeaderFor | None = None,
) -> Header:
    """Return the header among the first rows that hold anything, given by their numbers."""
    numbers = list(rows)
    if numbers and header_for and (given := header_for(rows[numbers[0]])):
        return Header(given, numbers[0] - 1)
    # A title has a field or two; a header names most columns.
    width = min(width, max((sum(map(bool, row)) for row in rows.values()), default=0))
    numbers = [n for n in numbers if sum(map(bool, rows[n])) > width // 2][:1]
    if not numbers or numbers[0] == max(rows):
        raise InputError(f"{label}: there are no rows under a header. Check {key}.file.")
    last_row, names = numbers[0], rows[numbers[0]]
    below = next(n for n in rows if n > last_row)
    if _is_units(rows[below]) and below < max(rows):
        units = [*map(_bare, rows[below]), *[""] * len(names)]
        last_row, names = below, list(map(_with_unit, names, units))
        notes.assume(f"Row {below} of {key} gives the columns' units.")
    for at, name in enumerate(names):
        if name and name in names[:at]:
            raise InputError(
                f'{label}: two columns are called "{name}" in row {numbers[0]}. Rename one or, '
                "if that row is not the header, put one row of names above the data."
            )
    return Header(names, last_row)


def without_totals(table: Table, notes: Notes) -> Table:
    """Set aside a last row that is called a total, and either adds up or leaves gaps."""
    if len(table.frame) < 2:
        return table
    last, above = table.frame.iloc[-1].fillna(""), table.with_frame(table.frame.iloc[:-1])
    words = [field for field in last if field and not re.fullmatch(_NUMBER, field)]
    if len(words) != 1 or not re.fullmatch(_TOTAL, words[0]):
        return table
    for name, field in last.items():
        values = table.lenient_numbers(name)
        adds_up = values.iloc[-1] and np.isclose(values.iloc[:-1].sum(), values.iloc[-1], 1e-3)
        if adds_up or (not field and above.text(name).notna().all()):
            notes.warn(f'Row {last.name} of {table.key}, "{words[0]}", was set aside as totals.')
            return replace(above, n_totals=1)
    return table


def _bare(unit: str) -> str:
    return unit.strip("()[] ")


def _is_units(row: list[str]) -> bool:
    fields = [field for field in row if field not in ("", "-")]
    known = [_bare(field).casefold() in _UNITS for field in fields]
    bracketed = [field[0] in "([" and not re.search(r"\d", field) for field in fields]
    return any(known) and all(map(max, known, bracketed))


def _with_unit(name: str, unit: str) -> str:
    """Add a unit to a column's name, unless the name implies it."""
    implied = unit.casefold() in {"", "-", *_DEGREES}
    implied |= unit.casefold() == re.split(r"[\s_(\[]", _bare(name).casefold())[-1]
    implied |= unit.casefold() in ("m", "metres", "meters") and plain_name(name) in _GRID_AXES
    return name if implied or not name else f"{name} ({unit})"

"""Finds the table in a sheet of text: its header under any titles, and its totals."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from geoplan.io.tables.groups import is_sparse_groups, under_groups
from geoplan.io.tables.table import Table
from geoplan.io.tables.units import is_units, with_unit
from geoplan.io.tables.words import copy_name, count_known
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

#: Given a file's first row, names its columns if that row is data and not a header.
HeaderFor = Callable[[list[str]], list[str] | None]

_TOTAL = r"(?i)(grand )?(totals?|totale|totaal|sum|summe|suma|gesamt|итого)\s*:?"
_NUMBER = r"[-+]?\d[\d.,]*"
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


class Header(NamedTuple):
    #: One for each field, blank where the column has none.
    names: list[str]
    #: The number of the last row that is not data.
    last_row: int
    #: Each name as the file has it, and with its unit from a row of units.
    aliases: tuple[tuple[str, str], ...] = ()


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
    below = [n for n in rows if n > last_row]
    if _is_data(names, rows[below[0]]):
        raise InputError(
            f"{label}: it has no header, as row {last_row} holds values. Put one row of names "
            "above the data."
        )
    after, units = [rows[n] for n in below[:2]], None
    if below[1:] and not is_units(after[0]) and _is_groups(names, *after):
        last_row, above = below.pop(0), names
    else:
        above = rows.get(last_row - 1, [""])
        above = above if is_units(above) or is_sparse_groups(above) else [""]
    names, upper_row = rows[last_row], max((n for n in rows if n < last_row), default=0)
    if is_units(above):
        units = upper_row
    elif (joined := under_groups(above, names)) != names or upper_row == numbers[0]:
        notes.assume(
            f"Row {last_row} of {key} names the columns, and row {upper_row} their groups."
        )
        names = joined
    if below[1:] and is_units(rows[below[0]]):
        last_row = units = below[0]
    if units is None:
        return Header(_told_apart(names), last_row)
    notes.assume(f"Row {units} of {key} gives the columns' units.")
    whole = _told_apart(list(map(with_unit, names, [*rows[units], *[""] * len(names)])))
    return Header(whole, last_row, tuple(zip(names, whole, strict=True)))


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


def _are_numbers(row: Sequence[str]) -> list[bool]:
    return [bool(re.fullmatch(_NUMBER, field)) for field in row]


def _is_data(row: list[str], below: list[str]) -> bool:
    """Know a row of values. Years or hours may head columns, but do not repeat or have decimals."""
    numbers = [field for field in row if re.fullmatch(_NUMBER, field)]
    is_like = _are_numbers(row)[: len(below)] == _are_numbers(below)[: len(row)]
    has_decimals = any(not field.isdigit() for field in numbers)
    return is_like and (has_decimals or len(set(numbers)) < len(numbers))


def _is_groups(upper: list[str], lower: list[str], values: list[str]) -> bool:
    """Return whether a row such as "Network, KPI" only groups the names in the next."""
    columns = [*zip_longest(upper, lower, values, fillvalue="")]
    above_numbers = [name for _, name, value in columns if re.fullmatch(_NUMBER, value)]
    named = [name for name in above_numbers if name.casefold() not in _NO_VALUE]
    if not named or any(re.match(r"[-+]?[\d.,]+(?![\dG])", name) for _, name, _ in columns):
        return False
    # "Z001, unknown" is a row of values with a bad one, since it is so like "Z002, 833".
    if any(name and _shape(name) == _shape(value) != "a" for _, name, value in columns):
        return False
    if any(name and name == value for _, name, value in columns):
        return False
    is_sparse = any(name and not group for group, name, _ in columns)
    has_digits = all(re.search(r"\d", value) for _, _, value in columns)
    return is_sparse or has_digits or len(named) > 1 or count_known(lower) > count_known(upper)


def _shape(field: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\d]+", "a", field))


def _told_apart(names: list[str]) -> list[str]:
    """Number the columns that share a name. It matters only if one of them is read."""
    counts, seen = Counter(names), Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        while name and counts[name] > 1 and copy_name(name, seen[name]) in counts:
            seen[name] += 1
        distinct.append(copy_name(name, seen[name]) if name and counts[name] > 1 else name)
    return distinct

"""Reads and writes CSV. Every field is read as text, so that identifiers keep their zeros."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import pandas as pd

from geoplan.io.table import Table
from geoplan.io.text import read_text
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_DELIMITERS = ",;\t|"
_LINES_SNIFFED = 50
#: Text that a spreadsheet would run as a formula, or that only an apostrophe keeps from being so.
_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"[+-]?\d+\.?\d*$"
#: A number whose one mark could group thousands as well as start the decimals.
_AMBIGUOUS = r"-?[1-9]\d{0,2}[.,]\d{3}"


def read_delimited(path: Path, key: str, notes: Notes) -> Table:
    """Read a table with a header, whatever its delimiter, skipping titles and blank rows."""
    text, guessed = read_text(path)
    if guessed:
        notes.warn(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If its names look wrong, "
            "save it as UTF-8."
        )
    try:
        delimiter, width = _dialect(text)
        numbered = _records(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: cannot be read as CSV: {error}. Check its quotes.") from None

    # A title has one field; a header names most columns.
    filled = (sum(map(bool, fields)) for fields in numbered.values())
    start = next((at for at, n in enumerate(filled) if n > width // 2), len(numbered))
    if start >= len(numbered) - 1:
        raise InputError(f"{path}: there are no rows under a header. Check {key}.file.")
    header, *rows = islice(numbered.values(), start, None)
    numbers = list(numbered)[start + 1 :]
    named = [at for at, name in enumerate(header) if name]
    for number, fields in zip(numbers, rows, strict=True):
        if len(fields) <= named[-1] or any(fields[len(header) :]):
            raise InputError(
                f"{path}, row {number}: it has {len(fields)} fields, and the header "
                f'{len(header)}. Complete the row, and quote any field that holds "{delimiter}".'
            )
    frame = pd.DataFrame(rows, index=numbers, dtype="str")[named]
    frame.columns = [header[at] for at in named]
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f'{path}: two columns are called "{twice}". Rename one.')
    if "'" in text:
        frame = frame.apply(lambda column: column.str.replace(f"^'(?={_FORMULA})", "", regex=True))
    decimal_comma = delimiter != "," and _has_decimal_commas(frame, delimiter)
    return Table(frame, str(path), key, decimal_comma=decimal_comma)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table in which no text can run as a spreadsheet formula."""
    safe = frame.rename(columns=_defused)
    for name in safe.select_dtypes(include=["object", "str", "category"]):
        safe[name] = safe[name].map(_defused)
    # RFC 4180's line ending also gets a lone carriage return quoted, which would else start a row.
    safe.to_csv(path, index=False, lineterminator="\r\n")


def _defused(value: object) -> object:
    risky = isinstance(value, str) and re.match(_FORMULA, value) and not re.match(_NUMBER, value)
    return f"'{value}" if risky else value


def _dialect(text: str) -> tuple[str, int]:
    """Return the delimiter that cuts the first lines most evenly, and into how many fields."""
    lines = [line for line in text.split("\n", _LINES_SNIFFED)[:_LINES_SNIFFED] if line.strip()]

    def evenness(delimiter: str) -> tuple[int, int]:
        widths = Counter(len(fields) for fields in csv.reader(lines, delimiter=delimiter))
        return max(((n, width) for width, n in widths.items() if width > 1), default=(0, 1))

    delimiter = max(_DELIMITERS, key=evenness)
    return delimiter, evenness(delimiter)[1]


def _records(text: str, delimiter: str) -> dict[int, list[str]]:
    """Return the rows that hold anything, by the number that a spreadsheet shows beside them."""
    # The added blank line stays a row of its own unless an open quote swallows it.
    rows = list(csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True))
    if rows[-1]:
        raise csv.Error(f"a quote in row {len(rows)} is never closed")
    trimmed = ([field.strip() for field in fields] for fields in rows)
    return {
        number: fields
        for number, fields in enumerate(trimmed, start=1)
        if any(fields) and not (number == 1 and fields[0].startswith("sep="))
    }


def _has_decimal_commas(frame: pd.DataFrame, delimiter: str) -> bool:
    """Go by the numbers that leave no doubt or, failing those, by what goes with the delimiter."""
    fields = frame.head(1000).stack()
    fields = fields[~fields.str.fullmatch(_AMBIGUOUS)]
    commas, points = (fields.str.fullmatch(rf"-?\d+{mark}\d+").sum() for mark in (",", r"\."))
    return delimiter == ";" if commas == points else bool(commas > points)

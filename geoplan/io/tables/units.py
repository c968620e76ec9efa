"""The units that a sheet states outside its names: in a row of their own, or in cells' formats."""

import re
from functools import cache

from geoplan.io.tables.table import plain_name

_DEGREES = {"°", "º", "deg", "degree", "degrees"}
_UNITS = _DEGREES | {"m", "km", "ft", "feet", "metres", "meters", "%", "w", "kw", "mw", "h"}
_UNITS |= {"db", "dbm", "dbw", "dbi", "dbd", "0.1°", "khz", "mhz", "ghz", "kbps", "mbps", "gbps"}
_UNITS |= {"kbit/s", "mbit/s", "gbit/s", "mb", "gb", "erl"}
_LABELS = {"unit", "units", "unit:", "units:"}
_GRID_AXES = {"x", "y", "easting", "northing"}
#: What a table of demand counts.
_UNITS |= {"people", "persons", "users", "residents", "inhabitants", "households", "count"}


@cache
def unit_shown(number_format: str | None) -> str | None:
    """Return the unit that a spreadsheet's format writes after a number.

    >>> unit_shown('0.0" ft"'), unit_shown("0.00")
    ('ft', None)
    """
    after = re.search(r"[0#l]([^0#l]+)$", (number_format or "").partition(";")[0])
    unit = re.sub(r'_.|["\\ ]', "", after[1]).casefold() if after else ""
    return "ft" if unit == "'" else unit if unit in _UNITS - {"%"} else None


def _bare(unit: str) -> str:
    return unit.strip("()[] ")


def is_units(row: list[str]) -> bool:
    """Know a row of units, which may start with a label that says so."""
    row = row[1:] if _bare(row[0]).casefold() in _LABELS else row
    fields = [field for field in row if field not in ("", "-")]
    known = [_bare(field).casefold() in _UNITS for field in fields]
    bracketed = [field[0] in "([" and not re.search(r"\d", field) for field in fields]
    return any(known) and all(map(max, known, bracketed))


def with_unit(name: str, unit: str) -> str:
    """Add a unit to a column's name, unless the name implies it."""
    unit = _bare(unit)
    implied = unit.casefold() in {"", "-", *_LABELS, *_DEGREES}
    implied |= unit.casefold() == re.split(r"[\s_(\[]", _bare(name).casefold())[-1]
    implied |= unit.casefold() in ("m", "metres", "meters") and plain_name(name) in _GRID_AXES
    return name if implied or not name else f"{name} ({unit})"

"""Finds the columns that give the units of others, as "Height Unit" does."""

from collections.abc import Collection, Mapping

from geoplan.io.sites.layouts import Column, catalogue
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import mentions, readings

_SHORT = {"m": "mhz", "g": "ghz", "k": "khz", "'": "ft"}


def unit_named(text: str, units: Collection[str]) -> str | None:
    """Return which of some units a word is.

    >>> unit_named("Pieds", ["m", "ft"]), unit_named("M", ["mhz"]), unit_named("W", ["m"])
    ('ft', 'mhz', None)
    """
    spelt = sorted(word for words in readings(text) if len(words) == 1 for word in words)
    options = (text.lower(), _SHORT.get(text.lower(), ""), *spelt)
    return next((unit for unit in options if unit in units), None)


def unit_field(field: str) -> str:
    return f"{field.rpartition('_')[0]}_unit"


def unit_columns(table: Table, free: list[str], found: Mapping[str, Column]) -> dict[str, Column]:
    """Return the columns that hold a field's units, and are named after it or stand next to it."""
    order, held = list(table.frame), dict[str, Column]()
    about = {
        name: [words - {"unit"} for words in readings(name) if "unit" in words] for name in free
    }
    for field, column in found.items():
        units = catalogue().units.get(catalogue().fields[field].units or "", {})
        for name in filter(about.get, free):
            is_next = order[order.index(name) - 1] == column.name
            own = mentions(column.name) | mentions(field)
            is_its = any(words <= own if words else is_next for words in about[name])
            if is_its and any(unit_named(v, units) for v in table.text(name).dropna().unique()):
                held.setdefault(unit_field(field), Column(name, is_sure=False))
    return held

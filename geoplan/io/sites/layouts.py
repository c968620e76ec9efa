"""Recognises a site table's layout and its columns, from the names in layouts.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BaseModel

from geoplan.io.project.values import OneOrMore
from geoplan.io.tables.table import Table
from geoplan.model.errors import InputError, listing


class Unit(BaseModel, extra="forbid"):
    log: bool = False
    times: float = 1
    plus: float = 0

    def convert(self, values: pd.Series) -> pd.Series:
        """Return values in their field's own unit."""
        if self.log:
            with np.errstate(divide="ignore"):
                values = 10 * np.log10(values.clip(lower=0))
        return values * self.times + self.plus


class Field(BaseModel, extra="forbid"):
    names: list[str] = []
    units: str | None = None
    bare: str | None = None
    #: A table can do without it, so two columns that could each be it are both left unread.
    optional: bool = False


class Region(BaseModel, extra="forbid"):
    name: str
    #: West, south, east and north, in degrees.
    bounds: tuple[float, float, float, float]


class RowFilter(BaseModel, extra="forbid"):
    """The rows of a register that are cells: those with one of these codes, or with none."""

    names: list[str]
    codes: list[int]
    #: What those rows are of, as in "the mobile service".
    meaning: str


class LooseColumn(BaseModel, extra="forbid"):
    """A column that a register fills in loosely. It is read where the table has no better."""

    names: list[str]
    #: The number that stands for no value.
    unstated: float | None = None
    #: Whether its sign is dropped.
    unsigned: bool = False
    #: Whether a bad value is read as blank, with a warning, whatever the model.
    lenient: bool = False
    assume: str | None = None


class Layout(BaseModel, extra="forbid"):
    name: str
    needs: list[list[str]]
    columns: dict[str, Annotated[list[str], OneOrMore]] = {}
    loose_columns: dict[str, LooseColumn] = {}
    only: RowFilter | None = None
    #: The fields that make rows one cell, whatever else differs. With none, rows must be the same.
    same_cell: list[str] = []
    #: Names for the column that says which of a cell's rows is the latest.
    dated_by: list[str] = []
    #: Whether the fields' usual names are looked for too.
    aliases: bool = True
    #: The names for a file with no header, and a pattern for its first row, joined by commas.
    header: list[str] = []
    first_row: str = ""
    #: Where every position must be.
    region: Region | None = None
    #: A file that may hold the whole world is cut to the area, and no position in it is a stray.
    worldwide: bool = False
    #: A row may be a whole mast, placed by Sitefinder's columns.
    lists_masts: bool = False
    #: The fields that together make a cell's identifier.
    id_parts: list[str] = []
    #: What parts several operators' names in one field.
    operator_separator: str | None = None
    assume: list[str] = []
    warn: list[str] = []


class Catalogue(BaseModel, extra="forbid"):
    units: dict[str, dict[str, Unit]]
    fields: dict[str, Field]
    layouts: list[Layout]


@dataclass(frozen=True)
class Column:
    """A table's own name for a field, and the unit that it is known to be in."""

    name: str
    unit: str | None = None
    loose: LooseColumn | None = None


@cache
def catalogue() -> Catalogue:
    text = (files("geoplan.io.sites") / "layouts.toml").read_text(encoding="utf-8")
    return Catalogue.model_validate(tomllib.loads(text))


def layout_of(table: Table) -> Layout:
    held = {_letters(name) for name in table.frame.columns}
    return next(
        layout
        for layout in catalogue().layouts
        if all(held.intersection(map(_letters, names)) for names in layout.needs)
    )


def header_for(first_row: Sequence[str]) -> list[str] | None:
    """Return the names of a known layout's columns, if this is a row of it and not a header."""
    for layout in catalogue().layouts:
        fits = len(first_row) == len(layout.header)
        if fits and re.fullmatch(layout.first_row, ",".join(first_row)):
            return layout.header
    return None


def find_columns(table: Table, layout: Layout, mapped: Mapping[str, str]) -> dict[str, Column]:
    """Return each field's column: as the user maps it, or the layout, or by a usual name."""
    found: dict[str, Column] = {}
    own = {ours: table.require(name, f"{table.key}.columns") for ours, name in mapped.items()}
    for ours, theirs in own.items():
        if meaning := _meanings().get(_letters(ours)):
            found[meaning[0]] = Column(theirs, meaning[1])
    free: dict[str, list[str]] = {}
    for name in table.frame.columns.difference([*own, *own.values()], sort=False):
        free.setdefault(_letters(name), []).append(name)

    def take(name: str, field: str, unit: str | None, loose: LooseColumn | None = None) -> None:
        if field not in found and (alike := free.pop(_letters(name), None)):
            if len(alike) > 1 and name not in alike:
                if loose or catalogue().fields[field].optional:
                    return
                raise InputError(f"{table.label}: {listing(alike)} could each be {name}. Keep one.")
            found[field] = Column(name if name in alike else alike[0], unit, loose)

    for ours, names in layout.columns.items():
        for name in names:
            take(name, *_meanings()[_letters(ours)])
    for name, field, unit in _spellings():
        if layout.aliases or name == field:
            take(name, field, unit)
    for ours, loose in layout.loose_columns.items():
        for name in loose.names:
            take(name, *_meanings()[_letters(ours)], loose)
    powers = [field for field in found if catalogue().fields[field].units == "power"]
    if any(found[field].unit for field in powers if field != "tx_power_dbm"):
        # The radiated power is known, so a column in an unknown unit need not stop the run.
        return {f: column for f, column in found.items() if column.unit or f not in powers}
    return found


def _spellings() -> Iterator[tuple[str, str, str | None]]:
    """Yield every name of every field, with the unit that it states. The surest come first."""
    fields = catalogue().fields
    for ours, field in fields.items():
        yield ours, ours, ours.rpartition("_")[2] if field.units else None
    for ours, field in fields.items():
        for unit in filter(_letters, catalogue().units.get(field.units or "", {})):
            yield from ((f"{name} {unit}", ours, unit) for name in field.names)
        yield from ((name, ours, None) for name in field.names)


@cache
def _meanings() -> dict[str, tuple[str, str | None]]:
    return {_letters(name): (field, unit) for name, field, unit in reversed([*_spellings()])}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", name).casefold()))

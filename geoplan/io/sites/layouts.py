"""The fields, units and layouts of layouts.toml, and which layout a site table has."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from geoplan.io.project.values import OneOrMore
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters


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
    #: Its names as they are spelt, and as sets of the words of words.toml.
    names: list[str] = []
    words: list[str] = []
    #: Sets of words that name it only if the values bear that out.
    weak: list[str] = []
    #: The words that may be added to any of those sets.
    also: str = ""
    #: Sets of words that make it likely among unknown ones, the likeliest first. The values must
    #: be `typical`, and the name have no word of `never`, nor any that follows "without".
    guess: list[str] = []
    typical: tuple[float, float] | None = None
    never: str = ""
    #: The words that make a column which is not read look like it.
    hints: str = ""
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
    #: Which fields are looked for under other names than their own: "units" is those with one.
    aliases: Literal["any", "units", "none"] = "any"
    #: Whether a column may be read by a part of its name. A register's other columns are known.
    guesses: bool = False
    #: Columns that are not what their names suggest.
    ignored: list[str] = []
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
    #: False if it is known only by its words. A bad value in it is then blank, with a warning.
    is_sure: bool = True
    #: Whether the user named it.
    is_mapped: bool = False
    #: Every column that could give the field, the surest first.
    rivals: tuple[str, ...] = ()


@cache
def catalogue() -> Catalogue:
    text = (files("geoplan.io.sites") / "layouts.toml").read_text(encoding="utf-8")
    return Catalogue.model_validate(tomllib.loads(text))


def layout_of(table: Table) -> Layout:
    held = {letters(name) for name in table.frame.columns}
    return next(
        layout
        for layout in catalogue().layouts
        if all(held.intersection(map(letters, names)) for names in layout.needs)
    )


def header_for(first_row: Sequence[str]) -> list[str] | None:
    """Return the names of a known layout's columns, if this is a row of it and not a header."""
    for layout in catalogue().layouts:
        fits = len(first_row) == len(layout.header)
        if fits and re.fullmatch(layout.first_row, ",".join(first_row)):
            return layout.header
    return None

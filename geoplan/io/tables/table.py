"""A table that knows where its rows came from, so that an error can point at them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from geoplan.io.tables.numerals import as_counts, to_floats
from geoplan.io.tables.words import original
from geoplan.model.errors import InputError, RowsError, listing, suggest
from geoplan.model.notes import Notes

_NO_NUMBER = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
#: Not "NA" or "Nan", which are also places.
_NO_TEXT = ["", "nan", "NaN", "NAN", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null"]
_WITH_UNIT = r"^(.*[\d.])\s*([^\d\s.,][^\d]*)$"
_TRUTHS = {"1": 1, "1.0": 1, "true": 1, "yes": 1, "y": 1}
_TRUTHS |= {"0": 0, "0.0": 0, "false": 0, "no": 0, "n": 0}


@cache
def plain_name(column: object) -> str:
    """Return a column's name without the case and punctuation that people vary.

    >>> plain_name(" Height (m)") == plain_name("height_m")
    True
    """
    return re.sub(r"[\s_()\[\]]", "", _regular(str(column))).casefold()


def _regular(text: str) -> str:
    """Give one spelling to text that looks the same: composed accents, and ordinary spaces."""
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")


@dataclass(frozen=True)
class Table:
    """Rows indexed by their number in the file."""

    frame: pd.DataFrame
    #: The file, for messages.
    label: str
    #: The setting that named the file, for remedies.
    key: str
    row_word: str = "row"
    decimal_comma: bool = False
    #: How many rows the file held, before any was filtered out or set aside.
    n_read: int = 0
    #: How many of those were totals.
    n_totals: int = 0
    #: Other names by which columns are found, each with the column's own.
    aliases: tuple[tuple[str, str], ...] = ()
    #: The units that values are in, where neither they nor their column's name say so.
    units: pd.DataFrame | None = None

    def with_frame(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)

    def find(self, *names: str) -> str | None:
        """Return the table's own name for the first of these columns that it has."""
        for name in names:
            if name in self.frame.columns:
                return name
            plain = plain_name(name)
            if alike := [
                own
                for own in self.frame.columns
                if plain in (plain_name(own), plain_name(original(str(own))))
            ] or [own for a, own in self.aliases if plain_name(a) == plain and own in self.frame]:
                return self.one_of(alike, name)
        return None

    def units_of(self, name: str) -> pd.Series:
        """Return a column's `units`, missing where it has none."""
        units = pd.Series() if self.units is None else self.units.get(name, pd.Series())
        return units.reindex(self.frame.index).astype("str")

    def agree(self, names: Sequence[str]) -> bool:
        """Return whether some of the table's columns hold the same."""
        first, others = names[0], (name for name in names if name != names[0])
        return all(self.text(name).equals(self.text(first)) for name in others)

    def one_of(self, copies: Sequence[str], meaning: str) -> str:
        """Return the first of the columns that have one name, unless they differ."""
        if not self.agree(copies):
            raise InputError(
                f"{self.label}: {listing(copies)} could each be {meaning}, and they differ. "
                "Keep one."
            )
        return str(copies[0])

    def require(self, name: str, setting: str) -> str:
        """Return the table's own name for a column that a setting asks for."""
        if (own := self.find(name)) is None:
            remedy = suggest(name, self.frame.columns.drop("geometry", errors="ignore"))
            raise InputError(f'{self.label}: no column "{name}", which {setting} names. {remedy}')
        return own

    def text(self, name: str) -> pd.Series:
        """Return a column as trimmed text, missing where it is blank or absent."""
        if (own := self.find(name)) is None:
            return pd.Series(None, index=self.frame.index, dtype="str")
        column = self.frame[own]
        text = column.astype("str").str.strip()
        if not text.dropna().str.isascii().all():
            text = text.map(_regular, na_action="ignore")
        if pd.api.types.is_float_dtype(column):
            text = text.str.removesuffix(".0")
        return text.mask(text.isin(_NO_TEXT))

    def numbers(
        self,
        name: str,
        low: float = -np.inf,
        high: float = np.inf,
        units: Mapping[str, Callable[[Any], Any]] | None = None,
        *,
        thousands: bool = False,
    ) -> pd.Series:
        """Return a column as floats, NaN where it is blank or absent. Refuse anything else.

        `units` maps each unit that may follow a number, in lower case, to the function that
        converts a Series of such numbers. With `thousands`, "1,427" is 1427.
        """
        own = self.find(name)
        values = self.lenient_numbers(name, thousands=thousands)
        if own is None:
            return values
        unread = ~np.isfinite(values)
        if units and unread.any():
            parts = self.text(name).str.extract(_WITH_UNIT)
            amounts = to_floats(parts[0], decimal_comma=self.decimal_comma)
            for unit, convert in units.items():
                given = unread & (parts[1].str.lower() == unit)
                if given.any():
                    with np.errstate(all="ignore"):  # 0 W has no dBm, and is refused below
                        values[given] = np.asarray(convert(amounts[given]), float)
        rest = self.with_frame(self.frame.loc[~np.isfinite(values), [own]])
        blank = rest.text(name).fillna("").str.casefold().isin(_NO_NUMBER) if unread.any() else []
        mark = "comma" if self.decimal_comma else "point"
        remedy = f"Write it with no unit or thousands mark, and any decimals after a {mark}"
        if units:
            remedy = f"Write it with no thousands mark, any decimals after a {mark}, and no "
            remedy += f"unit but {listing(units)}"
        rest.refuse(~np.asarray(blank, bool), name, f"is not a number. {remedy}")
        self.refuse(
            (values < low) | (values > high),
            name,
            f"is outside {low:g}..{high:g}. Check the value and the unit of {own}",
        )
        return values

    def counts(self, name: str, notes: Notes, *, of_people: bool = False) -> pd.Series:
        """Return a column of amounts, such as people or traffic, which run to thousands."""
        values = self.numbers(name, low=0, thousands=True)
        if pd.api.types.is_numeric_dtype(self.frame[self.find(name)]):
            return values
        mark, place = "," if self.decimal_comma else ".", f"In {self.key}, {name}"
        return as_counts(values, self.text(name), mark, place, notes, of_people=of_people)

    def choice(self, name: str, meanings: Mapping[str, Any]) -> pd.Series:
        """Return what each word in a column means, missing where it is blank or absent."""
        words = self.text(name).str.casefold()
        words = words.mask(words.isin(_NO_NUMBER - set(meanings)))
        unknown = words.notna() & ~words.isin(meanings)
        self.refuse(unknown, name, f"is not understood. Write one of: {listing(meanings)}")
        return words.map(meanings).astype(object)

    def flags(self, name: str) -> pd.Series:
        """Return a yes-or-no column; blank is no."""
        return self.choice(name, _TRUTHS) == 1

    def refuse(self, bad: Any, column: str | None, complaint: str) -> None:
        """Raise if any row is bad, quoting the first one's `column` and naming the rest."""
        rows = self.frame.index[np.asarray(bad)]
        if not len(rows):
            return
        complaints = [complaint] * len(rows)
        if column is not None and (own := self.find(column)):
            values = self.text(own).fillna("")[np.asarray(bad)]
            complaints = [f'{own} "{value}" {complaint}' for value in values]
        others = rows.unique()[1:]
        also = f" The same goes for {self.row_word}s {listing(others)}." if len(others) else ""
        message = f"{self.label}, {self.row_word} {rows[0]}: {complaints[0]}.{also}"
        raise RowsError(message, self.label, dict(zip(rows.tolist(), complaints, strict=True)))

    def select(self, where: Mapping[str, Sequence[Any]]) -> Self:
        """Keep the rows that hold one of the wanted values in every named column."""
        table = self
        for name, wanted in where.items():
            own = table.require(name, f"{self.key}.where")
            text = table.text(own)
            keep = text.str.casefold().isin([_regular(str(v)).strip().casefold() for v in wanted])
            if numbers := [value for value in wanted if not isinstance(value, str)]:
                keep |= table.lenient_numbers(own).isin(numbers)
            if not keep.any():
                held = sorted({v.removesuffix(".0") for v in text.dropna().unique()})
                remedy = (
                    f"It holds: {listing(held)}." if numbers else suggest(listing(wanted), held)
                )
                raise InputError(
                    f"{self.label}: {self.key}.where selects nothing, as no {self.row_word} "
                    f"{'' if table is self else 'left '}has {own} = {listing(wanted)}. {remedy}"
                )
            table = table.with_frame(table.frame[keep])
        return table

    def lenient_numbers(self, name: str, *, thousands: bool = False) -> pd.Series:
        """Return a column as floats, NaN wherever it holds anything else."""
        own = self.find(name)
        if own is None:
            return pd.Series(np.nan, self.frame.index)
        if pd.api.types.is_numeric_dtype(self.frame[own]):
            return self.frame[own].astype(float)
        return to_floats(self.text(name), decimal_comma=self.decimal_comma, thousands=thousands)

"""Reads bandwidths from emission designators (ITU Radio Regulations, appendix 1)."""

import math
import re

import pandas as pd

from geoplan.io.sites.cell_table import RANGES
from geoplan.io.tables.table import Table

#: Three figures, with a letter for both the unit and the decimal point; then the class of emission.
_DESIGNATOR = re.compile(r"\b(?=[\dHKMG]{4})(\d{1,3})([HKMG])(\d{0,2})(?:[A-Z][\dX][A-Z]{1,3})?\b")
_EXPONENTS = {"H": -6, "K": -3, "M": 0, "G": 3}


def emission_mhz(text: str) -> float:
    """Return the bandwidth of the widest designator in a text, or NaN if there is none.

    >>> [emission_mhz(text) for text in ("10M0G7W", "200kg7w", "1M40 5M00G7W", "G7W")]
    [10.0, 0.2, 5.0, nan]
    """
    found = _DESIGNATOR.findall(text.upper())
    widths_mhz = (float(f"{whole}.{part}e{_EXPONENTS[unit]}") for whole, unit, part in found)
    return max(widths_mhz, default=math.nan)


def read_emissions(table: Table, column: str) -> pd.Series:
    """Return a column of emission designators as bandwidths in MHz."""
    texts = table.text(column)
    mhz = texts.map({text: emission_mhz(text) for text in texts.dropna().unique()}).astype(float)
    table.refuse(
        texts.notna() & ~mhz.between(*RANGES["bandwidth_mhz"]),
        column,
        'is no emission designator of a cell. Write one such as "10M0G7W", or give bandwidth_mhz',
    )
    return mhz

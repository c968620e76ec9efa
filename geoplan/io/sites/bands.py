"""Turns band names and channel numbers into downlink frequencies."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from geoplan.io.tables.table import Table
from geoplan.model.notes import Notes

_BAND = re.compile(
    r"(?:(?:e?gsm|dcs|pcs|umts|wcdma|lte|nr|[2-5]g(?!hz)|[glu])[ _-]*)?"
    r"(?:(?:band|[bn])[ _-]*)?(\d+(?:[.,]\d+)?) *(mhz|ghz)?"
)
_LTE_STEP_MHZ = 0.1


@cache
def _facts() -> dict[str, Any]:
    return tomllib.loads((files("geoplan.io.sites") / "bands.toml").read_text(encoding="utf-8"))


def band_mhz(name: str) -> float:
    """Return the frequency by which a band is known, or NaN if the name is not understood.

    >>> [band_mhz(name) for name in ("GSM1800", "B20", "n78", "2.6 GHz", "low")]
    [1800.0, 800.0, 3500.0, 2600.0, nan]
    """
    if (found := _BAND.fullmatch(name.casefold())) is None:
        return np.nan
    value = float(found[1].replace(",", "."))
    if found[2] or value >= 300:  # above every band's number
        return value * (1000 if found[2] == "ghz" else 1)
    return next((float(mhz) for mhz, bands in _facts()["bands"].items() if value in bands), np.nan)


def band_is_tdd(name: str) -> bool | None:
    """Return whether a numbered band is TDD, or None for any other name.

    >>> [band_is_tdd(name) for name in ("B38", "B7", "n78", "2600")]
    [True, False, True, None]
    """
    found = _BAND.fullmatch(name.casefold())
    if found is None or found[2] or not found[1].isdigit() or int(found[1]) >= 300:
        return None
    return any(first <= int(found[1]) <= last for first, last in _facts()["tdd_bands"])


def earfcn_is_tdd(channel: str) -> bool | None:
    number, (first, last) = pd.to_numeric(channel, errors="coerce"), _facts()["tdd_earfcns"]
    return None if np.isnan(number) else bool(first <= number <= last)


def read_bands(table: Table, column: str, notes: Notes) -> pd.Series:
    """Return a column of band names in MHz."""
    names = table.text(column)
    known = {name: band_mhz(name) for name in names.dropna().unique()}
    mhz = names.map(known).astype(float)
    remedy = 'Write its MHz, or a name such as "L1800", "B3" or "n78"'
    table.refuse(names.notna() & ~mhz.between(30, 100_000), column, f"is no known band. {remedy}")
    for name, value in known.items():
        notes.assume("A band stands for one carrier, at the frequency by which it is known.")
        if value % 50:
            notes.warn(f'"{name}" is no usual band. It is read as a carrier at {value:g} MHz.')
    return mhz


def read_earfcns(table: Table, column: str) -> pd.Series:
    """Return a column of LTE downlink channel numbers in MHz."""
    ranges = [[*band, _LTE_STEP_MHZ] for band in _facts()["earfcn"]]
    return _channels_mhz(table, column, ranges, "a downlink EARFCN")


def read_nr_arfcns(table: Table, column: str) -> pd.Series:
    """Return a column of NR channel numbers in MHz."""
    return _channels_mhz(table, column, _facts()["nr_arfcn"], "an NR-ARFCN")


def _channels_mhz(table: Table, column: str, ranges: list[list[float]], kind: str) -> pd.Series:
    channel = table.numbers(column)
    mhz = pd.Series(np.nan, channel.index)
    for first, last, first_mhz, step_mhz in ranges:
        mhz = mhz.mask(channel.between(first, last), first_mhz + step_mhz * (channel - first))
    bad = channel.notna() & (~(mhz >= 30) | (channel % 1 != 0))
    table.refuse(bad, column, f"is not {kind}. Correct it, or give frequency_mhz")
    return mhz.round(3)

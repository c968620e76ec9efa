"""Turns engineers' names for antenna configurations into the model's MIMO classes."""

import re
from typing import get_args

import pandas as pd

from geoplan.io.tables.table import Table
from geoplan.model.choices import Mimo
from geoplan.model.errors import listing

_MASSIVE = re.compile(r"massive|^m.?mimo|^aa[su]$")
_FILLER = re.compile(r"(?:[sm]u.?)?mimo|[\s_()-]")
#: "4x2" counts the handset's antennas second; "4T2R" counts the base station's receivers.
_COUNTS = re.compile(r"(\d+)(?:[x*\N{MULTIPLICATION SIGN}](\d+)|tx?/?\d+rx?|tr?x?|ports?)?")
_TRANSMITTERS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_FEWEST_MASSIVE = 16


def mimo_class(name: str) -> Mimo | None:
    """Return the class that carries as many layers, or None if the name is not understood.

    >>> [mimo_class(name) for name in ("SISO", "2T4R", "4x2 MIMO", "8T8R", "64TRX", "TM3")]
    ['1x2', '2x2', '2x2', '4x4', 'massive', None]
    """
    name = name.casefold()
    if _MASSIVE.search(name):
        return "massive"
    if name in ("siso", "simo"):
        return "1x2"
    counts = _COUNTS.fullmatch(_FILLER.sub("", name))
    if counts is None or (n_transmitters := int(counts[1])) not in _TRANSMITTERS:
        return None
    if n_transmitters >= _FEWEST_MASSIVE:
        return "massive"
    n_layers = min(n_transmitters, int(counts[2] or n_transmitters))
    return "4x4" if n_layers >= 4 else "2x2" if n_layers >= 2 else "1x2"


def read_mimo(table: Table, column: str) -> pd.Series:
    """Return a column of MIMO classes, missing where it is blank."""
    names = table.text(column)
    names = names.mask(names.str.casefold().isin(["-", "na", "none"]))
    classes = names.map({name: mimo_class(name) for name in names.dropna().unique()})
    remedy = f"Write one of {listing(get_args(Mimo))}, or a form such as 4T4R, or leave it blank"
    table.refuse(names.notna() & classes.isna(), column, f"is no known MIMO class. {remedy}")
    return classes.astype("str")

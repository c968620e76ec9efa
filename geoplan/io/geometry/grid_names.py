"""Finds the CRS that a table names: as in "Easting (MGA54)" or "X_L93", or in a column."""

import re
from contextlib import suppress
from itertools import product

from pyproj import CRS
from pyproj.exceptions import CRSError

from geoplan.io.tables.table import Table
from geoplan.io.tables.words import extra_words

_GAP = r"[ _:/,-]*"
_ZONE = rf"{_GAP}(?:zone|zona|fuso|huso)?{_GAP}(\d\d?)"
#: What names a grid, and its EPSG code, to which any number in the name is added.
_GRIDS = {
    rf"epsg{_GAP}(\d{{4,5}})": 0,
    rf"gda{_GAP}94{_GAP}mga{_ZONE}|mga94{_ZONE}": 28300,
    rf"(?:gda{_GAP}2020{_GAP}mga|mga2020|mga){_ZONE}": 7800,
    rf"etrs{_GAP}89{_GAP}utm{_ZONE} ?n?": 25800,
    rf"(?:wgs{_GAP}84{_GAP})?utm{_ZONE} ?n": 32600,
    rf"(?:wgs{_GAP}84{_GAP}|sirgas{_GAP}(?:2000)?{_GAP})?utm{_ZONE} ?s": 32700,
    rf"lambert{_GAP}93|l93": 2154,
    rf"osgb(?:{_GAP}(?:19)?36)?|bng": 27700,
    rf"rd(?:{_GAP}new)?": 28992,
    "lv95": 2056,
    "nztm(?:2000)?": 2193,
    rf"sweref{_GAP}99{_GAP}tm": 3006,
    rf"(?:etrs{_GAP})?tm35fin": 3067,
}
_PATTERNS = {re.compile(rf"(?i)(?<![a-z])(?:{name})(?![a-z\d])"): n for name, n in _GRIDS.items()}


def grid_named_in(name: str) -> CRS | None:
    """Return the CRS that a column's name gives, if it gives one.

    >>> [grid_named_in(name).to_epsg() for name in ("E (GDA2020 MGA54)", "x_utm33n", "X L93")]
    [7854, 32633, 2154]
    """
    for pattern, code in _PATTERNS.items():
        if found := pattern.search(name):
            with suppress(CRSError):
                return CRS.from_epsg(code + sum(int(number or 0) for number in found.groups()))
    return None


def grid_stated_in(table: Table) -> CRS | None:
    """Return the one CRS that a table's columns such as "Datum" and "UTM zone" give."""
    said = {"datum": "", "zone": ""}
    for name, word in product(table.frame.columns, said):
        if extra_words(name, word, ["grid", "code"]) is not None:
            values = table.text(name).dropna().unique()
            if len(values) != 1:
                return None
            said[word] = values[0]
    datum, zone = said.values()
    text = f"{datum} UTM {zone}" if zone else f"EPSG {datum}" if datum.isdigit() else datum
    # What is left over would be another datum, such as ED50.
    return None if without_grid(text).strip() else grid_named_in(text)


def without_grid(name: str) -> str:
    """Return a column's name without the CRS that it gives."""
    return next((p.sub("", name) for p in _PATTERNS if p.search(name)), name)

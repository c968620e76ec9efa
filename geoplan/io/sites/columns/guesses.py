"""Deals with columns whose names are only partly understood: reads them, or names them.

Either way there is a warning, so that nothing is assumed in silence beside a column that gives it.
"""

import re
from collections.abc import Collection, Mapping

from geoplan.io.sites.layouts import Column, Field, catalogue
from geoplan.io.sites.spectrum.names import band_name
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters, mentions
from geoplan.model.notes import Notes

_CARRIERS = ("frequency_mhz", "band", "earfcn", "nr_arfcn", "uarfcn", "channel", "bcch")
_POWERS = ("tx_power_dbm", "eirp_dbm", "erp_dbm", "rs_power_dbm")
#: The fields that are not assumed where one of some others is read.
_GIVEN_BY = {
    **dict.fromkeys(("frequency_mhz", "band"), (*_CARRIERS, "low_edge_mhz")),
    **dict.fromkeys(_POWERS, _POWERS),
    "channel": _CARRIERS[2:],
    "bandwidth_mhz": ("emission", "low_edge_mhz"),
    "antenna_gain_dbi": ("eirp_dbm", "erp_dbm"),
    "electrical_tilt_deg": ("total_tilt_deg",),
    "total_tilt_deg": ("electrical_tilt_deg",),
}
#: A column with one of these is about something else.
_NEVER = {"other", "uplink", "rx", "status", "loss"}


def likely_columns(
    table: Table, free: Collection[str], found: Mapping[str, Column], notes: Notes
) -> dict[str, Column]:
    """Return, for fields that would be assumed, the one column with a fitting name and values."""
    likely: dict[str, Column] = {}
    for ours, field in catalogue().fields.items():
        if not field.guess or is_given(ours, {*found, *likely}):
            continue
        used = {column.name for column in likely.values()}
        by_phrase = (
            [fit for n in free if n not in used and (fit := _fit(table, n, field, phrase))]
            for phrase in field.guess
        )
        fits = next(filter(None, by_phrase), [])
        if len(fits) == 1:
            likely[ours] = column = fits[0]
            key = key_for(ours, column.unit)
            notes.warn(
                f'In {table.key}, "{column.name}" is read as {ours}, by its values and a part of '
                f"its name. If that is wrong, rename it. To confirm it, set {table.key}.columns = "
                f'{{ {key} = "{column.name}" }}.'
            )
    return likely


def with_tilts_apart(table: Table) -> Table:
    """Make two columns of one such as "Tilt (M/E)", which holds such as "2/6"."""
    for name in table.frame.columns:
        if {"tilt", "mechanical", "electrical"} <= mentions(name):
            parts = table.text(name).str.split("/", expand=True)
            if parts.shape[1] == 2:
                is_turned = re.search(r"(?i)(?<![a-z])[eé][^/]*/", name.rpartition("(")[2])
                kinds = ["mechanical", "electrical"][:: -1 if is_turned else 1]
                apart = parts.set_axis([f"{kind} tilt" for kind in kinds], axis=1)
                return table.with_frame(table.frame.drop(columns=name).assign(**apart))
    return table


def stated_units(name: str, field: Field) -> list[str]:
    """Return those of a field's units that a name mentions."""
    stated = sorted(mentions(name).intersection(catalogue().units.get(field.units or "", {})))
    stated = [unit for unit in stated if f"0.1{unit}" not in stated]
    return [unit for unit in stated if len(unit) > 2] or stated  # "dBi" over "dB", "MHz" over "m"


def key_for(field: str, unit: str | None) -> str:
    """Return the key of `columns` that reads a field in some unit."""
    return f"{field.rpartition('_')[0]}_{letters(unit)}" if unit else field


def is_given(field: str, read: Collection[str]) -> bool:
    return any(name in read for name in (field, *_GIVEN_BY.get(field, ())))


def _fit(table: Table, name: str, field: Field, phrase: str) -> Column | None:
    words, (needed, _, barred) = mentions(name), phrase.partition("without")
    never = {*_NEVER, *field.never.split(), *barred.split()}
    if words & never or not words.issuperset(needed.split()):
        return None
    if field.typical is None:
        names = table.text(name).dropna().head(1000).unique()
        # "B1" could be a building and "N3" a road, so only the name of a band vouches for them.
        fits = (band_name(n).choices_mhz and ("band" in words or _is_layer(n)) for n in names)
        return Column(name, is_sure=False) if len(names) and all(fits) else None
    units = catalogue().units.get(field.units or "", {})
    stated = stated_units(name, field)
    if len(stated) > 1 or (field.units == "power" and not stated):
        return None
    values, (low, high) = table.lenient_numbers(name), field.typical
    values = units[stated[0]].convert(values) if stated else values
    n_filled = (table.text(name).fillna("-") != "-").sum()
    if not values.any() or values.between(low, high).sum() < 0.9 * n_filled:
        return None
    return Column(name, stated[0] if stated else None, is_sure=False)


def _is_layer(name: str) -> bool:
    return bool(band_name(name).technology and re.search(r"\d00|[48]50", name))

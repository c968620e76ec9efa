"""Deals with columns whose names are only partly understood: reads them, or names them.

Either way there is a warning, so that nothing is assumed in silence beside a column that gives it.
"""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from geoplan.io.sites.cell_table import COLUMNS
from geoplan.io.sites.layouts import Column, Field, catalogue
from geoplan.io.sites.spectrum.names import band_name
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import mentions
from geoplan.model.errors import nearest
from geoplan.model.notes import Notes

#: Too like the names of other things: "max_power", "memo", "downlink_rate" and "activity".
_NEVER_SUGGESTED = ("max_power_w", "mimo", "downlink_share", "min_activity")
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
#: The field to suggest for a column that looks like a frequency, by the word that it has.
_CARRIER_FORMS = {"earfcn": "earfcn", "arfcn": "channel", "channel": "channel", "band": "band"}
#: A column with one of these is about something else.
_NEVER = {"other", "uplink", "rx", "status", "loss"}


def likely_columns(
    table: Table, free: Collection[str], found: Mapping[str, Column], notes: Notes
) -> dict[str, Column]:
    """Return, for fields that would be assumed, the one column with a fitting name and values."""
    likely: dict[str, Column] = {}
    for ours, field in catalogue().fields.items():
        if not field.guess or _is_given(ours, {*found, *likely}):
            continue
        used = {column.name for column in likely.values()}
        by_phrase = (
            [fit for n in free if n not in used and (fit := _fit(table, n, field, phrase))]
            for phrase in field.guess
        )
        fits = next(filter(None, by_phrase), [])
        if len(fits) == 1:
            likely[ours] = column = fits[0]
            key = f"{ours.rpartition('_')[0]}_{column.unit}" if column.unit else ours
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


def warn_of_near_misses(
    unread: list[str], recognised: Collection[str], rows: pd.DataFrame, notes: Notes
) -> None:
    """Name each column that is not read, though it looks like a field that is then assumed."""
    absent = [name for name in COLUMNS if not _is_given(name, recognised)]
    for theirs in unread:
        if theirs in rows and not rows[theirs].astype("str").str.strip().fillna("").any():
            continue
        words = set(mentions(theirs))
        words -= {"band"} if "bandwidth" in words else set()
        hinted = [name for name in absent if words & set(catalogue().fields[name].hints.split())]
        if "electrical_tilt_deg" in hinted and "mechanical" not in words:
            hinted = ["electrical_tilt_deg"]
        if not hinted and "deg" in words and "azimuth_deg" in absent:
            hinted = ["azimuth_deg"] * bool(words.isdisjoint({"longitude", "latitude", "tilt"}))
        misspelt = nearest(theirs, (name for name in absent if name not in _NEVER_SUGGESTED))
        if ours := next(iter(hinted), misspelt or _misspelt(theirs, absent)):
            if ours == "frequency_mhz":
                ours = next((form for word, form in _CARRIER_FORMS.items() if word in words), ours)
            unit = " In watts, end the key with _w." * ours.endswith("_dbm")
            notes.warn(
                f'The sites\' column "{theirs}" was not read. If it is {ours}, set '
                f'sites.columns = {{ {ours} = "{theirs}" }}.{unit}'
            )


def _is_given(field: str, read: Collection[str]) -> bool:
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
    stated = sorted(words.intersection(units))
    stated = [unit for unit in stated if len(unit) > 2] or stated  # "dBi" over "dB", "MHz" over "m"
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


def _misspelt(name: str, absent: list[str]) -> str | None:
    """Return the field whose telling word a name has with a slip, as "Azimtuh" and "Hieght"."""
    hints = {hint: ours for ours in absent for hint in catalogue().fields[ours].hints.split()[:1]}
    for word in re.findall(r"[A-Za-z][a-z]{4,}|[A-Z]{5,}", name):
        if hint := nearest(word, (hint for hint in hints if hint[0] == word[0].lower())):
            return hints[hint]
    return None

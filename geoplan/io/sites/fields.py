"""Reads a site table's recognised columns into the cell table's names and units."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from geoplan.io.project.radio import RadioSettings
from geoplan.io.sites.antenna_files import SUFFIXES
from geoplan.io.sites.bands import (
    band_is_tdd,
    earfcn_is_tdd,
    read_bands,
    read_earfcns,
    read_nr_arfcns,
)
from geoplan.io.sites.cell_table import ABOVE_ZERO, PLAN_FLAGS, RANGES, USED_BY
from geoplan.io.sites.emissions import read_emissions
from geoplan.io.sites.layouts import Column, Layout, catalogue
from geoplan.io.sites.mimo import read_mimo
from geoplan.io.tables.table import Table
from geoplan.model.channels import TDD_DOWNLINK_SHARE
from geoplan.model.errors import InputError, RowsError, listing
from geoplan.model.notes import Notes
from geoplan.model.units import DIPOLE_DBI

_LABELS = ("cell_id", "site_id", "sector", "operator", "technology", "mcc", "mnc", "area_code")
_LIMITS = RANGES | {"erp_dbm": RANGES["eirp_dbm"]}
_LIMITS |= dict.fromkeys(("low_edge_mhz", "high_edge_mhz"), RANGES["frequency_mhz"])

Columns = Mapping[str, Column]


def read_labels(table: Table, layout: Layout, columns: Columns) -> pd.DataFrame:
    """Return the fields that name a cell. None of them can be refused."""
    labels = pd.DataFrame(
        {name: table.text(columns[name].name) for name in _LABELS if name in columns},
        index=table.frame.index,
    )
    if "operator" not in labels and "mcc" in labels and "mnc" in labels:
        labels["operator"] = labels["mcc"] + "-" + labels["mnc"].str.zfill(2)
    if parts := [labels[name] for name in layout.id_parts if name in labels]:
        labels["cell_id"] = parts[0].str.cat(parts[1:], sep="-")
    return labels


def with_nr_named(labels: pd.DataFrame, table: Table, columns: Columns) -> pd.DataFrame:
    """Give the technology to rows that show it only by an NR-ARFCN, or a band such as n28."""
    is_nr = pd.Series(False, labels.index)
    for field, spelling in (("nr_arfcn", r"[1-9]"), ("band", r"(?i)nr?[ _-]*\d|nr|5g(?!hz)")):
        if field in columns:
            is_nr |= table.text(columns[field].name).str.match(spelling, na=False)
    stated = labels.get("technology", pd.Series(None, labels.index, dtype="str"))
    return labels.assign(technology=stated.mask(is_nr & stated.isna(), "NR"))


def read_values(table: Table, columns: Columns, radio: RadioSettings, notes: Notes) -> pd.DataFrame:
    """Return the other fields, refusing a bad value under the table's own name for it."""
    values = pd.DataFrame(np.nan, table.frame.index, list(_LIMITS))
    for field in filter(columns.__contains__, [*_LIMITS, "mimo"]):
        column = columns[field]
        read = partial(_quantity, field=field, column=column, notes=notes)
        if field == "mimo":
            read = partial(read_mimo, column=column.name)
        is_unused = field in USED_BY and getattr(radio, USED_BY[field][0]) != USED_BY[field][1]
        is_lenient = is_unused or (column.loose and column.loose.lenient)
        values[field] = _blank_where_bad(table, read, notes) if is_lenient else read(table)
    values["eirp_dbm"] = values["eirp_dbm"].fillna(values.pop("erp_dbm") + DIPOLE_DBI)
    _fill_carriers(values, table, columns, notes)
    if "emission" in columns:
        rest = table.with_frame(table.frame[values["bandwidth_mhz"].isna()])
        read = partial(read_emissions, column=columns["emission"].name)
        values["emission_mhz"] = _blank_where_bad(rest, read, notes)
        values["bandwidth_mhz"] = values["bandwidth_mhz"].fillna(values["emission_mhz"])
    values["antenna"] = _antennas(table, columns, notes)
    if "tier" in columns:
        values["tier"] = table.choice(columns["tier"].name, {"macro": "macro", "small": "small"})
    if "always_on" in columns:
        values["always_on"] = table.flags(columns["always_on"].name)
    for field in filter(columns.__contains__, PLAN_FLAGS):
        read = partial(Table.flags, name=columns[field].name)
        values[field] = _blank_where_bad(table, read, notes).eq(True)
    if "assumed" in columns:
        values["assumed"] = table.text(columns["assumed"].name)
    if radio.rate == "3gpp":
        _fill_duplex(values, table, columns)
    return values


def name_cells(cells: pd.DataFrame) -> pd.Series:
    """Return cell identifiers, led by the site's where sector numbers repeat across sites."""
    blank = pd.Series(None, cells.index, dtype="str")
    operator, site, sector, cell, technology = (
        cells.get(name, blank)
        for name in ("operator", "site_id", "sector", "cell_id", "technology")
    )

    def clashes(ids: pd.Series) -> pd.Series:
        return ids.notna() & pd.DataFrame({"of": operator, "id": ids}).duplicated(keep=False)

    pairs = pd.DataFrame({"of": operator, "cell": cell, "site": site}).dropna(subset="cell")
    if pairs.drop_duplicates().duplicated(["of", "cell"]).any() and cell.str.len().max() <= 3:
        sector, cell = cell.fillna(sector), blank  # numbers within a site, as in "Cell ID"
    if sector.isna().all():
        return cell
    mhz = cells["frequency_mhz"].map("{:g}".format, na_action="ignore").astype("str")
    ids = site + "-" + sector
    for carrier in (mhz, technology + "-" + mhz.fillna("")):
        if clashes(ids).any():
            ids = (site + "-" + carrier + "-" + sector).fillna(ids)
    return cell.fillna(ids)


def _blank_where_bad(table: Table, read: Callable[[Table], pd.Series], notes: Notes) -> pd.Series:
    """Read a column that a run can do without, and warn of what would be refused."""
    rest = table
    while True:
        try:
            return read(rest).reindex(table.frame.index)
        except RowsError as error:
            # A warning is saved with the results, which do not depend on where the file is.
            message = str(error).replace(table.label, PurePath(table.label).name, 1)
            notes.warn(f"{message} Such a value is read as blank.")
            rest = rest.with_frame(rest.frame.drop(index=list(error.reasons)))


def _quantity(table: Table, field: str, column: Column, notes: Notes) -> pd.Series:
    """Read numbers in the unit written beside each, or else in the column's."""
    kind, name, limits = catalogue().fields[field], column.name, _LIMITS[field]
    if kind.units is None:
        return table.numbers(name, *limits)
    units, text = catalogue().units[kind.units], table.text(name)
    written, digits = pd.Series(None, text.index, dtype="str"), table
    suffix = rf"(?i)^(.*\d)\s*({'|'.join(map(re.escape, units))})$"
    if text.str.contains(r"\D$").any():
        parts = text.str.extract(suffix)
        written = parts[1].str.lower()
        digits = table.with_frame(pd.DataFrame({name: parts[0].fillna(text)}))
    numbers = digits.numbers(name)
    if loose := column.loose:
        numbers = (numbers.abs() if loose.unsigned else numbers).mask(numbers == loose.unstated)
        if loose.assume:
            notes.assume(loose.assume)

    if kind.units == "share":
        # Under "(%)", a spreadsheet holds 0.74 for the 74 % that it shows.
        in_percent = "%" in name and (numbers[written.isna()] > 1).any()
        column = Column(name, "%" if in_percent else "share")
    if column.unit is None and (numbers.notna() & written.isna()).any():
        if kind.bare is None:
            ours = field.removesuffix("_dbm")
            others = " If it includes the antenna's gain, write eirp or erp for tx_power."
            raise InputError(
                f'{table.label}: its column "{name}" gives no unit, and could be in W, dBm or '
                f'dBW. Say which: {table.key}.columns = {{ {ours}_w = "{name}" }}, or {ours}_dbm '
                f"or {ours}_dbw.{others if ours == 'tx_power' else ''}"
            )
        if kind.units != "angle" or field == "tilt_deg":
            notes.assume(f'The column "{name}" is {field}, in {kind.bare}.')
    written = written.fillna((column.unit or kind.bare or "").lower())
    values = numbers
    for unit in units.keys() & set(written.unique()):
        values = values.mask(written == unit, units[unit].convert(numbers))
    low, high = limits
    complaint = f"is outside {low:g}..{high:g} as {field}. Check the value and its unit"
    table.refuse((values < low) | (values > high), name, complaint)
    if field in ABOVE_ZERO:
        table.refuse(values == 0, name, f"is not above 0 as {field}. Correct it, or leave it blank")
    return values


def _fill_carriers(values: pd.DataFrame, table: Table, columns: Columns, notes: Notes) -> None:
    """Take each row's frequency from the most exact form that it has."""
    low_mhz, high_mhz = values.pop("low_edge_mhz"), values.pop("high_edge_mhz")
    if (low_mhz.notna() & high_mhz.notna()).any():
        complaint = "is not above the block's lower edge. Check both"
        table.refuse(high_mhz <= low_mhz, columns["high_edge_mhz"].name, complaint)
        notes.assume("A licensed block is one carrier, at its centre and as wide as the block.")
        values["frequency_mhz"] = values["frequency_mhz"].fillna((low_mhz + high_mhz) / 2)
        values["block_mhz"] = (high_mhz - low_mhz).round(6)
        values["bandwidth_mhz"] = values["bandwidth_mhz"].fillna(values["block_mhz"])
    for field, read in (
        ("earfcn", read_earfcns),
        ("nr_arfcn", read_nr_arfcns),
        ("band", lambda rows, name: read_bands(rows, name, notes)),
    ):
        if field in columns:
            rest = table.with_frame(table.frame[values["frequency_mhz"].isna()])
            mhz = read(rest, columns[field].name)
            values["frequency_mhz"] = values["frequency_mhz"].fillna(mhz)


def _fill_duplex(values: pd.DataFrame, table: Table, columns: Columns) -> None:
    """Take the downlink's share from a band's number, since TDD and FDD bands overlap."""
    for field, uses_tdd in (("earfcn", earfcn_is_tdd), ("band", band_is_tdd)):
        if field in columns:
            is_tdd = table.text(columns[field].name).map(uses_tdd, na_action="ignore")
            share = is_tdd.map({True: TDD_DOWNLINK_SHARE, False: 1.0}).astype(float)
            is_filled = values["downlink_share"].isna() & share.notna()
            values.loc[is_filled, "downlink_share"] = share[is_filled]
            listed = values.get("assumed", pd.Series("", values.index)).fillna("")
            values["assumed"] = listed.mask(is_filled, listed + ",downlink_share")


def _antennas(table: Table, columns: Columns, notes: Notes) -> pd.Series:
    """Return "omni", "sector" or a pattern's path; and nothing for the mere name of a model."""
    names = pd.Series(None, table.frame.index, dtype="str")
    for field in ("pattern", "antenna"):
        if field in columns:
            names = names.fillna(table.text(columns[field].name))
    words = names.str.lower()
    kinds = names.where(words.str.endswith(SUFFIXES))
    for kind, pattern in (("omni", "omni"), ("sector", "sector|directional|panel")):
        kinds = kinds.mask(kinds.isna() & words.str.match(pattern), kind)
    if models := names[kinds.isna()].dropna().unique().tolist():
        notes.warn(
            f"These antennas name no pattern file, so a built-in pattern stands in: "
            f"{listing(models)}. To use their own, give each one's .msi file."
        )
    return kinds

"""Checks that a site table's values make sense."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from geoplan.io.sites.layouts import Column
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: Few networks' typical mast is higher than the first, and none than the second.
_HIGH_M, _ALTITUDE_M = 80, 300
_TIERS = {
    "small": r"small|mi[ck]ro(?!wave|ond)|pico|femto|lamp|^ibs|^das|indoor|inbuilding|室分|室内|微",
    "macro": r"macro|makro|макро|宏",
}
_INDOORS = r"^ibs|^das|indoor|inbuilding|室分|室内"


def believable_heights(
    height_m: pd.Series, columns: Mapping[str, Column], key: str, notes: Notes
) -> pd.Series:
    """Warn of heights that look like altitudes or feet, and leave unread those that must be."""
    column, typical_m = columns["height_m"], height_m[height_m > 0].median()
    own = f'{key}.columns = {{ height_m = "{column.name}" }}'
    span = f'"{column.name}" runs from {height_m.min():g} to {height_m.max():g} m'
    if typical_m > _ALTITUDE_M and not column.is_mapped and column.name != "height_m":
        notes.warn(
            f"In {key}, {span}. These look like altitudes above the sea, so they are not read, and "
            f"heights are assumed. Give heights above the ground or, if these are, set {own}."
        )
        return height_m * float("nan")
    if typical_m > (_HIGH_M if column.unit is None else 2 * _HIGH_M):
        feet = f" If they are feet, set {own.replace('_m =', '_ft =')}." * (column.unit is None)
        notes.warn(
            f"In {key}, {span}, which is high for masts. Check that they are above the ground, and "
            f"not altitudes above the sea.{feet}"
        )
    elif (is_odd := height_m > _ALTITUDE_M).any():
        notes.warn(
            f"In {key}, rows {listing(height_m.index[is_odd])} have antennas over {_ALTITUDE_M} m "
            "high. Check that they are not altitudes above the sea."
        )
    return height_m


def read_tiers(
    table: Table, columns: Mapping[str, Column], values: pd.DataFrame, notes: Notes
) -> pd.Series:
    """Return "macro" or "small" where a row says which, or is indoors."""
    tiers = pd.Series(None, table.frame.index, dtype="str")
    is_indoors = pd.Series(False, table.frame.index)
    for field in filter(columns.__contains__, ("tier", "site_type")):
        text = table.text(columns[field].name)
        words = text.map({word: letters(word) for word in text.dropna().unique()}).astype("str")
        is_indoors |= words.str.contains(_INDOORS, na=False) & tiers.isna()
        for tier, spellings in _TIERS.items():
            tiers = tiers.mask(tiers.isna() & words.str.contains(spellings, na=False), tier)
        if field == "tier":
            unknown = text.notna() & tiers.isna() & ~words.isin(["", "na", "none"])
            table.refuse(
                unknown, columns[field].name, "is not understood. Write one of: macro, small"
            )
    # Among masts of known height, 0 with no power is how engineers list an indoor system.
    has_power = values[["tx_power_dbm", "eirp_dbm"]].notna().any(axis=1)
    if (values["height_m"] > 0).any():
        is_indoors |= (values["height_m"] == 0) & tiers.isna() & ~has_power
    if is_indoors.any():
        notes.warn(
            f"In {table.key}, {table.row_word}s {listing(tiers.index[is_indoors])} are indoor "
            "systems, or have a height of 0. They are modelled as small cells outdoors. To leave "
            f"them out, use {table.key}.where."
        )
    return tiers.mask(is_indoors, "small")


def warn_of_one_position(cells: gpd.GeoDataFrame, key: str, notes: Notes) -> None:
    """Point out sites that a spreadsheet's fill handle, or rounding, has put in one place."""
    sites = cells.drop_duplicates(["operator", "site_id"])
    per_place = sites.groupby(["operator", sites.geometry.x, sites.geometry.y])["site_id"]
    shared = sites[per_place.transform("size") > 1]
    plain = shared[["operator", "geometry"]].assign(name=shared["site_id"].map(letters))
    if len(respelt := shared["site_id"][plain.duplicated(keep=False).to_numpy()]):
        notes.warn(
            f"In {key}, sites at one position differ only in spelling: {listing(respelt)}. They "
            "are read as different sites. If they are one, spell them alike."
        )
    is_stacked = per_place.transform("size") > 2
    if len(sites) == 2 and per_place.ngroups == 1:
        is_stacked |= True
    if is_stacked.mean() > 0.5:
        notes.warn(
            f"In {key}, {is_stacked.sum():,} of the {len(sites):,} sites share their position with "
            f"others: {listing(sites['site_id'][is_stacked])}. Check that the coordinates were not "
            "rounded, or copied down the column."
        )

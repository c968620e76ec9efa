"""Gives each site and cell of a table one name of its own."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.geometry.crs import WGS84, apart_m, transformed
from geoplan.io.sites.layouts import Column
from geoplan.io.tables.table import Table
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: Two surveys of one mast differ by less.
SAME_MAST_M = 300
#: What a spreadsheet makes of a long number, and of a name such as "1-2".
_MANGLED = (
    r"\d([.,]\d+)?[eE]\+\d+|\d{4}-\d\d-\d\d 00:00:00|\d\d?-[A-Z][a-z]{2}|#(?:REF|VALUE|NAME).|#+"
)
#: Numbers within a site, as under "Cell ID", are no longer.
_LONGEST_LOCAL_ID = 3


def with_best_names(table: Table, columns: Mapping[str, Column]) -> dict[str, Column]:
    """Of several columns that name cells, take one that tells them apart."""
    columns = dict(columns)
    for field in filter(columns.__contains__, ("cell_id", "site_id")):
        sound = [n for n in columns[field].rivals if not _is_mangled(table.text(n)).any()]
        if sound and columns[field].name in columns[field].rivals:
            name = columns[field].name if columns[field].name in sound else sound[0]
            columns[field] = replace(columns[field], name=name, rivals=tuple(sound))
    if "cell_id" not in columns or len(columns["cell_id"].rivals) < 2:
        return columns
    first = columns["cell_id"]
    ids, most = table.text(first.name), max(first.rivals, key=lambda n: table.text(n).nunique())
    is_local = ids.str.len().max() <= _LONGEST_LOCAL_ID and "site_id" in columns
    if not is_local and first.name in first.rivals and ids.nunique() < table.text(most).nunique():
        columns["cell_id"] = replace(first, name=most)
        columns.setdefault("site_id", Column(first.name, is_sure=False))
    return columns


def unmangled(names: pd.Series, column: str, table: Table, notes: Notes) -> pd.Series:
    """Blank the identifiers that a spreadsheet has rounded, since they no longer identify."""
    if (is_mangled := _is_mangled(names)).any():
        notes.warn(
            f'In {table.key}, a spreadsheet has turned "{column}" into such as '
            f'"{names[is_mangled].iloc[0]}", in {table.row_word}s '
            f"{listing(names.index[is_mangled])}. They get new names. To keep their own, export "
            "the column again as text."
        )
    return names.mask(is_mangled)


def masts_kept_apart(cells: gpd.GeoDataFrame, key: str, notes: Notes) -> pd.Series:
    """Return the sites' ids, with "~2" on a distant mast that has another's."""
    ids = cells["site_id"]
    site = pd.DataFrame({"of": cells.get("operator", ""), "id": ids}).fillna({"of": ""})
    site = site.groupby(["of", "id"]).ngroup()
    places = pd.DataFrame(
        {"site": site.array, "x": cells.geometry.x.array, "y": cells.geometry.y.array}
    )
    distinct = places.dropna().drop_duplicates()
    distinct = distinct[distinct.duplicated("site", keep=False)]
    if distinct.empty:
        return ids
    degrees = transformed(distinct[["x", "y"]].to_numpy(), cells.crs, WGS84)
    nth = np.zeros(len(distinct), int)
    for rows in distinct.groupby("site").indices.values():
        while len(rest := rows[nth[rows] == 0]):
            nth[rest[apart_m(degrees[rest], degrees[rest[0]]) <= SAME_MAST_M]] = nth[rows].max() + 1
    mast = places.merge(distinct.assign(nth=nth), how="left")["nth"].fillna(1).set_axis(ids.index)
    if (mast > 1).any():
        notes.warn(
            f"In {key}, masts over {SAME_MAST_M} m apart share a site's name: "
            f"{listing(ids[mast > 1].unique())}. Each is a site of its own, and the second "
            'gets "~2". If they are one mast, correct the position.'
        )
    return numbered(ids, mast)


def numbered(ids: pd.Series, nth: pd.Series) -> pd.Series:
    """Add "~2" to the second holder of a name, and so on."""
    return ids.mask(nth > 1, ids + "~" + nth.fillna(1).astype(int).astype("str"))


def name_cells(cells: pd.DataFrame) -> pd.Series:
    """Return cell identifiers, led by the site's where sector numbers repeat across sites."""
    blank = pd.Series(None, cells.index, dtype="str")
    operator, site, sector, cell, technology, transmitter = (
        cells.get(name, blank)
        for name in ("operator", "site_id", "sector", "cell_id", "technology", "transmitter")
    )
    cell = cell.fillna(transmitter)

    def clashes(ids: pd.Series) -> pd.Series:
        return ids.notna() & pd.DataFrame({"of": operator, "id": ids}).duplicated(keep=False)

    pairs = pd.DataFrame({"of": operator, "cell": cell, "site": site}).dropna(subset="cell")
    is_shared = pairs.drop_duplicates().duplicated(["of", "cell"]).any()
    is_shared |= site.isna().all() and clashes(cell).any() and cell.str.isdigit().all()
    if is_shared and cell.str.len().max() <= _LONGEST_LOCAL_ID:
        sector, cell = cell.fillna(sector), blank
    if sector.isna().all() and not clashes(cell).any():
        return cell
    mhz = cells["frequency_mhz"].map("{:g}".format, na_action="ignore").astype("str")
    ids, named = site + "-" + sector, cell
    for carrier in (mhz, technology + "-" + mhz.fillna("")):
        if clashes(ids).any():
            ids = (site + "-" + carrier + "-" + sector).fillna(ids)
        # A sector's name may stand in each of its carriers' rows.
        if clashes(named).any() and not clashes(apart := (cell + "-" + carrier).fillna(cell)).any():
            named = cell.mask(clashes(cell), apart)
    return named.fillna(ids)


def _is_mangled(names: pd.Series) -> pd.Series:
    return names.str.fullmatch(_MANGLED, na=False)

"""Makes one cell of the rows that repeat it, which would otherwise jam each other."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.geometry.crs import WGS84, apart_m, transformed
from geoplan.io.sites.identifiers import SAME_MAST_M
from geoplan.io.sites.layouts import Layout
from geoplan.io.tables.table import Table
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: With either unknown, like rows may be a site's sectors or its carriers.
_MUST_BE_STATED = ["frequency_mhz", "azimuth_deg"]
_IDS = ["cell_id", "sector"]


def without_repeats(
    cells: gpd.GeoDataFrame, rows: Table, layout: Layout, notes: Notes
) -> gpd.GeoDataFrame:
    """Return one row for each cell. `rows` holds the file's own columns, under the same index."""
    stated = cells[_MUST_BE_STATED].notna().all(axis=1)
    if layout.lists_masts or not stated.any():
        return cells
    values = pd.DataFrame(cells.drop(columns=["geometry", "spelling"], errors="ignore")).assign(
        x=cells.geometry.x, y=cells.geometry.y, azimuth_deg=cells["azimuth_deg"] % 360
    )[stated]
    if layout.same_cell:
        keys = values.reindex(columns=[*layout.same_cell, *_IDS])
        keys = keys[keys["site_id"].notna()] if "site_id" in keys else keys
    else:  # any column that is not read may be what tells two rows apart
        alike = values.index[values.duplicated(keep=False)]
        keys = pd.DataFrame(rows.frame.loc[alike]).astype("str")
        keys = pd.concat([keys, values.loc[alike, ["x", "y"]]], axis=1, ignore_index=True)
    keys = keys[keys.duplicated(keep=False)]
    if keys.empty:
        return cells

    cell = keys.groupby(list(keys), dropna=False).ngroup()
    values = values.loc[cell.index]
    ranked = cell.loc[_best_first(values, rows, layout)]
    repeats = ranked.index[ranked.duplicated()]
    sentence = (
        f"{len(repeats):,} rows of {rows.key} repeat another row's cell, and count once with it: "
        f"{rows.row_word}s {listing(sorted(repeats))}."
    )
    if n_differing := int((cell[~values.duplicated()].value_counts() > 1).sum()):
        latest = "latest, then the " if rows.find(*layout.dated_by) else ""
        sentence += (
            f" For {n_differing:,} cells they differ, and the row kept is the {latest}most "
            "complete, then the strongest."
        )
    notes.assume(sentence)
    _warn_if_apart(cells.geometry, ranked, rows, notes)
    return cells.drop(index=repeats)


def _best_first(values: pd.DataFrame, rows: Table, layout: Layout) -> pd.Index:
    """Order rows by what they hold alone, so that their order in the file decides nothing."""
    dates = pd.Series(None, values.index, dtype="str")
    if column := rows.find(*layout.dated_by):
        dates = rows.text(column).loc[values.index].str[:10]
    iso, day_first = (
        pd.to_datetime(dates, format=form, errors="coerce") for form in ("%Y-%m-%d", "%d/%m/%Y")
    )
    radiated_dbm = values["tx_power_dbm"] + values["antenna_gain_dbi"].fillna(0)
    merits = [
        iso.fillna(day_first),
        values.notna().sum(axis=1),
        values["eirp_dbm"].fillna(radiated_dbm),
        values.sort_index(axis=1),
    ]
    order = pd.concat(merits, axis=1, ignore_index=True)
    return order.sort_values(list(order), ascending=False).index


def _warn_if_apart(places: gpd.GeoSeries, ranked: pd.Series, rows: Table, notes: Notes) -> None:
    kept = ranked.index.to_series().groupby(ranked).transform("first")
    here, there = (
        transformed(places.loc[index].get_coordinates().to_numpy(), places.crs, WGS84)
        for index in (ranked.index, kept.to_numpy())
    )
    away_m = apart_m(here, there)
    if (far := away_m > SAME_MAST_M).any():
        notes.warn(
            f"In {rows.key}, {rows.row_word}s {listing(sorted(ranked.index[far]))} are left out as "
            f"repeats, but lie up to {np.max(away_m) / 1000:,.1f} km from the rows kept. If a site "
            "is two masts, give each its own name."
        )

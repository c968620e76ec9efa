"""Turns Ofcom's Sitefinder table into cell-table columns.

Sitefinder gives no azimuths. Some operators repeat a row for each sector; others list a mast once.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer

from geoplan.io.cell_table import STREET_HEIGHT_M, guess_tier
from geoplan.io.crs import NATIONAL_GRID
from geoplan.io.gridref import parse_grid_reference
from geoplan.io.table import Table
from geoplan.model.notes import Notes

_OSGB36 = "EPSG:4277"
_SECTORS_OF_A_MAST = 3
_SITE = ["operator", "site_id", "x", "y"]
_CARRIER = [*_SITE, "technology", "frequency_mhz"]


def is_sitefinder(table: Table) -> bool:
    return bool(table.find("Sitengr", "Sitelat") and table.find("Opref", "Powerdbw"))


def from_sitefinder(table: Table, notes: Notes) -> Table:
    """Return one row per cell, each indexed by the row that it came from."""
    x, y = _positions(table)
    height_m = table.numbers("Antennaht", 0, 1000)
    rows = pd.DataFrame(
        {
            "operator": table.text("Operator").fillna(""),
            "site_id": table.text("Opref").fillna("row" + table.frame.index.to_series().map(str)),
            "technology": table.text("Transtype").fillna("").str.upper(),
            "frequency_mhz": table.numbers("Freqband", 30, 100_000),
            "height_m": height_m.mask(height_m == 0),
            "eirp_dbm": table.numbers("Powerdbw", -100, 60) + 30,
            "x": x,
            "y": y,
        }
    )
    notes.assume("Sitefinder's Powerdbw is EIRP, so no antenna gain is added to it.")

    kind = table.text("Anttype").fillna("").str.casefold()
    stated_tier = kind.str.extract("^(macro|micro|pico|femto)")[0]
    stated_tier = stated_tier.where(stated_tier.isna() | (stated_tier == "macro"), "small")
    rows["tier"] = stated_tier.fillna(guess_tier(rows["height_m"], rows["eirp_dbm"]))
    is_omni, is_sector = kind.str.startswith("omni"), kind.str.match("sector|direction")
    rows["assumed"] = np.where(stated_tier.isna(), "tier,", "")
    rows["assumed"] += np.where(is_omni | is_sector, "", "antenna")

    repeats = rows.groupby(_CARRIER, dropna=False)["x"].transform("size")
    is_mast = (repeats == 1) & (rows["tier"] == "macro") & ~is_omni
    rows["antenna"] = np.where(is_mast | ((repeats > 1) & ~is_omni), "sector", "omni")
    rows.loc[is_sector & (rows["antenna"] == "omni"), "assumed"] += "antenna"
    notes.assume(
        "In Sitefinder a repeated row is a sector. A site listed once has three sectors if it is "
        f"a macro, and one omni antenna if it is a small cell (below {STREET_HEIGHT_M} m)."
    )

    rows["site_id"] = _distinct_site_ids(rows)
    cells = rows.loc[rows.index.repeat(np.where(is_mast, _SECTORS_OF_A_MAST, 1))]
    geometry = gpd.points_from_xy(cells["x"], cells["y"], crs=NATIONAL_GRID)
    frame = gpd.GeoDataFrame(cells.drop(columns=["x", "y"]), geometry=geometry)
    return Table(frame, table.label, table.key, table.row_word)


def _positions(table: Table) -> tuple[pd.Series, pd.Series]:
    """Return eastings and northings from the grid reference, or else the OSGB36 degrees."""
    references = table.text("Sitengr")
    parsed = references.map(parse_grid_reference, na_action="ignore")
    table.refuse(
        references.notna() & parsed.isna(),
        "Sitengr",
        "is not a British grid reference. Write two letters and 6 to 10 digits",
    )
    lon, lat = table.numbers("Sitelng", -180, 180), table.numbers("Sitelat", -90, 90)
    project = Transformer.from_crs(_OSGB36, NATIONAL_GRID, always_xy=True)
    xy = np.column_stack(project.transform(lon.tolist(), lat.tolist()))
    xy[parsed.notna()] = np.array(parsed.dropna().tolist()).reshape(-1, 2)
    table.refuse(~np.isfinite(xy).all(axis=1), None, "it has no position. Fill in Sitengr")
    return pd.Series(xy[:, 0], lon.index), pd.Series(xy[:, 1], lon.index)


def _distinct_site_ids(rows: pd.DataFrame) -> pd.Series:
    """Mark the second place that shares an operator's reference with "~2", and so on."""
    place = rows.groupby(_SITE, sort=False).ngroup()
    nth = place.groupby([rows["operator"], rows["site_id"]]).rank(method="dense").astype(int)
    return rows["site_id"].where(nth == 1, rows["site_id"] + "~" + nth.astype("str"))

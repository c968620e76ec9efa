"""Places the rows of Ofcom's Sitefinder table, and turns its masts into cells.

Sitefinder gives no azimuths. Some operators repeat a row for each sector; others list a mast once.
"""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer

from geoplan.io.geometry.crs import NATIONAL_GRID
from geoplan.io.geometry.gridref import parse_grid_reference, parse_irish_grid_reference
from geoplan.io.sites.cell_table import STREET_HEIGHT_M, guess_tier
from geoplan.io.sites.identifiers import numbered
from geoplan.io.tables.table import Table
from geoplan.model.channels import named_generation
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

_OSGB36 = "EPSG:4277"
_IRISH_GRID = "EPSG:29903"
#: A six-digit reference is up to 141 m out, and degrees on another datum about as much again.
_SAME_SITE_M = 300
_SECTORS_OF_A_MAST = 3
_SLIPS = r"^\W+|\s|\W+$"
_SITE = ["operator", "site_id", "x", "y"]
_CARRIER = [*_SITE, "technology", "frequency_mhz"]


def position_columns(table: Table) -> dict[str, str]:
    names = {"grid_reference": "Sitengr", "lon": "Sitelng", "lat": "Sitelat"}
    return {ours: own for ours, name in names.items() if (own := table.find(name))}


def masts_to_cells(table: Table, kinds: pd.Series, notes: Notes) -> Table:
    """Return one row per cell, each indexed by the row that it came from. `kinds` is Anttype."""
    rows = table.frame.assign(
        operator=table.text("operator").fillna(""),
        site_id=table.text("site_id").fillna("row" + table.frame.index.to_series().map(str)),
        technology=table.text("technology")
        .fillna("")
        .str.upper()
        .str.replace(_SLIPS, "", regex=True),
        height_m=table.frame["height_m"].mask(table.frame["height_m"] == 0),
        x=table.frame.geometry.x,
        y=table.frame.geometry.y,
    )
    if unknown := [
        name for name in rows["technology"].unique() if name and not named_generation(name)
    ]:
        notes.warn(
            f"Sitefinder has no Transtype {listing(unknown)}. If that is a slip, correct it: a row "
            "of a technology of its own counts as a whole mast."
        )
    kind = kinds.fillna("").str.casefold()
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
    return table.with_frame(cells.drop(columns=["x", "y"]))


def positions(table: Table) -> gpd.GeoSeries:
    """Return each row's place on the National Grid, from its reference or its OSGB36 degrees."""
    references = table.text("Sitengr")
    parsed = references.map(_on_national_grid, na_action="ignore")
    table.refuse(
        references.notna() & parsed.isna(),
        "Sitengr",
        "is not a British or Irish grid reference. Write its letters and 6 to 10 digits",
    )
    lon, lat = table.numbers("Sitelng", -180, 180), table.numbers("Sitelat", -90, 90)
    has_degrees = lon.notna() & lat.notna() & ((lon != 0) | (lat != 0))
    table.refuse(parsed.isna() & ~has_degrees, None, "it has no position. Fill in Sitengr")
    in_uk = lon.between(-11, 3) & lat.between(49, 62)
    complaint = "and Sitelng lie outside the British Isles. Check that they are not swapped"
    table.refuse(has_degrees & ~in_uk, "Sitelat", complaint)

    from_degrees = np.column_stack(_from(_OSGB36).transform(lon.tolist(), lat.tolist()))
    xy = from_degrees.copy()
    xy[parsed.notna()] = np.array(parsed.dropna().tolist()).reshape(-1, 2)
    both = (parsed.notna() & has_degrees).to_numpy()
    apart_m = np.zeros(len(xy))
    apart_m[both] = np.hypot(*(xy[both] - from_degrees[both]).T)
    complaint = f"is over {_SAME_SITE_M} m from Sitelat and Sitelng. Correct or clear the wrong one"
    table.refuse(apart_m > _SAME_SITE_M, "Sitengr", complaint)
    return gpd.GeoSeries.from_xy(*xy.T, index=table.frame.index, crs=NATIONAL_GRID)


def _on_national_grid(reference: str) -> tuple[float, float] | None:
    if british := parse_grid_reference(reference):
        return british
    irish = parse_irish_grid_reference(reference)
    return None if irish is None else _from(_IRISH_GRID).transform(*irish)


@cache
def _from(crs: str) -> Transformer:
    return Transformer.from_crs(crs, NATIONAL_GRID, always_xy=True)


def _distinct_site_ids(rows: pd.DataFrame) -> pd.Series:
    """Mark the second place that shares an operator's reference with "~2", and so on."""
    place = rows.groupby(_SITE, sort=False).ngroup()
    nth = place.groupby([rows["operator"], rows["site_id"]]).rank(method="dense")
    return numbered(rows["site_id"], nth)

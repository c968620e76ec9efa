"""Reads a site database, and picks out the network that matters to an area."""

import geopandas as gpd
import shapely
from pyproj import CRS

from geoplan.io.cell_table import COLUMNS, complete_cells
from geoplan.io.inputs import Inputs
from geoplan.io.positions import locate
from geoplan.io.settings import Source
from geoplan.io.sitefinder import from_sitefinder, is_sitefinder
from geoplan.io.sources import open_table
from geoplan.io.table import Table, plain_name
from geoplan.model.errors import InputError, listing, nearest
from geoplan.model.notes import Notes


def read_sites(
    source: Source, inputs: Inputs, working: CRS | None, bandwidth_mhz: float, key: str = "sites"
) -> Table:
    """Return the selected cells as a complete cell table, in the file's own CRS.

    `where` may name the file's columns or the cell table's. The file's come first, so that a
    faulty row outside the selection stops nothing.
    """
    table = open_table(source, key, inputs)
    later = {k: v for k, v in source.where.items() if k in COLUMNS and not table.find(k)}
    table = table.select({k: v for k, v in source.where.items() if k not in later})
    if is_sitefinder(table):
        table = from_sitefinder(table, inputs.notes)
    else:
        table = locate(table, source.crs, working, inputs.notes)
        if key == "sites":  # a deployment also holds its mounts' own columns
            _warn_of_near_misses(table, inputs.notes)
    return complete_cells(table, bandwidth_mhz=bandwidth_mhz).select(later)


def network_near(table: Table, area: shapely.Geometry, margin_m: float) -> gpd.GeoDataFrame:
    """Return the one operator's cells within a margin of the area, marking those `in_area`."""
    shapely.prepare(area)
    points = table.frame.geometry.to_numpy()
    cells = table.frame[shapely.dwithin(area, points, margin_m)].reset_index(drop=True)
    if cells.empty:
        nearest_m = shapely.STRtree(points).query_nearest(area, return_distance=True)[1][0]
        raise InputError(
            f"{table.label}: no selected site is within {margin_m:,.0f} m of the area; the nearest "
            f"is {nearest_m / 1000:,.1f} km away. Check sites.crs and sites.where, and that "
            "longitude and latitude are not swapped, or raise area.margin_m."
        )
    operators = cells["operator"].replace("", "(blank)").value_counts()
    if len(operators) > 1:
        raise InputError(
            f"{table.label}: a plan is for one operator, and the selection holds "
            f"{listing(f'{name} ({n} cells)' for name, n in operators.items())}. Choose one: "
            f'sites.where = {{ operator = "{operators.index[0]}" }}.'
        )
    return cells.assign(in_area=shapely.intersects(area, cells.geometry.to_numpy()))


def _warn_of_near_misses(table: Table, notes: Notes) -> None:
    """Point out a column such as `azimuth` that would otherwise go unread."""
    known = {plain_name(name) for name in COLUMNS}
    absent = [name for name in COLUMNS if not table.find(name)]
    for theirs in table.frame.columns:
        if plain_name(theirs) not in known and (ours := nearest(theirs, absent)):
            notes.warn(
                f'The sites\' column "{theirs}" was not read. If it is {ours}, set '
                f'sites.columns = {{ {ours} = "{theirs}" }}.'
            )

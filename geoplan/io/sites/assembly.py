"""Makes the cell table from the sheets of a site database."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from geoplan.io.geometry.positions import offset
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.sites.antenna_files import with_antenna_files
from geoplan.io.sites.cell_table import complete_cells
from geoplan.io.sites.fields import with_derived
from geoplan.io.sites.identifiers import masts_kept_apart, name_cells, numbered
from geoplan.io.sites.joins import Link, inherited, parent_rows
from geoplan.io.sites.off_air import without_uplinks
from geoplan.io.sites.operators import ids_kept_apart, one_spelling
from geoplan.io.sites.repeats import without_repeats
from geoplan.io.sites.sheet import Sheet
from geoplan.io.sites.sitefinder import masts_to_cells
from geoplan.io.tables.table import Table
from geoplan.model.notes import Notes


def assemble_cells(
    sheets: list[Sheet],
    links: list[Link],
    inputs: Inputs,
    working: CRS | None,
    near: gpd.GeoSeries | None,
    radio: RadioSettings,
) -> tuple[Table, Table]:
    """Return the cell table and the rows behind it, from a sheet of cells and any above it."""
    sectors, notes, layout = sheets[-1], inputs.notes, sheets[-1].layout
    places = sheets[0].places(working, near, notes)
    fields, rows = [sheet.fields(radio, notes) for sheet in sheets], sectors.table
    cells = fields[0]
    if links:
        of_cells = parent_rows(sheets, links)
        places = places.loc[of_cells[0]].set_axis(of_cells[0].index)
        cells = inherited(fields, of_cells)
        rows = rows.with_frame(inherited([sheet.table.frame for sheet in sheets], of_cells))
        if "site_id" not in cells:
            cells["site_id"] = sheets[0].table.text(links[0][0]).loc[of_cells[0]].array
    places = offset(places, cells.pop("east_offset_m"), cells.pop("north_offset_m"))
    frame = gpd.GeoDataFrame(with_derived(cells, radio, notes), geometry=places)
    frame = _one_row_each(without_uplinks(frame, rows.key, notes), rows, sheets, notes)
    table = Table(frame, rows.label, rows.key, rows.row_word)
    if layout.lists_masts:
        frame = masts_to_cells(table, rows.text("Anttype"), notes).frame
    elif "site_id" in frame and "assumed" not in sectors.columns and not layout.same_cell:
        frame = frame.assign(site_id=masts_kept_apart(frame, rows.key, notes))
    if layout.id_parts:  # without its area's code, a cell's number is used again elsewhere
        nth = frame.groupby(["operator", "cell_id"], dropna=False).cumcount() + 1
        frame = frame.assign(cell_id=numbered(frame["cell_id"], nth))
    frame = frame.assign(cell_id=name_cells(frame))
    if "spelling" in frame:
        frame = frame.assign(cell_id=ids_kept_apart(frame, notes))
    file = sectors.source.file
    folder = (inputs.folder / file).parent if isinstance(file, Path) else inputs.folder
    table = with_antenna_files(table.with_frame(frame), folder, inputs)
    return complete_cells(table, radio, notes), rows


def _one_row_each(
    frame: gpd.GeoDataFrame, rows: Table, sheets: list[Sheet], notes: Notes
) -> gpd.GeoDataFrame:
    """Give each operator one name, and each of its cells one row."""
    layout, held = sheets[-1].layout, pd.concat([sheet.operators for sheet in sheets])

    def respelt(cells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        if held.empty:
            return cells
        names = cells["operator"]
        return cells.assign(operator=one_spelling(names, held, notes), spelling=names)

    if layout.operator_separator is None:
        return without_repeats(respelt(frame), rows, layout, notes)
    frame = without_repeats(frame, rows, layout, notes)
    operators = frame["operator"].str.split(layout.operator_separator).explode()
    return respelt(frame.loc[operators.index].assign(operator=operators.str.strip().array))

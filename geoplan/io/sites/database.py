"""Reads a site database, and picks out the network that matters to an area."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from geoplan.io.geometry.positions import offset
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource, Source
from geoplan.io.sites.antenna_files import with_antenna_files
from geoplan.io.sites.cell_table import COLUMNS, complete_cells
from geoplan.io.sites.fields import with_derived
from geoplan.io.sites.guesses import warn_of_near_misses
from geoplan.io.sites.identifiers import masts_kept_apart, name_cells, numbered
from geoplan.io.sites.joins import Link, inherited, open_sheets, parent_rows
from geoplan.io.sites.off_air import without_uplinks
from geoplan.io.sites.operators import ids_kept_apart, in_every_spelling, one_spelling
from geoplan.io.sites.repeats import without_repeats
from geoplan.io.sites.sense import warn_of_one_position
from geoplan.io.sites.sheet import Sheet
from geoplan.io.sites.sitefinder import masts_to_cells
from geoplan.io.sites.spectrum.bands import in_band_named, is_nominal
from geoplan.io.tables.table import Table
from geoplan.model.errors import InputError, RowsError, listing
from geoplan.model.notes import Notes

_ACCOUNT = ["file", "row", "reason"]


@dataclass(frozen=True)
class SiteImport:
    """A site database as cells, with an account of how it was read."""

    #: The complete cell table, in the file's own CRS, indexed by the row that gave each cell.
    table: Table
    layout: str
    #: The file's name for each field that was read, and its other columns.
    recognised: dict[str, str]
    unread: list[str]
    #: The rows of the file, and of any joined one, before selection.
    n_rows: int
    #: The `file`, `row` and `reason` of each row that was skipped, and its own fields.
    set_aside: pd.DataFrame
    #: The file's own columns, indexed as `table` is.
    rows: Table


def load_sites(
    source: Source,
    inputs: Inputs,
    working: CRS | None,
    radio: RadioSettings,
    *,
    key: str = "sites",
    near: gpd.GeoSeries | None = None,
) -> SiteImport:
    """Read the selected cells. Of a worldwide export, keep only those in the box around `near`.

    `where` may name the file's columns or the cell table's. The file's come first, so that a
    faulty row outside the selection stops nothing. `radio` says which values the model uses, and
    so which must be possible.
    """
    sheets, links = open_sheets(source, key, inputs, near)
    n_rows = sum(sheet.whole.n_read for sheet in sheets)
    n_far = n_rows - sum(len(sheet.whole.frame) + sheet.whole.n_totals for sheet in sheets)
    later = {k: v for k, v in source.where.items() if k in COLUMNS and not sheets[-1].table.find(k)}
    asked = {name: v for sheet in sheets for name, v in sheet.source.where.items()}
    sheets = [s.only_cells(asked, inputs.notes) for s in _selected(sheets, source.where, key)]
    is_register = key == "sites"  # a deployment is all planned, and holds its mounts' own columns
    if is_register:
        sheets = [
            s if "assumed" in s.columns else s.only_on_air(asked, inputs.notes) for s in sheets
        ]

    skipped: list[pd.DataFrame] = []
    while True:
        attempt = replace(inputs, notes=Notes())  # a failed attempt leaves no notes behind
        try:
            table, rows = _cells(sheets, links, attempt, working, near, radio)
            break
        except RowsError as error:
            if not (isinstance(source, SiteSource) and source.skip_invalid):
                raise
            sheets = _set_aside(sheets, error, skipped)
    table = table.select(_in_bands(in_every_spelling(later, table), table))

    notes = inputs.notes
    for sentence in attempt.notes.assumptions:
        notes.assume(sentence)
    for sentence in attempt.notes.warnings:
        notes.warn(sentence)
    recognised = {ours: own for sheet in sheets for ours, own in sheet.recognised.items()}
    unread = [n for sheet in sheets for n in sheet.unread if not any(n in link for link in links)]
    if is_register:
        warn_of_near_misses(unread, recognised, rows.frame, notes)
        warn_of_one_position(table.frame, key, notes)
    if n_far:
        notes.assume(f"{n_far:,} of the {n_rows:,} rows of {key} lie beyond the area's margin.")
    layout = " joined to ".join(dict.fromkeys(sheet.layout.name for sheet in sheets))
    return SiteImport(table, layout, recognised, unread, n_rows, _account(skipped, notes), rows)


def read_sites(
    source: Source, inputs: Inputs, working: CRS | None, radio: RadioSettings, key: str = "sites"
) -> Table:
    """Return the selected cells as a complete cell table, in the file's own CRS."""
    return load_sites(source, inputs, working, radio, key=key).table


def network_near(table: Table, area: shapely.Geometry, margin_m: float) -> gpd.GeoDataFrame:
    """Return the one operator's cells within a margin of the area, marking those `in_area`."""
    shapely.prepare(area)
    points = table.frame.geometry.to_numpy()
    cells = table.frame[shapely.dwithin(area, points, margin_m)].reset_index(drop=True)
    if cells.empty:
        nearest_m = shapely.STRtree(points).query_nearest(area, return_distance=True)[1][0]
        raise InputError(
            f"{table.label}: no selected site is within {margin_m:,.0f} m of the area; the nearest "
            f"is {nearest_m / 1000:,.1f} km away. Check sites.crs, area.crs and sites.where, and "
            "that neither has longitude and latitude swapped, or raise area.margin_m."
        )
    operators = cells["operator"].replace("", "(blank)").value_counts()
    if len(operators) > 1:
        raise InputError(
            f"{table.label}: a plan is for one operator, and the selection holds "
            f"{listing(f'{name} ({n} cells)' for name, n in operators.items())}. Choose one: "
            f'sites.where = {{ operator = "{operators.index[0]}" }}.'
        )
    return cells.assign(in_area=shapely.intersects(area, cells.geometry.to_numpy()))


def _in_bands(where: dict[str, Sequence[Any]], table: Table) -> dict[str, Sequence[Any]]:
    """Let 1800 choose the carriers of that band, where no cell has just that frequency."""
    held = table.frame["frequency_mhz"].unique().tolist()
    wanted = where.get("frequency_mhz", [])
    named = [mhz for mhz in wanted if not isinstance(mhz, str) and is_nominal(mhz)]
    more = [own for mhz in named if mhz not in held for own in held if in_band_named(own, mhz)]
    return where | {"frequency_mhz": [*wanted, *more]} if more else where


def _selected(sheets: list[Sheet], where: Mapping[str, Any], key: str) -> list[Sheet]:
    """Apply each condition to the file that has its column: the sectors', if both have."""
    for name, wanted in where.items():
        holders = [sheet for sheet in sheets if sheet.table.find(name) or name in sheet.columns]
        holder = (holders or sheets)[-1]
        if name not in COLUMNS:
            holder.table.require(name, f"{key}.where")
        sheets = [sheet.select({name: wanted}) if sheet is holder else sheet for sheet in sheets]
    return sheets


def _cells(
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


def _set_aside(sheets: list[Sheet], error: RowsError, skipped: list[pd.DataFrame]) -> list[Sheet]:
    """Return the sheets without the refused rows, which are added to `skipped`."""
    rows = list(error.reasons)
    sheet = next((s for s in sheets if s.table.label == error.label), None)
    if sheet is None or len(rows) == len(sheet.table.frame):
        raise error
    own = pd.DataFrame(sheet.table.frame.loc[rows]).drop(columns=list(sheet.source.columns))
    own = own.astype("str").rename(columns={name: f"own_{name}" for name in _ACCOUNT})
    file = sheet.source.file
    name = file.as_posix() if isinstance(file, Path) else error.label
    account = pd.DataFrame({"file": name, "row": rows, "reason": error.reasons.values()}, rows)
    skipped.append(account.join(own))
    return [sheet.without(rows) if other is sheet else other for other in sheets]


def _account(skipped: list[pd.DataFrame], notes: Notes) -> pd.DataFrame:
    if not skipped:
        return pd.DataFrame(columns=_ACCOUNT)
    account = pd.concat(skipped).sort_values(["file", "row"], ignore_index=True)
    for file, rows in account.groupby("file"):
        notes.warn(
            f"Rows of {file} were set aside, {len(rows):,} in all: {listing(rows['row'])}. "
            f"In the first, {rows['reason'].iloc[0]}."
        )
    return account

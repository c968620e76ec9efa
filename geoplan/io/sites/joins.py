"""Opens the tables of a site database, and links each row to its transmitter and its site."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import geopandas as gpd
import pandas as pd

from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import SiteSource, Source
from geoplan.io.sites.layers import open_layers
from geoplan.io.sites.sheet import Sheet
from geoplan.io.tables.layers import LayersError
from geoplan.io.tables.words import letters
from geoplan.model.errors import InputError

#: The fields by which a row names its parent, and what else a parent may call its own name.
_LINKS = ("transmitter", "site_id")
_BARE_KEYS = ("name", "id", "code")

#: The parent's column and the child's.
Link = tuple[str, str]


def open_sheets(
    source: Source, key: str, inputs: Inputs, near: gpd.GeoSeries | None
) -> tuple[list[Sheet], list[Link]]:
    """Return the tables from the sites' down to the cells', and what links each to the next."""
    joins = source.join if isinstance(source, SiteSource) else []
    try:
        sheets = [Sheet.open(source, key, inputs, near)]
    except LayersError as error:
        sheets = [] if joins else open_layers(source, key, inputs, error.names, _link)
        if not sheets:
            raise
    sheets += [Sheet.open(join, f"{key}.join", inputs, None).select(join.where) for join in joins]
    keys = [join.on for join in joins if join.on]
    for name in keys:
        if not any(sheet.table.find(name, *name.split("=")) for sheet in sheets):
            sheets[0].table.require(name, f"{key}.join.on")
    chain = [next((sheet for sheet in sheets if sheet.positions), sheets[0])]
    links: list[Link] = []
    sheets = [sheet for sheet in sheets if sheet is not chain[0]]
    if chain[0].source.crs is None:  # whichever file comes first, a stated CRS is the positions'
        chain[0] = replace(chain[0], source=chain[0].source.model_copy(update={"crs": source.crs}))
    while rest := [sheet for sheet in sheets if not any(sheet is done for done in chain)]:
        # Atoll's cells may name their site too, so a table of antennas comes before them.
        rest.sort(key=lambda sheet: "azimuth_deg" not in sheet.columns)
        found = ((sheet, _link(chain[-1], sheet, keys)) for sheet in rest)
        child, link = next(((s, link) for s, link in found if link), (rest[0], None))
        if link is None:
            raise InputError(
                f"{child.table.label}: no column links it to {chain[-1].table.label}. Name one "
                f'that both have in {key}.join.on, or one of each, as in "Name=Site".'
            )
        chain.append(child)
        links.append(link)
    return chain, links


def parent_rows(sheets: list[Sheet], links: list[Link]) -> list[pd.Series]:
    """Return each table's row for every cell. Refuse any row that has no partner."""
    rows = [sheets[-1].table.frame.index.to_series()]
    for (parent, child), link in reversed([*zip(pairwise(sheets), links, strict=True)]):
        own = _parents(parent, child, link)
        rows.insert(0, rows[0].map(own).dropna().astype(int))
    if rows[0].empty:
        raise InputError(f"{sheets[0].table.label}: no selected site has a selected sector.")
    return [each.loc[rows[0].index] for each in rows]


def inherited(frames: list[pd.DataFrame], rows: list[pd.Series]) -> pd.DataFrame:
    """Return a row for each cell, which takes what it leaves blank from the tables above it."""
    columns: dict[str, pd.Series] = {}
    for frame, own in zip(frames, rows, strict=True):
        for name, values in frame.loc[own].set_axis(own.index).items():
            is_shared = name in columns and values.notna().any()
            columns[name] = values.fillna(columns[name]) if is_shared else columns.get(name, values)
    return pd.DataFrame(columns)


def _parents(parent: Sheet, child: Sheet, link: Link) -> pd.Series:
    parent_keys = parent.table.text(link[0])
    twice = parent_keys.notna() & parent_keys.duplicated(keep=False)
    parent.table.refuse(twice, link[0], "is used twice. Give each site one row")
    for (one, own), (other, theirs) in (
        ((child, link[1]), (parent, link[0])),
        ((parent, link[0]), (child, link[1])),
    ):
        alone = ~one.table.text(own).isin(other.whole.text(theirs).dropna())
        complaint = f"has no usable row in {other.table.label}. Add one, or remove this"
        one.table.refuse(alone, own, complaint)
    return child.table.text(link[1]).map(pd.Series(parent_keys.index, parent_keys)).dropna()


def _link(parent: Sheet, child: Sheet, keys: Sequence[str] = ()) -> Link | None:
    """Return the columns that the user names, or else those that share the most values."""
    named = []
    for names in ([name.strip() for name in key.split("=")] for key in keys):
        for own, theirs in (("=".join(names),) * 2, (names[0], names[-1]), (names[-1], names[0])):
            if (above := parent.table.find(own)) and (below := child.table.find(theirs)):
                named.append((above, below))
    options = []
    for field in filter(child.columns.__contains__, _LINKS):
        column = parent.columns.get(field)
        aboves = [column.name, *column.rivals] if column else []
        aboves += [name for name in parent.table.frame if letters(name) in _BARE_KEYS]
        belows = [child.columns[field].name, *child.columns[field].rivals]
        options += [(above, below) for above in aboves for below in belows]

    def n_linked(link: Link) -> int:
        held = parent.whole.text(link[0]).dropna()
        is_key = held.is_unique or link in named
        return int(child.whole.text(link[1]).isin(held).sum()) if is_key else 0

    # A named column that links nothing is kept for last, to be refused by its rows.
    best = (max(links, key=n_linked) for links in (named, options) if links)
    return next(filter(n_linked, best), next(iter(named), None))

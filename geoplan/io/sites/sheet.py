"""One table of a site database: its rows, and what its columns mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geoplan.io.geometry.antimeridian import middle_deg, turned, unbroken
from geoplan.io.geometry.crs import WGS84
from geoplan.io.geometry.position_columns import position_columns
from geoplan.io.geometry.positions import locate, refuse_non_points
from geoplan.io.geometry.strays import check_mirrored, refuse_strays
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import Source
from geoplan.io.sites import sitefinder
from geoplan.io.sites.columns.headers import find_columns
from geoplan.io.sites.fields import read_fields, read_labels
from geoplan.io.sites.identifiers import with_best_names
from geoplan.io.sites.layouts import Column, Layout, header_for, layout_of
from geoplan.io.sites.off_air import on_air, status_columns
from geoplan.io.sites.operators import in_every_spelling
from geoplan.io.tables.sources import open_table
from geoplan.io.tables.table import Table
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes

_CHOSEN_EARLY = ("operator", "technology", "site_id")


@dataclass(frozen=True)
class Sheet:
    source: Source
    layout: Layout
    columns: dict[str, Column]
    #: The rows that are not set aside, and those of them that are selected.
    whole: Table
    table: Table

    @classmethod
    def open(cls, source: Source, key: str, inputs: Inputs, near: gpd.GeoSeries | None) -> Self:
        sieve = None if near is None else _sieve(near)
        table = open_table(source, key, inputs, header_for=header_for, keep=sieve)
        if table.frame.empty:
            raise InputError(
                f"{table.label}: none of its {table.n_read:,} rows is near the area. Check that "
                "it covers the right country, or raise area.margin_m."
            )
        if source.layer:  # tells two sheets of one workbook apart
            table = replace(table, label=f"{table.label} ({source.layer})")
        return cls.of(table, source, inputs.notes)

    @classmethod
    def of(cls, table: Table, source: Source, notes: Notes) -> Self:
        layout = layout_of(table)
        table, columns = find_columns(table, layout, source.columns, notes)
        return cls(source, layout, with_best_names(table, columns), table, table)

    @property
    def positions(self) -> dict[str, str]:
        """The columns that place a row, by our name for each."""
        if self.layout.lists_masts:
            return sitefinder.position_columns(self.table)
        return position_columns(self.table)

    @property
    def recognised(self) -> dict[str, str]:
        found = self.positions | {field: column.name for field, column in self.columns.items()}
        if self.layout.lists_masts and (kind := self.table.find("Anttype")):
            found["antenna"] = kind
        return {ours: self.source.columns.get(own, own) for ours, own in found.items()}

    @property
    def unread(self) -> list[str]:
        read = {*self.recognised.values(), *self.source.columns, "geometry", self._filtered_by}
        read.add(self.table.find(*self.layout.dated_by))
        for column in self.columns.values():
            is_merged = column.name not in column.rivals
            read.update(n for n in column.rivals if is_merged or self.table.agree([column.name, n]))
        return [name for name in self.table.frame.columns if name not in read]

    @property
    def operators(self) -> pd.Series:
        """Every mention of an operator, in selected rows and others."""
        if "operator" not in self.columns:
            return pd.Series([], dtype="str")
        names = self.whole.text(self.columns["operator"].name)
        if separator := self.layout.operator_separator:
            return names.str.split(separator).explode().astype("str").str.strip()
        return names

    @property
    def _filtered_by(self) -> str | None:
        return self.table.find(*self.layout.only.names) if self.layout.only else None

    def select(self, where: Mapping[str, Any]) -> Self:
        """Select by the file's columns and by labels, so that a fault elsewhere stops nothing."""
        own = {k: v for k, v in where.items() if self.table.find(k)}
        operator = self.columns["operator"].name if "operator" in self.columns else None
        table = self.table.select(in_every_spelling(own, self.table, operator))
        early = {k: v for k, v in where.items() if k in _CHOSEN_EARLY and not table.find(k)}
        if early and self.layout.operator_separator is None:
            labels = table.with_frame(read_labels(table, self.layout, self.columns, Notes()))
            early = {k: v for k, v in early.items() if labels.find(k)}
            chosen = labels.select(in_every_spelling(early, labels))
            table = table.with_frame(table.frame.loc[chosen.frame.index])
        return replace(self, table=table)

    def only_cells(self, where: Mapping[str, Any], notes: Notes) -> Self:
        """Leave out a register's rows of other services, unless `where` asks for them."""
        table, only = self.table, self.layout.only
        if only is None or (column := self._filtered_by) is None:
            return self
        if column in map(table.find, where):
            return self
        codes = table.lenient_numbers(column)
        keep = codes.isin(only.codes) | codes.isna()
        meaning = f"{only.meaning} ({column} {listing(only.codes)})"
        if not keep.any():
            notes.warn(f"No selected row of {table.key} is of {meaning}. All are read as cells.")
            return self
        if not keep.all():
            notes.assume(
                f"{(~keep).sum():,} rows of {table.key} are not of {meaning}, and are left out."
            )
        return replace(self, table=table.with_frame(table.frame[keep]))

    def names_status(self, where: Mapping[str, Any]) -> bool:
        """Return whether `where` chooses rows by a status."""
        named = [name for name in self.unread if name in map(self.table.find, where)]
        return bool(status_columns(self.whole, named))

    def only_on_air(self, notes: Notes) -> Self:
        """Leave out the rows that a status marks as off the air."""
        statuses = status_columns(self.table, self.unread)
        read = {"status": Column(next(iter(statuses)))} if statuses else {}
        table = on_air(self.table, statuses, self.columns, notes)
        return replace(self, table=table, columns=self.columns | read)

    def without(self, rows: list[int]) -> Self:
        whole, table = (t.with_frame(t.frame.drop(index=rows)) for t in (self.whole, self.table))
        return replace(self, whole=whole, table=table)

    def fields(self, radio: RadioSettings, notes: Notes) -> pd.DataFrame:
        """Return the rows under the cell table's names and units."""
        for sentence in self.layout.assume:
            notes.assume(sentence)
        for sentence in self.layout.warn:
            notes.warn(sentence)
        return read_fields(self.table, self.layout, self.columns, radio, notes)

    def places(
        self, working: CRS | None, near: gpd.GeoSeries | None, notes: Notes
    ) -> gpd.GeoSeries:
        """Return each row's position, refusing those that cannot be right."""
        table = self.table
        if self.layout.lists_masts:
            table = table.with_frame(gpd.GeoDataFrame(geometry=sitefinder.positions(table)))
        else:
            table = locate(table, self.source.crs, working, notes)
        refuse_non_points(table, "a site")
        if self.layout.worldwide:
            return table.frame.geometry
        region, degrees = self.layout.region, table.frame.geometry.to_crs(WGS84)
        west, south, east, north = region.bounds if region else (-180, -90, 180, 90)
        inside = {"lon": degrees.x.between(west, east), "lat": degrees.y.between(south, north)}
        if all(rows.all() for rows in inside.values()):  # else the region says which are wrong
            check_mirrored(table, near, notes)
        refuse_strays(table)
        if region:
            for axis, rows in inside.items():
                complaint = f"is outside {region.name}. Check its sign and its decimal point"
                table.refuse(~rows, self.positions.get(axis), complaint)
        return table.frame.geometry


def _sieve(near: gpd.GeoSeries) -> Callable[[Table], np.ndarray]:
    """Return what keeps the rows of a worldwide export that lie in the box around an area."""
    near_lon, _ = middle_deg(near)
    outline = unbroken(near.segmentize(near.iloc[0].length / 200), near_lon)
    west, south, east, north = outline[0].bounds + np.array([-1, -1, 1, 1]) * 1e-3

    def keep(chunk: Table) -> np.ndarray:
        if not layout_of(chunk).worldwide:
            return np.ones(len(chunk.frame), dtype=bool)
        lon, lat = (chunk.lenient_numbers(name).to_numpy() for name in ("lon", "lat"))
        lon = turned(lon, near_lon)
        # A position that cannot be read is kept, to be refused by its row.
        return ~np.asarray((lon < west) | (lon > east) | (lat < south) | (lat > north))

    return keep

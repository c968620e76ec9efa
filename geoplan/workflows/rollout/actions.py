"""A plan's works as tables: the actions, their costs, the new cells and the changed values."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model.arrays import Bools
from geoplan.model.channels import carrier_name
from geoplan.planning.rollout.planner import Stage
from geoplan.planning.tuning.antennas import AZIMUTH
from geoplan.scene.equipment import new_site_ids
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.changes import change_table, with_change
from geoplan.workflows.rollout.setup import Setup

BETWEEN_CELLS = "; "
_TYPES = {
    **{"year": int, "action": "str", "site_id": "str", "cost": float, "opex_per_year": float},
    **{"equipment": "str", "frequency_mhz": float, "bandwidth_mhz": float, "cells": "str"},
}


class Actions:
    """Names the new sites and cells in the order in which they are built."""

    def __init__(self, scene: Scene, setup: Setup, stages: Sequence[Stage], counted: Bools) -> None:
        self._counted = counted
        self._scene, self._setup, self._last = scene, setup, stages[-1].upgrade
        works, done = self._last.works, self._last.done
        ends = [len(stage.upgrade.done) for stage in stages]
        self._year = dict(
            zip(done, np.searchsorted(ends, range(len(done)), "right") + 1, strict=True)
        )
        self._built = works.cells(done)

        cells, new = setup.cells.copy(), setup.cells.iloc[self._built]
        sites = new["site_id"][new["action"] != "carrier"].unique() if len(new) else []
        names = dict(zip(sites, new_site_ids(scene, range(1, len(sites) + 1)), strict=True))
        taken, named = set(scene.sites.table.frame["cell_id"]), []
        for site, mhz in zip(new["site_id"], new["frequency_mhz"], strict=True):
            stem = f"{names.get(site, site)}-{carrier_name(mhz)}"
            name = next(
                own for n in range(1, len(taken) + 2) if (own := f"{stem}-{n}") not in taken
            )
            taken.add(name)
            named.append((names.get(site, site), name))
        if named:
            cells.loc[self._built, ["site_id", "cell_id"]] = named
        self._cells = cells

    def cells_at(self, stage: Stage) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        """Return a year's existing cells, and its new ones, as they are then set."""
        today, n_existing = self._setup.problem.today.today, len(self._scene.cells)
        cells = with_change(self._cells, today, stage.change(len(today)))
        existing = cells[:n_existing][self._scene.cells.columns].astype(self._scene.cells.dtypes)
        return existing.assign(counted=self._counted), cells.iloc[stage.on[n_existing:]]

    def table(self) -> gpd.GeoDataFrame:
        """Return a row for each work. The first carrier of a new mast is the macro."""
        works, done, aimed = self._last.works, self._last.done, self._last.aimed
        capex, opex = (
            works.costs(tariff, done, [], aimed)
            for tariff in (works.capex, self._setup.opex_per_year)
        )
        built_in = np.full(len(self._cells), np.inf)
        for work in done:
            built_in[works.cells([work])] = self._year[work]
        rows, places, standing = [], [], set[str]()
        for work, cost, yearly in zip(done, capex, opex, strict=True):
            if works.is_build(work):
                cells = self._cells.iloc[works.cells([work])]
                first = cells.iloc[0]
                action = "carrier" if first["site_id"] in standing else first["action"]
                standing.add(first["site_id"])
                kit = "" if action == "carrier" else first["equipment"]
                what = kit, first["frequency_mhz"], first["bandwidth_mhz"]
            else:
                own = works.antenna(work).cells
                is_turned = (built_in[own] < self._year[work]) & (aimed[own, AZIMUTH] != 0)
                cells = self._cells.iloc[
                    own[is_turned | (aimed[own].any(axis=1) & (own < works.n_existing))]
                ]
                first, action, what = cells.iloc[0], "tune", ("", np.nan, np.nan)
            names = BETWEEN_CELLS.join(cells["cell_id"])
            rows.append((self._year[work], action, first["site_id"], cost, yearly, *what, names))
            places.append(first["geometry"])
        table = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(places), crs=self._scene.crs)

    def deployment(self, last: Stage) -> gpd.GeoDataFrame:
        """Return the new cells, each with its year, its action and its mount's attributes."""
        works, offer, (_, new) = self._last.works, self._setup.offer, self.cells_at(last)
        own = offer.cells.iloc[self._built - works.n_existing]
        is_build = np.array([works.is_build(work) for work in self._last.done], bool)
        actions = self.table()[is_build].set_axis(own["option"].unique()).loc[own["option"]]
        cells = new[[*COLUMNS, "geometry"]].reset_index(drop=True)
        cells = cells.assign(**{n: actions[n].array for n in ("year", "action", "equipment")})
        mounts = offer.mounts.reindex(own["place"]).reset_index(drop=True)
        return cells.join(mounts.rename(columns={n: f"mount_{n}" for n in ("year", "action")}))

    def changes(self, stages: Sequence[Stage]) -> pd.DataFrame:
        """Return each value that changes on a cell that is already on the air."""
        today = self._setup.problem.today
        parts, was, was_on = [], today.change, today.on
        for year, stage in enumerate(stages, start=1):
            now = stage.change(len(was))
            before, after = (with_change(self._cells, today.today, own) for own in (was, now))
            differs = (now - was) * np.isin(np.arange(len(before)), was_on)[:, None]
            parts.append(change_table(before, after, differs).assign(year=year))
            was, was_on = now, stage.on
        found = pd.concat(parts, ignore_index=True)
        return found[["year", *found.columns[:-1]]]

"""The one judge of a project's whole area, whether it is held or is evaluated in tiles."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import geopandas as gpd
import numpy as np

from geoplan.compute.termination import clean_exit
from geoplan.io.rasters.raster import Raster
from geoplan.io.scratch import Scratch
from geoplan.model.arrays import Bools
from geoplan.model.demand import Demand
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import (
    CellFigures,
    NetworkFigures,
    cell_figures,
    measure,
    network_figures,
)
from geoplan.radio.survey import Survey
from geoplan.scene.evaluation import Snapshot, snapshot, threshold_table, with_figures
from geoplan.scene.large.tiles import cover
from geoplan.scene.large.tiling import Tiling
from geoplan.scene.radio import counted_cells
from geoplan.scene.rasters import field_rasters, users_raster
from geoplan.scene.scene import Scene


class Maps(NamedTuple):
    """A result's rasters by file name and, if they are on disk, the same on the overview."""

    rasters: dict[str, Raster]
    overview: dict[str, Raster] | None


@dataclass(frozen=True)
class Territory:
    """Its methods take fields and demands on the pixels of `held`."""

    scene: Scene
    #: The scene itself, or its overview.
    held: Scene
    tiling: Tiling | None = None
    #: The most cells in one of a planner's regions. None plans the area whole.
    region_cells: int | None = None

    @classmethod
    def whole(cls, scene: Scene) -> Self:
        return cls(scene, scene)

    @classmethod
    @contextmanager
    def tiled(cls, scene: Scene, overview: Scene) -> Iterator[Self]:
        """Yield a territory whose files go if the block fails, and otherwise with its rasters."""
        with clean_exit(), ExitStack() as on_failure:
            scratch = Scratch()
            on_failure.callback(scratch.remove)
            yield cls(scene, overview, Tiling(scene, overview, scratch))
            on_failure.pop_all()

    def snapshot(
        self,
        field: SignalField,
        counted: Bools | None = None,
        demand: Demand | None = None,
        *,
        only: Collection[str] | None = None,
    ) -> Snapshot:
        """Evaluate a field that is at its loads: today's, unless `counted` is given.

        In tiles, its loads are corrected in place, and rasters beyond `only` are not written.
        """
        scene, held, demand = self.scene, self.held, demand or self.held.demand
        if self.tiling is None:
            return snapshot(scene, field, counted, demand)
        like: dict[str, Raster] = {}
        if only is None or only:
            rough = cell_figures(field, field.sums(demand.users[None])[:, 0], demand.rate_mbps)
            like = field_rasters(field, rough, held.pixels, scene.crs)
            like = {name: like[name] for name in only or like}
        found = cover(self.tiling, field, demand, like, is_today=counted is None)
        counted = counted_cells(scene, found.serving) if counted is None else counted
        sums, survey, pixel_m = found.sums, found.survey, self.tiling.grid.size_m
        return Snapshot(
            network=network_figures(field, sums, demand.rate_mbps, survey, counted, pixel_m),
            cells=cell_figures(field, sums, demand.rate_mbps),
            survey=survey,
            thresholds=threshold_table(scene, field, survey),
            rasters=cast("dict[str, Raster]", found.rasters),
            counted=counted,
            serving=found.serving,
            overview=like,
        )

    def measure(
        self, field: SignalField, demand: Demand, counted: Bools
    ) -> tuple[NetworkFigures, CellFigures, Survey]:
        """Return the figures alone."""
        if self.tiling is None:
            return measure(field, demand, self.held.pixels, counted)
        found = self.snapshot(field, counted, demand, only=())
        return found.network, found.cells, found.survey

    def served_mbps(self, field: SignalField, demand: Demand) -> float:
        if self.tiling is None:
            sums = field.sums(demand.users[None])[:, 0]
            return float(cell_figures(field, sums, demand.rate_mbps).served_mbps.sum())
        return self.measure(field, demand, np.zeros(len(field.cell_at), np.bool_))[0].served_mbps

    def todays_cells(self, today: Snapshot) -> gpd.GeoDataFrame:
        """Return the cell table, with today's figures."""
        return with_figures(self.scene.cells.assign(counted=today.counted), today.cells)

    def maps(self, folders: Mapping[str, Snapshot]) -> Maps:
        """Return the users, and some networks' rasters under prefixes such as "after/"."""
        users = users_raster(self.held, self.held.demand)

        def named(users: Raster, *, is_coarse: bool) -> dict[str, Raster]:
            return {"users": users} | {
                folder + name: raster
                for folder, state in folders.items()
                for name, raster in ((state.overview if is_coarse else state.rasters) or {}).items()
            }

        if self.tiling is None:
            return Maps(named(users, is_coarse=False), None)
        stored = cast("Raster", self.tiling.users)
        return Maps(named(stored, is_coarse=False), named(users, is_coarse=True))


def with_rasters(state: Snapshot, names: Collection[str]) -> Snapshot:
    """Return a snapshot that has let go of its other rasters."""
    overview = state.overview and {name: state.overview[name] for name in names}
    return replace(state, rasters={name: state.rasters[name] for name in names}, overview=overview)

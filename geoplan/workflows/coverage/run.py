"""What does the network deliver today, and where is it weak?"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import geopandas as gpd

from geoplan.io.project import Project, load_project
from geoplan.io.raster import Raster
from geoplan.radio.field import SignalField
from geoplan.radio.links import Links
from geoplan.radio.metrics import Network, summed
from geoplan.workflows import tiles
from geoplan.workflows.cell_rasters import write_cell_rasters
from geoplan.workflows.gis_files import Files
from geoplan.workflows.network import (
    counted_cells,
    snapshot,
    todays_field,
    users_raster,
    with_figures,
)
from geoplan.workflows.result import Result
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CoverageResult(Result):
    """Today's network: its figures, its cells with their load, and its rasters by file name."""

    _command = "coverage"
    #: Kept only if each cell's loss is to be written.
    _links: Links | None = None
    network: Network
    cells: gpd.GeoDataFrame
    rasters: Mapping[str, Raster]
    #: Coarser rasters for the report, where the real ones are too large to hold.
    _overview: Mapping[str, Raster] | None = None

    @property
    def headline(self) -> str:
        network = self.network
        return (
            f"The network carries {network.served_mbps:,.0f} of the {network.demand_mbps:,.0f} "
            f"Mbit/s that {network.users:,.0f} users ask for, at a median SINR of "
            f"{network.sinr_db.p50:.1f} dB."
        )

    def _figures(self) -> dict[str, Any]:
        return {"network": asdict(self.network)}

    def _files(self) -> Files:
        return Files({"cells": self.cells}, self.rasters, overview=self._overview)

    def _page(self) -> "Page":
        from geoplan.report.coverage import coverage_page

        return coverage_page(self.network, self.cells, self._overview or self.rasters)

    def _write_own(self, folder: Path) -> None:
        if self._links is not None:
            write_cell_rasters(self._scene, self._links, folder)


def coverage(project: str | Path | None = None, **tables: Any) -> CoverageResult:
    """Compute the signal and the load of the existing network.

    `project` is a project file. Each keyword replaces or extends its table of the same name, as a
    dict of keys or, for `sites`, `area` and `demand`, a path or a GeoDataFrame.
    """
    return run(load_project(project, tables))


def run(project: Project) -> CoverageResult:
    scene = Scene.read(project)
    return _in_tiles(scene) if tiles.is_tiled(scene) else measure_today(scene)


def measure_today(scene: Scene, field: SignalField | None = None) -> CoverageResult:
    users = users_raster(scene, scene.demand)
    field = field or todays_field(scene)
    counted = counted_cells(scene, field)
    today = snapshot(scene, field, float(scene.cells["max_power_w"][counted].sum()))
    return CoverageResult(
        _scene=scene,
        _links=field.links if scene.settings.coverage.cell_rasters else None,
        network=today.network,
        cells=with_figures(scene.cells.assign(counted=counted), today.cells),
        rasters=today.rasters | {"users": users},
    )


def _in_tiles(scene: Scene) -> CoverageResult:
    coarse, settings = tiles.overview(scene), scene.settings
    field = todays_field(coarse)
    like, data_mhz = dict(measure_today(coarse, field).rasters), field.data_mhz
    found = tiles.cover(scene, field.links, like, data_mhz)
    counted = scene.cells["in_area"].to_numpy() | (found.n_pixels > 0)
    network, cells = summed(
        *(found.sums, data_mhz, settings.demand.rate_mbps, found.sinr_db, found.rate_mbps),
        power_w=float(scene.cells["max_power_w"][counted].sum()),
        area_m2=float(found.n_pixels.sum()) * settings.area.pixel_m**2,
    )
    return CoverageResult(
        _scene=scene,
        network=network,
        cells=with_figures(scene.cells.assign(counted=counted), cells),
        rasters=cast("Mapping[str, Raster]", found.rasters),
        _overview=like,
    )

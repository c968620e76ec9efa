"""The answer of `geoplan coverage`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.rasters.raster import Raster
from geoplan.model.units import percent
from geoplan.radio.links import Links
from geoplan.radio.metrics import NetworkFigures
from geoplan.radio.survey import Survey
from geoplan.scene.evaluation import carrier_table
from geoplan.workflows.coverage.cell_rasters import write_cell_rasters
from geoplan.workflows.result import records
from geoplan.workflows.weak_spots import ResultWithSpots

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CoverageResult(ResultWithSpots):
    """Today's network: its figures, its cells with their load, and its rasters by file name."""

    _command = "coverage"
    #: Kept only if each cell's loss is to be written.
    _links: Links | None = None
    network: NetworkFigures
    cells: gpd.GeoDataFrame
    rasters: Mapping[str, Raster]
    #: The shares of the area and of its users that reach each threshold of [coverage].
    thresholds: pd.DataFrame
    _survey: Survey

    @property
    def carriers(self) -> pd.DataFrame:
        """What each carrier carries and draws."""
        return carrier_table(self.cells)

    @property
    def headline(self) -> str:
        network = self.network
        unserved = ""
        if self._scene.settings.radio.min_rsrp_dbm is not None and network.covered < 0.9995:
            unserved = f" {percent(1 - network.covered)} of them have no service."
        return (
            f"The network carries {network.served_mbps:,.0f} of the {network.demand_mbps:,.0f} "
            f"Mbit/s that {network.users:,.0f} users ask for, at a median SINR of "
            f"{network.sinr_db.p50:.1f} dB.{unserved}"
        )

    def _figures(self) -> dict[str, Any]:
        tables = {name: records(table) for name, table in self._files().tables.items()}
        return {"network": asdict(self.network), **tables}

    def _files(self) -> Files:
        tables = {"thresholds": self.thresholds, "carriers": self.carriers}
        return Files({"cells": self.cells}, self.rasters, tables, overview=self._overview)

    def _page(self) -> "Page":
        from geoplan.workflows.coverage.page import coverage_page

        files = self._files()
        page = coverage_page(
            self.network, self._survey, self.cells, files.tables, files.in_memory, self.weak_spots
        )
        return self._with_spots(page, "Weak spots", show=True)

    def _write_own(self, folder: Path) -> None:
        if self._links is not None:
            write_cell_rasters(self._scene, self._links, folder)

"""The answer of `geoplan candidates`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from geoplan.io.export.gis_files import Files
from geoplan.io.rasters.raster import Raster
from geoplan.workflows.points import Service
from geoplan.workflows.result import Result

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CandidatesResult(Result):
    """One feasible location per grid square, and the existing cells with their load."""

    _command = "candidates"
    candidates: gpd.GeoDataFrame
    _excluded: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    _rasters: dict[str, Raster]

    @property
    def headline(self) -> str:
        grid_m = self._scene.settings.candidates.grid_m
        return f"A new site could stand in {len(self.candidates):,} of the {grid_m:g} m squares."

    def _figures(self) -> dict[str, Any]:
        return {"candidates": len(self.candidates)}

    def _files(self) -> Files:
        return Files({"cells": self.cells, "candidates": self.candidates})

    def _drawn(self) -> Mapping[str, Raster]:
        return self._rasters

    def _service(self, when: str | int | None) -> Service:
        self._when(when)
        return Service(self._rasters, self._servers("best_server"))

    def _page(self) -> "Page":
        from geoplan.workflows.candidates.page import candidates_page

        return candidates_page(self.candidates, self._excluded, self.cells, self._rasters)

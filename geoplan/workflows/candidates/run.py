"""Where could a new site stand?"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from geoplan.io.project import Project, load_project
from geoplan.workflows.coverage import CoverageResult, measure_today
from geoplan.workflows.gis_files import Files
from geoplan.workflows.places import find_places
from geoplan.workflows.result import Result
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CandidatesResult(Result):
    """One feasible location per grid square, and the existing cells with their load."""

    _command = "candidates"
    candidates: gpd.GeoDataFrame
    _excluded: gpd.GeoDataFrame
    _today: CoverageResult

    @property
    def cells(self) -> gpd.GeoDataFrame:
        return self._today.cells

    @property
    def headline(self) -> str:
        grid_m = self._scene.settings.candidates.grid_m
        return f"A new site could stand in {len(self.candidates):,} of the {grid_m:g} m squares."

    def _figures(self) -> dict[str, Any]:
        return {"candidates": len(self.candidates)}

    def _files(self) -> Files:
        return Files({"cells": self.cells, "candidates": self.candidates})

    def _page(self) -> "Page":
        from geoplan.report.candidates import candidates_page

        return candidates_page(self.candidates, self._excluded, self.cells, self._today.rasters)


def candidates(project: str | Path | None = None, **tables: Any) -> CandidatesResult:
    """Choose one feasible location in each grid square. The arguments are those of `coverage`."""
    return run(load_project(project, tables))


def run(project: Project) -> CandidatesResult:
    scene = Scene.read(project)
    places = find_places(scene)
    return CandidatesResult(
        _scene=scene,
        candidates=places.candidates,
        _excluded=places.excluded,
        _today=measure_today(scene),
    )

"""The answer of `geoplan deploy`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from geoplan.io.export.gis_files import Files
from geoplan.io.export.vector import with_positions
from geoplan.io.rasters.raster import Raster
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.radio.metrics import NetworkFigures
from geoplan.workflows.deploy import figures
from geoplan.workflows.result import Result

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DeployResult(Result):
    """The new cells, and the network before and after them."""

    _command = "deploy"
    before: NetworkFigures
    after: NetworkFigures
    steps: list[figures.SiteStep]
    #: "target", "site-limit", "budget", "no-candidates" or "no-gain".
    stop: str
    scenarios: list[figures.ScenarioFigures]
    sampled: figures.SampledFigures | None
    deployment: gpd.GeoDataFrame
    candidates: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    #: By file name, such as "after/sinr_db".
    rasters: dict[str, Raster]
    _excluded: gpd.GeoDataFrame

    @property
    def headline(self) -> str:
        if not self.steps:
            why = "none would help" if self.stop == "no-gain" else "the settings call for none"
            return f"No new site is placed: {why}."

        def change(name: str) -> str:
            return f"{getattr(self.after, name) / getattr(self.before, name) - 1:+.1%}"

        n, objective = len(self.steps), self._scene.settings.deploy.objective
        measure = MEASURES[objective]
        return (
            f"{n:,} new {'site changes' if n == 1 else 'sites change'} {measure.name} by "
            f"{change(measure.field)} and energy efficiency by "
            f"{change('energy_efficiency_bit_per_j')}, for "
            f"{self.after.power_w - self.before.power_w:,.0f} W more."
        )

    def _figures(self) -> dict[str, Any]:
        measure = MEASURES[self._scene.settings.deploy.objective]
        return {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "stop": self.stop,
            "candidates": len(self.candidates),
            "measure": measure.field,
            "steps": [asdict(step) for step in self.steps],
            "scenarios": [asdict(scenario) for scenario in self.scenarios],
            "sampled": self.sampled and asdict(self.sampled),
        }

    def _files(self) -> Files:
        layers = {"cells": self.cells, "candidates": self.candidates, "deployment": self.deployment}
        return Files(layers, self.rasters, {"deployment": with_positions(self.deployment)})

    def _page(self) -> "Page":
        from geoplan.workflows.deploy.page import deployment_page

        layers = self._files().layers | {"excluded": self._excluded}
        measure = MEASURES[self._scene.settings.deploy.objective]
        return deployment_page(self._figures(), measure, layers, self.rasters)

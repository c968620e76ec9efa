"""The answer of `geoplan deploy`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.export.vector import with_positions
from geoplan.io.rasters.raster import Raster
from geoplan.model.choices import ObjectiveName
from geoplan.model.units import money, percent
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.radio.metrics import NetworkFigures
from geoplan.radio.survey import Survey
from geoplan.workflows.deploy import figures
from geoplan.workflows.result import records
from geoplan.workflows.weak_spots import ResultWithSpots

if TYPE_CHECKING:
    from geoplan.report.page import Page

_PAPERS_OBJECTIVES = ("energy-efficiency", "area-spectral-efficiency")
_WHY_NONE = {"no-gain": "none would help", "budget": "the budget allows none"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DeployResult(ResultWithSpots):
    """The new cells, and the network before and after them."""

    _command = "deploy"
    before: NetworkFigures
    after: NetworkFigures
    #: The one that was planned for, which is never "auto".
    objective: ObjectiveName
    steps: list[figures.SiteStep]
    #: "target", "site-limit", "budget", "no-candidates" or "no-gain".
    stop: str
    scenarios: list[figures.ScenarioFigures]
    sampled: figures.SampledFigures | None
    deployment: gpd.GeoDataFrame
    candidates: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    #: The cell table of the whole network after the plan, margin included.
    network: gpd.GeoDataFrame
    #: As `coverage` gives them, with `when`: "before" or "after".
    thresholds: pd.DataFrame
    #: By file name, such as "after/sinr_db".
    rasters: dict[str, Raster]
    _excluded: gpd.GeoDataFrame
    _surveys: dict[str, Survey]

    @property
    def headline(self) -> str:
        if not self.steps:
            why = _WHY_NONE.get(self.stop, "the settings call for none")
            if self.stop == "no-gain" and self.objective == "coverage":
                why = (
                    f"none would add to the {percent(self.before.covered)} of users who reach "
                    f"{self._scene.settings.radio.min_rsrp_dbm:g} dBm (radio.min_rsrp_dbm)"
                )
            return f"No new site is placed: {why}."
        before, after, measure = self.before, self.after, MEASURES[self.objective]

        def change(name: str) -> str:
            old, new = getattr(before, name), getattr(after, name)
            return percent(new / old - 1, signed=True) if old else f"{new:+.3g}"

        n, cost = len(self.steps), money(self.steps[-1].cost, self._currency)
        aim = f"{n:,} new site{'s' * (n > 1)}, for {cost}, change{'s' * (n == 1)} {measure.name} "
        aim += f"by {change(measure.field)}"
        if self.objective in _PAPERS_OBJECTIVES:
            aim += (
                f" and energy efficiency by {change('energy_efficiency_bit_per_j')}, on "
                f"{after.power_w - before.power_w:,.0f} W more"
            )
        n_full = int((self.deployment["load"] > 1).sum())
        return (
            f"{aim}. The network then serves {after.served_mbps:,.0f} of {after.demand_mbps:,.0f} "
            f"Mbit/s (today {before.served_mbps:,.0f}), with {after.overloaded_cells:,} "
            f"{'cell' if after.overloaded_cells == 1 else 'cells'} overloaded "
            f"(today {before.overloaded_cells:,}){f', {n_full:,} of them new' * bool(n_full)}."
        )

    def _figures(self) -> dict[str, Any]:
        return {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "currency": self._currency,
            "stop": self.stop,
            "candidates": len(self.candidates),
            "objective": self.objective,
            "measure": MEASURES[self.objective].field,
            "steps": [asdict(step) for step in self.steps],
            "scenarios": [asdict(scenario) for scenario in self.scenarios],
            "sampled": self.sampled and asdict(self.sampled),
            "thresholds": records(self.thresholds),
        }

    def _files(self) -> Files:
        layers = {"cells": self.cells, "candidates": self.candidates, "deployment": self.deployment}
        tables = {"deployment": with_positions(self.deployment), "thresholds": self.thresholds}
        return Files(
            layers, self.rasters, tables, self._overview, networks={"network": self.network}
        )

    def _page(self) -> "Page":
        from geoplan.workflows.deploy.page import deployment_page

        layers = self._files().layers | {"excluded": self._excluded}
        page = deployment_page(
            self._figures(),
            self._surveys,
            self.thresholds,
            layers,
            self._files().in_memory,
            self._scene.context,
        )
        return self._with_spots(page)

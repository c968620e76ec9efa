"""The answer of `geoplan operate`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.rasters.raster import Raster
from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model.units import HOURS_A_YEAR, percent
from geoplan.planning.operation.problem import Schedule
from geoplan.scene.large.territory import Territory
from geoplan.workflows.operate import coordination as coordinated
from geoplan.workflows.operate import figures
from geoplan.workflows.operate.step import service_at
from geoplan.workflows.points import Service
from geoplan.workflows.result import Result

if TYPE_CHECKING:
    from geoplan.report.notebook.view import View
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OperateResult(Result):
    """A sleep schedule over one cycle of the traffic profile, and what it saves."""

    _command = "operate"
    #: The one that was used, which for "auto" is the one it chose.
    method: str
    always_on_kwh: float
    scheduled_kwh: float
    saving: float
    min_coverage_kept: float
    #: What no schedule can go below, where a method has proved it.
    lower_bound_kwh: float | None
    steps: list[figures.StepFigures]
    #: The scheduled method, then those of operate.compare, then its baselines.
    methods: list[figures.MethodFigures]
    schedule: pd.DataFrame
    windows: pd.DataFrame
    association: pd.DataFrame
    #: None unless the method shares out the spectrum.
    coordination: coordinated.CoordinationFigures | None
    patterns: pd.DataFrame | None
    cells: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    _step_h: float
    _rasters: dict[str, Raster]
    _schedule: Schedule
    _territory: Territory

    @property
    def headline(self) -> str:
        period = "day" if len(self.steps) * self._step_h < 25 else "week"
        return (
            f"Sleep saves {percent(self.saving)} of the network's energy, "
            f"{self.always_on_kwh - self.scheduled_kwh:,.1f} of {self.always_on_kwh:,.1f} kWh a "
            f"{period}, and keeps {percent(self.min_coverage_kept)} of its coverage at the "
            f"worst step.{self.coordination.verdict if self.coordination else ''}"
            f"{self._scene.caveat}"
        )

    def cells_at(self, step: int) -> gpd.GeoDataFrame:
        """Return the cells that are on at a step, as a cell table for `coverage` to judge."""
        found, files = self._schedule, self._scene.inputs.antenna_files
        cells = self.cells[[*COLUMNS, "geometry"]].assign(
            antenna=self.cells["antenna"].replace({n: str(path) for n, path in files.items()}),
            always_counted=self.cells["counted"],
        )
        if found.floor is not None:
            cells["min_activity"] = found.floor[step]
        return cells[found.on[step]].reset_index(drop=True)

    def _figures(self) -> dict[str, Any]:
        settings, hours = self._scene.settings.operate, len(self.steps) * self._step_h
        yearly_kwh = (self.always_on_kwh - self.scheduled_kwh) * HOURS_A_YEAR / hours
        return {
            "method": self.method,
            "always_on_kwh": self.always_on_kwh,
            "scheduled_kwh": self.scheduled_kwh,
            "saving": self.saving,
            "min_coverage_kept": self.min_coverage_kept,
            "lower_bound_kwh": self.lower_bound_kwh,
            "gap": self.methods[0].gap,
            "hours": hours,
            "step_h": self._step_h,
            "saved_kwh_per_year": yearly_kwh,
            "currency": self._currency,
            "saved_cost_per_year": yearly_kwh * settings.price_per_kwh,
            "saved_co2_kg_per_year": yearly_kwh * settings.co2_kg_per_kwh,
            "methods": [asdict(method) for method in self.methods],
            "steps": [asdict(step) for step in self.steps],
            "coordination": asdict(self.coordination) if self.coordination else None,
        }

    def _files(self) -> Files:
        tables = {
            "schedule": self.schedule,
            "windows": self.windows,
            "association": self.association,
        }
        return Files(
            {"cells": self.cells, "nodes": self.nodes},
            {"users": self._rasters["users"]},
            tables if self.patterns is None else tables | {"patterns": self.patterns},
            self._overview and {"users": self._overview["users"]},
            cycle_h=self._figures()["hours"],
        )

    def _drawn(self) -> Mapping[str, Raster]:
        return self._overview or self._rasters

    def _view(self, layer: str | None) -> "View":
        from geoplan.workflows.operate.sleep_layers import sleep_layers

        view, hours = super()._view(layer), len(self.steps) * self._step_h
        return replace(view, vectors=[*view.vectors, *sleep_layers(self.cells, hours)])

    def _service(self, when: str | int | None) -> Service:
        """Return the cells that are on at a step: by default, at the busy hour."""
        labels = [step.label for step in self.steps]
        when = self._when(when, "after", "before", *labels, *range(len(labels)))
        if when == "before":
            return Service.of(self._rasters, self.cells)
        if when == "after":
            when = max(self.steps, key=lambda step: step.level).step
        step = labels.index(when) if isinstance(when, str) else int(when or 0)
        return service_at(self._territory, self._schedule, step)

    def _page(self) -> "Page":
        from geoplan.workflows.operate.page import operation_page

        return operation_page(self._figures(), self.cells, self.schedule, self._drawn())

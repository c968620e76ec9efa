"""Which cells can sleep, when, and what does that save?"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.profile import read_profile
from geoplan.io.project import Project, load_project
from geoplan.io.raster import Raster
from geoplan.model.units import HOURS_A_YEAR
from geoplan.planning.operation.schedule import Scheduler
from geoplan.workflows import operate_coordination as coordinated
from geoplan.workflows import operate_figures as figures
from geoplan.workflows import operate_notes as notes
from geoplan.workflows.coverage import measure_today
from geoplan.workflows.gis_files import Files
from geoplan.workflows.operate_problem import sleep_problem, with_deployment
from geoplan.workflows.result import Result
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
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
    association: pd.DataFrame
    #: None unless the method shares out the spectrum.
    coordination: coordinated.CoordinationFigures | None
    patterns: pd.DataFrame | None
    cells: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    _step_h: float
    _rasters: dict[str, Raster]

    @property
    def headline(self) -> str:
        period = "day" if len(self.steps) * self._step_h < 25 else "week"
        return (
            f"Sleep saves {self.saving:.1%} of the network's energy, "
            f"{self.always_on_kwh - self.scheduled_kwh:,.1f} of {self.always_on_kwh:,.1f} kWh a "
            f"{period}, and keeps {self.min_coverage_kept:.1%} of its coverage at the worst step."
        )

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
            "saved_cost_per_year": yearly_kwh * settings.price_per_kwh,
            "saved_co2_kg_per_year": yearly_kwh * settings.co2_kg_per_kwh,
            "methods": [asdict(method) for method in self.methods],
            "steps": [asdict(step) for step in self.steps],
            "coordination": asdict(self.coordination) if self.coordination else None,
        }

    def _files(self) -> Files:
        tables = {"schedule": self.schedule, "association": self.association}
        return Files(
            {"cells": self.cells, "nodes": self.nodes},
            {"users": self._rasters["users"]},
            tables if self.patterns is None else tables | {"patterns": self.patterns},
            cycle_h=self._figures()["hours"],
        )

    def _page(self) -> "Page":
        from geoplan.report.operation import operation_page

        return operation_page(self._figures(), self.cells, self.schedule, self._rasters)


def operate(project: str | Path | None = None, **tables: Any) -> OperateResult:
    """Schedule cell sleep over a traffic profile. The arguments are those of `coverage`.

    Demand that a coordinated method cannot meet is no error: the result has a `shortfall`.
    """
    return run(load_project(project, tables))


def run(project: Project) -> OperateResult:
    scene = with_deployment(Scene.read(project))
    settings, ids = scene.settings.operate, scene.cells["cell_id"]
    profile = read_profile(scene.settings.demand.profile, scene.inputs)
    problem = sleep_problem(scene, profile)
    scheduler = Scheduler(problem)
    baselines = coordinated.baselines(settings.method)
    names = [settings.method, *settings.compare, *baselines]
    methods = dict.fromkeys(map(scheduler.resolve, names))
    schedules = {method: scheduler.schedule(method) for method in methods}
    schedule = schedules[next(iter(methods))]
    always_on = schedules.get("all-on") or scheduler.schedule("all-on")

    always_on_kwh = figures.energy_kwh(always_on, profile)
    bound_w = schedules["exact"].lower_bound_w if "exact" in schedules else None
    bound_kwh = None if bound_w is None else max(float(bound_w.sum()), 0) * profile.step_h / 1000
    compared = [
        figures.method_figures(problem, schedules[m], profile, always_on_kwh, bound_kwh)
        for m in methods
    ]
    steps = figures.step_figures(problem, schedule, always_on, profile, ids)
    against = {name: schedules[scheduler.resolve(name)] for name in baselines}
    coordination = coordinated.coordination_figures(problem, schedule, against, profile)
    notes.note_rates(scene.notes, compared)
    if coordination:
        notes.note_coordination(scene.notes, schedule.method, coordination)
    else:
        notes.warn_of_lost_traffic(scene.notes, steps)
    notes.warn_of_idle_cells(scene.notes, schedule)

    table, shared = figures.schedule_table(problem, schedule, ids), schedule.coordination
    if shared:
        table["cluster"] = coordinated.cluster_column(shared, problem.counted)
    today = measure_today(scene, problem.all_on)
    return OperateResult(
        _scene=scene,
        shortfall=notes.shortfall(coordination, profile.labels) if coordination else None,
        method=schedule.method,
        always_on_kwh=always_on_kwh,
        scheduled_kwh=compared[0].scheduled_kwh,
        saving=compared[0].saving,
        min_coverage_kept=compared[0].min_coverage_kept,
        lower_bound_kwh=None if coordination else bound_kwh,
        steps=steps,
        methods=compared,
        schedule=table,
        association=(
            coordinated.link_table(shared, ids)
            if shared
            else figures.association_table(schedule, ids)
        ),
        coordination=coordination,
        patterns=coordinated.pattern_table(shared, ids) if shared else None,
        cells=today.cells.assign(
            sleep_hours=(~schedule.on).sum(axis=0) * profile.step_h,
            switches=figures.switches(schedule),
        ),
        nodes=figures.node_layer(problem, scene.crs),
        _step_h=profile.step_h,
        _rasters=dict(today.rasters),
    )

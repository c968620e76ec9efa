"""Where do small cells go, how many, and what do they buy?"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from geoplan.io.project import Project, load_project
from geoplan.io.raster import Raster
from geoplan.io.vector import with_positions
from geoplan.planning.deployment.exhaustive import exhaustive
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.planning.deployment.problem import Plan, Problem
from geoplan.planning.deployment.refine import refine
from geoplan.radio.metrics import Network
from geoplan.workflows import deploy_figures as figures
from geoplan.workflows.deploy_problem import Setup
from geoplan.workflows.gis_files import Files
from geoplan.workflows.network import snapshot, users_raster, with_figures
from geoplan.workflows.result import Result
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DeployResult(Result):
    """The new cells, and the network before and after them."""

    _command = "deploy"
    before: Network
    after: Network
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
        from geoplan.report.deployment import deployment_page

        layers = self._files().layers | {"excluded": self._excluded}
        measure = MEASURES[self._scene.settings.deploy.objective]
        return deployment_page(self._figures(), measure, layers, self.rasters)


def deploy(project: str | Path | None = None, **tables: Any) -> DeployResult:
    """Choose where new cells go. The arguments are those of `coverage`.

    A missed target is no error: the result holds the best plan found, and its `shortfall`.
    """
    return run(load_project(project, tables))


def run(project: Project) -> DeployResult:
    scene = Scene.read(project)
    setup = Setup.read(scene)
    return _result(scene, setup, _plan(scene, setup.problem))


def _plan(scene: Scene, problem: Problem) -> Plan:
    if scene.settings.deploy.method == "exhaustive":
        return exhaustive(problem)
    plan = greedy(problem)
    return refine(problem, plan) if scene.settings.deploy.refine else plan


def _result(scene: Scene, setup: Setup, plan: Plan) -> DeployResult:
    """Evaluate a plan afresh, on the whole area."""
    problem, settings = setup.problem, scene.settings.deploy
    field, power_w = problem.built(plan.chosen), problem.power_with_w(plan.chosen)
    before, after = snapshot(scene, problem.today, problem.power_w), snapshot(scene, field, power_w)

    deployment = setup.proposals.built(np.array(plan.chosen, np.int64))
    steps = figures.site_steps(problem, plan, deployment)
    gain = deployment["rank"].map({step.rank: step.gain for step in steps}).astype(float)
    deployment.insert(deployment.columns.get_loc("equipment") + 1, "gain", gain)
    cells = with_figures(scene.cells.assign(counted=setup.counted), before.cells)

    rasters = {"users": users_raster(scene, scene.demand)}
    for when, state in (("before", before), ("after", after)):
        rasters |= {f"{when}/{name}": raster for name, raster in state.rasters.items()}
    if settings.scenarios:
        for n, demand in enumerate(setup.scenarios.values(), start=1):
            rasters[f"scenarios/users_{n}"] = users_raster(scene, demand)
    return DeployResult(
        _scene=scene,
        shortfall=figures.shortfall(setup, plan, settings.objective),
        before=before.network,
        after=after.network,
        steps=steps,
        stop=plan.stop.value,
        scenarios=figures.scenario_figures(setup, field, power_w) if settings.scenarios else [],
        sampled=figures.sampled_figures(setup, field),
        deployment=with_figures(deployment, after.cells, first_slot=len(cells)),
        candidates=setup.places.candidates,
        cells=with_figures(cells, after.cells, suffix="_after"),
        rasters=rasters,
        _excluded=setup.places.excluded,
    )

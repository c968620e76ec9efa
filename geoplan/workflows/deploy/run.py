"""From a project to the answer of `geoplan deploy`."""

import numpy as np

from geoplan.io.project.file import Project
from geoplan.planning.deployment.exhaustive import exhaustive
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.problem import Plan, Problem
from geoplan.planning.deployment.refine import refine
from geoplan.scene.evaluation import snapshot, users_raster, with_figures
from geoplan.scene.scene import Scene
from geoplan.workflows.deploy import figures
from geoplan.workflows.deploy.result import DeployResult
from geoplan.workflows.deploy.setup import Setup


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

"""From a project to the answer of `geoplan deploy`."""

from collections.abc import Sequence

import numpy as np

from geoplan.planning.deployment.exhaustive import exhaustive
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.objectives import MEASURES
from geoplan.planning.deployment.problem import Plan
from geoplan.planning.deployment.refine import refine
from geoplan.planning.deployment.regional import by_regions
from geoplan.planning.deployment.search import QUICK, THOROUGH
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.scene.evaluation import Snapshot, plan_thresholds, with_figures
from geoplan.scene.large.regions import atlas_of, territory_to_plan
from geoplan.scene.large.territory import Territory
from geoplan.scene.network_table import network_table
from geoplan.scene.radio import note_convergence
from geoplan.scene.rasters import users_raster
from geoplan.scene.weak.spots import Evaluated
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.deploy import figures
from geoplan.workflows.deploy.result import DeployResult
from geoplan.workflows.deploy.setup import Setup, needs_whole


def run(variant: Variant) -> DeployResult:
    scene = variant.scene()
    with territory_to_plan(
        scene, needs_whole=needs_whole(scene), prefers_whole=scene.settings.format == 1
    ) as territory:
        setup = Setup.read(territory.held)
        judge = _Judge(territory, setup)
        return _result(territory, setup, judge, _plan(territory, setup, judge))


class _Judge:
    """Evaluates plans afresh on the whole area, and keeps the last."""

    def __init__(self, territory: Territory, setup: Setup) -> None:
        self._territory, self._setup = territory, setup
        self.before = territory.snapshot(setup.today)
        self._last = list[int](), setup.today, self.before

    def after(self, chosen: Sequence[int]) -> tuple[SignalField, Snapshot]:
        if list(chosen) != self._last[0]:
            self._last = [], self._setup.today, self.before  # its memory is needed
            if chosen:
                field, cells = self._setup.today.copy(), self._setup.problem.cells_of(chosen)
                field.add(cells)
                held, counted = self._territory.held, np.ones(len(cells), np.bool_)
                note_convergence(held, loads.balance(field, held.demand))
                found = self._territory.snapshot(field, np.append(self.before.counted, counted))
                self._last = list(chosen), field, found
        return self._last[1:]

    def value(self, chosen: Sequence[int]) -> float:
        return float(getattr(self.after(chosen)[1].network, MEASURES[self._setup.objective].field))


def _plan(territory: Territory, setup: Setup, judge: _Judge) -> Plan:
    settings, problem = territory.scene.settings.deploy, setup.problem
    if atlas := atlas_of(territory, setup.today):
        effort = THOROUGH if settings.search == "thorough" else QUICK
        return by_regions(problem, setup.objective, atlas, effort, judge.value)
    if settings.method == "exhaustive":
        return exhaustive(problem)
    plan = greedy(problem, effort=QUICK if settings.search == "quick" else THOROUGH)
    return refine(problem, plan) if settings.refine else plan


def _result(territory: Territory, setup: Setup, judge: _Judge, plan: Plan) -> DeployResult:
    scene, held, settings = territory.scene, territory.held, territory.scene.settings.deploy
    before, (field, after) = judge.before, judge.after(plan.chosen)
    deployment = setup.proposals.built(np.array(plan.chosen, np.int64))
    today, power_w = setup.problem.values, setup.problem.power_w
    if territory.region_cells:  # the search may have known them only from an overview
        today = np.array([getattr(before.network, MEASURES[setup.objective].field)])
        power_w = before.network.power_w

    steps = figures.site_steps(setup.problem, plan, deployment, today, power_w)
    gain = deployment["rank"].map({step.rank: step.gain for step in steps}).astype(float)
    deployment.insert(deployment.columns.get_loc("equipment") + 1, "gain", gain)
    cells = territory.todays_cells(before)

    rasters, overview = territory.maps({"before/": before, "after/": after})
    if settings.scenarios:
        for n, demand in enumerate(setup.scenarios.values(), start=1):
            rasters[f"scenarios/users_{n}"] = users_raster(scene, demand)
    return DeployResult(
        _scene=scene,
        _overview=overview,
        _evaluated=Evaluated(held, field, held.demand, after.cells),
        shortfall=figures.shortfall(setup, plan, today),
        before=before.network,
        after=after.network,
        steps=steps,
        stop=plan.stop.value,
        objective=setup.objective,
        scenarios=figures.scenario_figures(setup, plan, after.counted)
        if settings.scenarios
        else [],
        sampled=figures.sampled_figures(setup, plan),
        thresholds=plan_thresholds(before, after),
        network=network_table(scene, cells, deployment, field, after.serving),
        _surveys={"Before": before.survey, "After": after.survey},
        deployment=with_figures(deployment, after.cells, first_slot=len(cells)),
        candidates=setup.places.candidates,
        cells=with_figures(cells, after.cells, suffix="_after"),
        rasters=rasters,
        _excluded=setup.places.excluded,
    )

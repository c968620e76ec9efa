"""From a project to the answer of `geoplan rollout`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoplan.compute import progress
from geoplan.model.arrays import Bools
from geoplan.model.units import HOURS_A_YEAR, percent
from geoplan.planning.rollout.planner import Problem, Stage, plan
from geoplan.planning.rollout.regional import by_regions
from geoplan.planning.tuning.draft import Draft
from geoplan.radio.metrics import NetworkFigures
from geoplan.scene.evaluation import Snapshot, with_figures
from geoplan.scene.large.regions import atlas_of, territory_to_plan
from geoplan.scene.large.territory import Territory, with_rasters
from geoplan.scene.network_table import network_table
from geoplan.scene.radio import note_convergence
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.changes import note_assumed_aims, tunable_scene
from geoplan.scene.tuning.knobs import refuse_too_many, stated_limits
from geoplan.scene.weak.spots import Evaluated, find_spots
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.rollout.actions import Actions
from geoplan.workflows.rollout.result import RolloutResult, RolloutYear
from geoplan.workflows.rollout.setup import Setup, discounts

#: The rasters that are kept of each year.
_YEARLY = ("sinr_db", "throughput_mbps")


def run(variant: Variant) -> RolloutResult:
    scene = tunable_scene(variant.scene())
    with territory_to_plan(scene) as territory:
        setup = Setup.read(territory.held)
        today = territory.snapshot(setup.problem.today.field)
        return _result(territory, setup, today, _plan(territory, setup.problem))


def _plan(territory: Territory, problem: Problem) -> list[Stage]:
    rng = np.random.default_rng(territory.scene.settings.seed)
    if not (atlas := atlas_of(territory, problem.today.field)):
        refuse_too_many(territory.scene, problem.works.antennas)
        return plan(problem, rng)
    return by_regions(
        problem, atlas, lambda draft: territory.served_mbps(draft.field, draft.demand), rng
    )


@progress.task("Judging each year")
def _result(
    territory: Territory, setup: Setup, today: Snapshot, stages: Sequence[Stage]
) -> RolloutResult:
    scene = territory.scene
    named = Actions(scene, setup, stages, today.counted)
    actions, settings = named.table(), scene.settings.rollout
    shown, limits = dict[str, Snapshot](), stated_limits(scene)
    years, networks, shortfall, last = [], {}, None, today
    for n, stage in enumerate(stages, start=1):
        nothing = _figures(territory, stage.nothing(), today.counted)
        network, (existing, new) = stage.network(), named.cells_at(stage)
        note_convergence(scene, network.converged)
        counted = np.append(today.counted, np.ones(len(new), np.bool_))
        only = None if n == len(stages) else _YEARLY
        last = territory.snapshot(network.field, counted, network.demand, only=only)
        more_kwh = (last.network.drawn_w - nothing.drawn_w) * HOURS_A_YEAR / 1000
        opex = float(actions["opex_per_year"][actions["year"] <= n].sum())
        is_met = (
            stage.is_met or last.network.served_mbps >= settings.target * last.network.demand_mbps
        )
        cost = float(actions["cost"][actions["year"] == n].sum())
        running = opex + settings.price_per_kwh * more_kwh
        years.append(RolloutYear(n, last.network, nothing, is_met, cost, running))
        networks[n] = network_table(scene, existing, new, network.field, last.serving).join(limits)
        shown[f"years/{n}/"] = with_rasters(last, _YEARLY)
        evaluated = Evaluated(territory.held, network.field, network.demand, last.cells)
        if not is_met and shortfall is None:
            servers = pd.concat([own[["cell_id", "site_id"]] for own in (existing, new)])
            spots = find_spots(evaluated, servers.reset_index(drop=True))
            shortfall = _shortfall(scene, stage, years[-1], actions, spots)
    if shortfall and (later := [str(own.year) for own in years if not own.is_met][1:]):
        shortfall += f" It is also missed in year{'s' * (len(later) > 1)} {', '.join(later)}."
    cells = with_figures(existing, today.cells)
    rasters, overview = territory.maps({"before/": today, "after/": last} | shown)
    return RolloutResult(
        _overview=overview,
        _scene=scene,
        _evaluated=evaluated,
        shortfall=shortfall,
        today=today.network,
        years=years,
        cost=float(actions["cost"].sum()),
        present_cost=float(discounts(scene) @ [own.cost + own.running_cost for own in years]),
        actions=actions,
        changes=named.changes(stages),
        deployment=with_figures(named.deployment(stages[-1]), last.cells, first_slot=len(cells)),
        cells=with_figures(cells, last.cells, suffix="_after"),
        networks=networks,
        rasters=rasters,
        _caveat=note_assumed_aims(scene, network.change),
    )


def _figures(territory: Territory, network: Draft, counted: Bools) -> NetworkFigures:
    return territory.measure(network.field, network.demand, counted)[0]


def _shortfall(
    scene: Scene, stage: Stage, year: RolloutYear, actions: pd.DataFrame, spots: pd.DataFrame
) -> str:
    """Say by how much a year misses its target, where, and why."""
    settings, network = scene.settings.rollout, year.network
    n_builds = int((actions["action"][actions["year"] == year.year] != "tune").sum())
    if settings.max_builds is not None and n_builds >= settings.max_builds:
        why = "rollout.max_builds allows no more builds"
    elif settings.budget is not None and not _could_build(stage, settings.budget - year.cost):
        why = "rollout.budget allows no more"
    else:
        why = "no further action helps. Allow more actions, bands or places, or lower the target"
    served = (
        np.floor(1e3 * network.served_mbps / network.demand_mbps) / 10
    )  # never up to the target
    unserved = f", and {percent(1 - network.covered)} has no service" * (network.covered < 0.9995)
    where = "".join(
        f" Most is lost near {worst.lat:.4f}, {worst.lon:.4f}"
        f"{f', by site {worst.site_id}' * bool(worst.site_id)}: {worst.lost_mbps:,.1f} Mbit/s, to "
        f"{'lack of signal' if worst.cause == 'no signal' else worst.cause}."
        for worst in spots[:1].itertuples()
    )
    return (
        f"In year {year.year} the plan serves {served:g}% "
        f"of the demand, short of {settings.target * 100:g}%{unserved}: {why}.{where}"
    )


def _could_build(stage: Stage, budget: float) -> bool:
    """Return whether every option that is left is within a budget."""
    works, done = stage.upgrade.works, stage.upgrade.done
    capex = works.option_costs(works.capex, done)[works.allowed(done)]
    return bool(capex.max(initial=works.capex.knob.max()) <= budget)

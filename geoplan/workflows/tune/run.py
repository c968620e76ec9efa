"""From a project to the answer of `geoplan tune`."""

from functools import partial

import numpy as np
import pandas as pd

from geoplan.compute import progress
from geoplan.model.units import percent
from geoplan.planning.tuning.draft import Draft
from geoplan.planning.tuning.planner import Plan, Problem, plan
from geoplan.planning.tuning.regional import by_regions
from geoplan.radio.metrics import NetworkFigures, measure
from geoplan.scene.evaluation import Snapshot, plan_thresholds, with_figures
from geoplan.scene.large.regions import atlas_of, territory_to_plan
from geoplan.scene.large.territory import Territory
from geoplan.scene.links import shadowing_of
from geoplan.scene.network_table import network_table
from geoplan.scene.radio import note_convergence
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.changes import change_table, note_assumed_aims, tunable_scene, with_change
from geoplan.scene.tuning.knobs import refuse_too_many, stated_limits
from geoplan.scene.weak.spots import Evaluated
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.tune.result import TuneResult, TuneStep, TuneTrial
from geoplan.workflows.tune.setup import problem_of

#: The falls that are worth a warning: in median throughput, and in traffic or in covered users.
_SLOWER, _WEAKER = 0.05, 0.01


def run(variant: Variant) -> TuneResult:
    scene = tunable_scene(variant.scene())
    with territory_to_plan(scene) as territory:
        problem = problem_of(territory.held)
        searching, checking = np.random.default_rng(scene.settings.seed).spawn(2)
        before = territory.snapshot(problem.today.field)
        found = _plan(territory, problem, before, searching)
        trials = _trials(territory.held, problem, found, checking)
        return _result(territory, problem, before, found, trials)


def _plan(
    territory: Territory, problem: Problem, before: Snapshot, rng: np.random.Generator
) -> Plan:
    if not (atlas := atlas_of(territory, problem.today.field)):
        refuse_too_many(territory.scene, problem.antennas)
        return plan(problem, rng)

    def judged(draft: Draft) -> NetworkFigures:
        if draft is problem.today:
            return before.network
        return territory.measure(draft.field, draft.demand, before.counted)[0]

    shadowing = partial(shadowing_of, territory.scene.settings.radio)
    return by_regions(problem, atlas, shadowing, judged, rng)


def _trials(
    scene: Scene, problem: Problem, found: Plan, rng: np.random.Generator
) -> list[TuneTrial]:
    """Judge the plan in worlds that neither made nor chose its changes."""

    def figures(draft: Draft) -> NetworkFigures:
        return measure(draft.field, draft.demand, scene.pixels, problem.aim.counted)[0]

    trials, n_trials = [], problem.n_trials * bool(found.antennas)
    with progress.task("Judging the plan on unseen ground", n_trials) as advance:
        for _ in range(n_trials):
            world = problem.unseen.world(problem.today, rng)
            trials.append(TuneTrial(figures(world), figures(world.afresh(found.network.change))))
            advance()
    return trials


def _result(
    territory: Territory, problem: Problem, before: Snapshot, found: Plan, trials: list[TuneTrial]
) -> TuneResult:
    scene, today, tuned, counted = territory.scene, problem.today, found.network, before.counted
    note_convergence(scene, tuned.converged)
    after = territory.snapshot(tuned.field, counted)
    _warn_of_trades(scene, before, after)
    table = scene.cells.assign(counted=counted)
    changed, rank = with_change(table, today.today, tuned.change), np.zeros(len(table), np.int64)
    for n, antenna in enumerate(found.antennas, start=1):
        rank[antenna.cells] = n
    rank *= tuned.change.any(axis=1)
    changes = change_table(table, changed, tuned.change)
    changes.insert(0, "rank", rank[changes.index])

    cells = with_figures(with_figures(changed, before.cells), after.cells, suffix="_after")
    steps = [
        TuneStep(n, table["site_id"].iloc[own.cells[0]], value - last, value)
        for n, (own, value, last) in enumerate(
            zip(found.antennas, found.values[1:], found.values, strict=False), start=1
        )
    ]
    network = network_table(scene, changed, changed[:0], tuned.field, after.serving)
    rasters, overview = territory.maps({"before/": before, "after/": after})
    return TuneResult(
        _scene=scene,
        _evaluated=Evaluated(territory.held, tuned.field, tuned.demand, after.cells),
        _overview=overview,
        before=before.network,
        after=after.network,
        objective=problem.aim.name,
        changes=changes.sort_values("rank", kind="stable").reset_index(drop=True),
        steps=steps,
        trials=trials,
        n_tunable=len(problem.antennas),
        n_left_out=found.n_left_out,
        cells=cells.assign(rank=pd.Series(rank, dtype="Int64").mask(rank == 0)),
        network=network.join(stated_limits(scene)),
        thresholds=plan_thresholds(before, after),
        rasters=rasters,
        _caveat=note_assumed_aims(scene, tuned.change),
        _surveys={"Before": before.survey, "After": after.survey},
    )


def _warn_of_trades(scene: Scene, before: Snapshot, after: Snapshot) -> None:
    """Say what the objective was gained at the cost of."""
    if (served := after.network.served_mbps) < (1 - _WEAKER) * before.network.served_mbps:
        scene.notes.warn(
            f"Served traffic falls from {before.network.served_mbps:,.0f} to {served:,.0f} Mbit/s. "
            'To keep it, set tune.objective = "served-traffic" or "energy".'
        )
    old_mbps, new_mbps = (own.network.throughput_mbps.p50 for own in (before, after))
    if new_mbps < (1 - _SLOWER) * old_mbps:
        is_for_speed = scene.settings.tune.objective == "user-rate"
        remedy = "" if is_for_speed else ' To tune for speed, set tune.objective = "user-rate".'
        scene.notes.warn(
            f"The median speed test falls from {old_mbps:.3g} to {new_mbps:.3g} Mbit/s, as cells "
            f"that had room take on load.{remedy}"
        )
    rows = before.thresholds.assign(after=after.thresholds["user_share"])
    rows = rows[(rows["measure"] == "rsrp_dbm") & rows["carrier_mhz"].isna()]
    fall = rows["user_share"] - rows["after"]
    if fall.max() > _WEAKER:
        worst = rows.loc[fall.idxmax()]
        scene.notes.warn(
            f"As many users have service, but those with {worst['threshold']:g} dBm "
            f"{worst['place']} fall from {percent(worst['user_share'])} to "
            f"{percent(worst['after'])}. Service starts at radio.min_rsrp_dbm: raise that to hold "
            "a stronger signal."
        )

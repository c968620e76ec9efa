"""Sections 5.3 and 5.4 of Son, Oh and Krishnamachari: what switching under an ASE target saves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoplan.io.inputs import Inputs
from geoplan.io.traffic.profile import read_traffic_profile
from geoplan.model.arrays import Floats
from geoplan.model.choices import SleepMethod
from geoplan.planning.operation.problem import Problem, Rules
from geoplan.planning.operation.schedule import Scheduler
from geoplan.studies import layouts
from geoplan.studies.dcr_town import LOADS, TIME_AT_LOAD
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import Plot
from geoplan.studies.son_town import ASSUMED, PAPER, son_town
from geoplan.workflows.operate.setup import sleep_problem
from geoplan.workflows.questions import deploy

#: Table 4: the saving in % on a weekday and at the weekend, with micros of 33, 30 and 27 dBm.
_PUBLISHED: dict[SleepMethod, dict[int, tuple[float, float]]] = {
    "centralised": {33: (67.5, 92.7), 30: (67.2, 89.5), 27: (60.6, 86.1)},
    "s-off1": {33: (67.1, 90.2), 30: (65.6, 88.1), 27: (56.2, 78.6)},
    "s-off2": {33: (65.6, 89.3), 30: (65.4, 86.6), 27: (55.8, 78.5)},
}
#: Section 5.3: the power in % above the centralised method's, at 0.7 of the peak target.
_EXCESS: dict[SleepMethod, str] = {"s-off1": "1.6", "s-off2": "2.2", "swes": "7.7"}
_BY_TARGET = Plot(
    "power-by-target",
    "After Son's Fig. 7: power against the target",
    "ASE target, as a share of the peak's",
    "Power, % of all cells on",
)
_BY_HOUR = Plot("weekday", "Behind Son's Table 4: a weekday", "Hour", "Power, % of all cells on")


def built_out(seed: int, dbm: int, target: float) -> Problem:
    """Return the network once it is built out to an ASE target.

    The macros outside the observed square are there against edge effects. They serve and
    interfere, but never sleep.
    """
    tables = son_town(seed, dbm)
    goal = {"objective": "area-spectral-efficiency", "equipment": "new", "target": target}
    built = deploy(**tables, deploy=goal).deployment.drop(columns=["cell_id", "site_id"])
    tables["sites"] = pd.concat([tables["sites"], built])
    scene = layouts.scene_of(**tables, operate={"node_m": 50})
    problem = sleep_problem(scene, read_traffic_profile("week", Inputs()))
    # The paper has no loads, so a macro outside may take on any of the square's users.
    everything = np.ones(len(scene.cells), np.bool_)
    rules = Rules(association="strongest")
    return replace(problem, counted=everything, outside=~everything, rules=rules)


def power_percent(problem: Problem, levels: Floats, method: SleepMethod) -> Floats:
    """Return what the cells in the observed square draw at each level, against all of them on."""
    on = Scheduler(replace(problem, levels=levels)).schedule(method).on
    full_w = problem.all_on.links.cells.max_power_w * (problem.unit >= 0)
    return np.asarray(100 * (on @ full_w) / full_w.sum())


def savings(run: Run, problem: Problem, dbm: int, methods: Sequence[SleepMethod]) -> None:
    """Table 4."""
    days = {"weekday": problem.levels[:24], "weekend": problem.levels[-24:]}
    for n, (day, levels) in enumerate(days.items()):
        for method in methods:
            power, published = power_percent(problem, levels, method), _PUBLISHED[method][dbm][n]
            run.figure(f"Saving, {day}, {dbm} dBm, {method}, %", 100 - power.mean(), str(published))
            if (day, dbm) == ("weekday", 30):
                run.curve(_BY_HOUR, method, range(24), power)


def _by_target(run: Run, problem: Problem) -> None:
    """Figure 7, and the saving under the traffic that the authors' other paper tabulates."""
    levels = np.append(LOADS, [0.7, 1])
    falling = np.argsort(-levels)
    methods: list[SleepMethod] = ["centralised", *_EXCESS]
    power = {m: power_percent(problem, levels[falling], m)[falling.argsort()] for m in methods}
    for method, own in power.items():
        run.curve(_BY_TARGET, method, levels, own)
    central = power["centralised"]
    weekday, weekend = _PUBLISHED["centralised"][30]
    run.figure(
        "Saving, the authors' traffic table, 30 dBm, centralised, %",
        100 - TIME_AT_LOAD @ central[: len(LOADS)],
        f"{(5 * weekday + 2 * weekend) / 7:.1f}",
    )
    for method, published in _EXCESS.items():
        above = 100 * (power[method][-2] / central[-2] - 1) if central[-2] else np.nan
        name = f"{method} above centralised at target 0.7, %"
        run.figure(name, above, published, weight=central[-2])


def _measure(run: Run) -> None:
    problems = {dbm: built_out(run.seed, dbm, 1.15) for dbm in (33, 30, 27)}
    for dbm, problem in problems.items():
        savings(run, problem, dbm, list(_PUBLISHED))
    _by_target(run, problems[30])


EXPERIMENT = Experiment(
    paper=PAPER,
    measure=_measure,
    seeds=3,
    assumed=[
        *ASSUMED,
        "The 11 macros outside the square stay on, may serve it, and do not count toward power",
        "geoplan's built-in week in place of the paper's trace; the ASE target follows it",
        "The authors' traffic table is Table I of their paper on reconfiguration, from the "
        "same trace. It stands beside the mean of Table 4 over a week",
        "Micros of 30 dBm for the charts and the figures at target 0.7; no coverage floor",
    ],
    differs=[
        "Under the authors' own, lighter traffic we save more than they do, so the weekday's "
        "agreement owes something to our profile. Their layout probably needs more cells for the "
        "same ASE",
        "The gaps between methods are far wider, and of either sign. Few cells stay on, so one "
        "macro decides each, and the centralised method never takes back an early choice",
    ],
)

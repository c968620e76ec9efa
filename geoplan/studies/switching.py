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
from geoplan.studies.findings import Experiment, Figures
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


def _problem(seed: int, dbm: int, target: float) -> Problem:
    """Return the network once it is built out to an ASE target, with every cell free to sleep."""
    tables = son_town(seed, dbm)
    goal = {"objective": "area-spectral-efficiency", "equipment": "new", "target": target}
    built = deploy(**tables, deploy=goal).deployment.drop(columns=["cell_id", "site_id"])
    tables["sites"] = pd.concat([tables["sites"], built])
    scene = layouts.scene_of(**tables, operate={"node_m": 50})
    problem, n = sleep_problem(scene, read_traffic_profile("week", Inputs())), len(scene.cells)
    everything = np.ones(n, np.bool_)
    return replace(
        problem, counted=everything, outside=~everything, unit=np.arange(n), rules=Rules()
    )


def _power_w(problem: Problem, levels: Floats, method: SleepMethod) -> Floats:
    return np.asarray(
        Scheduler(replace(problem, levels=levels)).schedule(method).power_w.sum(axis=1)
    )


def measure(
    seed: int, *, powers_dbm: Sequence[int] = (33, 30, 27), target: float = 1.15
) -> Figures:
    """Return one layout's figures. The defaults are the paper's; 30 dBm must be among them."""
    found, problems = {}, {dbm: _problem(seed, dbm, target) for dbm in powers_dbm}
    for dbm, problem in problems.items():
        all_on_w = problem.all_on.links.cells.max_power_w.sum()
        days = {"weekday": problem.levels[:24], "weekend": problem.levels[-24:]}
        for n, (day, levels) in enumerate(days.items()):
            for method, published in _PUBLISHED.items():
                saving = 100 * (1 - _power_w(problem, levels, method).mean() / all_on_w)
                found[f"Saving, {day}, {dbm} dBm, {method}, %"] = str(published[dbm][n]), saving
    level = np.array([0.7])
    central_w = _power_w(problems[30], level, "centralised")
    for method, excess in _EXCESS.items():
        above = 100 * (_power_w(problems[30], level, method) / central_w - 1).item()
        found[f"{method} above centralised at target 0.7, %"] = excess, above
    return found


EXPERIMENT = Experiment(
    paper=PAPER,
    measure=measure,
    seeds=3,
    assumed=[
        *ASSUMED,
        "geoplan's built-in week in place of the paper's trace; the ASE target follows it",
        "All 17 macros may sleep and count toward power; no coverage floor",
        "Micros of 30 dBm for the figures at target 0.7",
    ],
)

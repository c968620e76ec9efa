"""Section IV-A of Son, Nagaraj, Sarkar and Dey: the delay that DCR's penalty buys with power."""

from typing import NamedTuple

import numpy as np

from geoplan.planning.operation.problem import Problem
from geoplan.planning.operation.schedule import Scheduler
from geoplan.studies.dcr_town import hot_spot, penalised
from geoplan.studies.experiment import Run
from geoplan.studies.findings import Plot

_FILE_MBIT = 0.8
_THRESHOLDS = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 1)
#: The paper does not say how busy its hot spot is, and the delay saved depends on little else.
_HOT_LOADS = (0.8, 0.9)
_TRADE = Plot(
    "delay",
    "DCR's Fig. 2: thresholds from 1 down to 0.5",
    "Rise in power, %",
    "Fall in delay, %",
    {"Mean and worst": [(0.56, 39), (0.56, 47)]},
)


class Service(NamedTuple):
    """What all cells draw, and how long a file of 100 kB takes: overall, and in the worst cell."""

    power_w: float
    mean_s: float
    worst_s: float


def service(problem: Problem) -> Service:
    """Treat each cell as a processor-sharing queue, which holds load / (1 - load) files."""
    schedule = Scheduler(problem).schedule("all-on")
    load, flows = schedule.load[0], schedule.flows[0]
    held, files_per_s = load / (1 - load), np.bincount(flows.cell, flows.mbps) / _FILE_MBIT
    # Little's law.
    mean_s, worst_s = held.sum() / files_per_s.sum(), (held / files_per_s).max()
    return Service(float(schedule.power_w.sum()), float(mean_s), float(worst_s))


def delay_against_power(run: Run) -> None:
    """Figure 2: lower the load from which the penalty acts."""
    for load in _HOT_LOADS:
        town = hot_spot(load)
        found = np.array([service(penalised(town, threshold)) for threshold in _THRESHOLDS])
        rise, mean_fall, worst_fall = (100 * (found / found[-1] - 1) * [1, -1, -1]).T
        at, name = _THRESHOLDS.index(0.7), f"Hot spot at load {load}"
        run.figure(f"{name}: power with no penalty, W", found[-1, 0], "2,838")
        run.figure(f"{name}: the penalty's rise in power, %", rise[at], "0.56")
        run.figure(f"{name}: its fall in mean delay, %", mean_fall[at], "39")
        run.figure(f"{name}: its fall in worst delay, %", worst_fall[at], "47")
        run.curve(_TRADE, f"Mean, load {load}", rise, mean_fall)
        run.curve(_TRADE, f"Worst, load {load}", rise, worst_fall)

"""Section IV of Son, Nagaraj, Sarkar and Dey: what dynamic cell reconfiguration saves."""

from dataclasses import replace

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.choices import SleepMethod
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.operation.problem import Problem, Rules
from geoplan.planning.operation.schedule import Scheduler
from geoplan.planning.operation.step import Step
from geoplan.studies import layouts
from geoplan.studies.findings import Experiment, Figures
from geoplan.workflows.operate.setup import sleep_problem

_SIDE_M, _PIXEL_M = 4500, 150
#: Table I: the share of the day spent in each tenth of the peak load.
_LOADS = np.arange(0.05, 1, 0.1)
_TIME_AT_LOAD = np.array([0.313, 0.061, 0.077, 0.083, 0.049, 0.038, 0.103, 0.047, 0.184, 0.045])


def _problem(
    seed: int, *, sloping: bool = False, static: float = 0.5, loss_db: float = 20
) -> Problem:
    """Return a problem whose one level is the most that all cells can carry."""
    sites_m = layouts.spaced(np.random.default_rng(seed), 15, _SIDE_M, apart_m=600)
    pixels_m = (np.indices((30, 30)).reshape(2, -1).T + 0.5) * _PIXEL_M
    weight = _SIDE_M - pixels_m[:, 0] + pixels_m[:, 1] if sloping else 1
    scene = layouts.scene_of(
        area=layouts.square(_SIDE_M, _PIXEL_M),
        sites=layouts.layer(sites_m, tier="macro", antenna="omni", static_share=static),
        radio={"indoor_loss_db": loss_db, "max_spectral_efficiency": np.inf},
        demand={"file": layouts.layer(pixels_m, weight=weight), "column": "weight", "users": 1000},
        operate={"node_m": _PIXEL_M},
    )
    problem = replace(sleep_problem(scene, TrafficProfile(np.zeros(1), 24, [""])), rules=Rules())
    district, fits, overflows = Scheduler(problem).parts[0].district, 0.0, 2.0
    for _ in range(14):
        level = (fits + overflows) / 2
        fits, overflows = (
            (fits, level) if Step.at(district, level).overloaded.any() else (level, overflows)
        )
    return replace(problem, levels=np.array([fits]))


def _power_w(problem: Problem, loads: Floats | float, *methods: SleepMethod) -> list[Floats]:
    scheduler = Scheduler(replace(problem, levels=problem.levels * loads))
    return [scheduler.schedule(method).power_w.sum(axis=1) for method in methods]


def _saving(problem: Problem, loads: Floats | float, time: Floats | float = 1) -> float:
    all_on_w, dcr_w = _power_w(problem, loads, "all-on", "dcr")
    return float(100 * (1 - np.sum(time * dcr_w) / np.sum(time * all_on_w)))


def _measure(seed: int) -> Figures:
    even, sloping = _problem(seed), _problem(seed, sloping=True)
    best_w, dcr_w, improved_w = _power_w(even, 0.3, "exact", "dcr", "local-search")
    greedy_w, least_used_w = _power_w(sloping, _LOADS, "dcr", "least-used")
    day = (_LOADS, _TIME_AT_LOAD)
    return {
        "Saving over a day, even traffic, %": ("30 to 40", _saving(even, *day)),
        "Saving over a day, sloping traffic, %": ("30 to 40", _saving(sloping, *day)),
        "Saving over a day, fitted loss, %": (
            "30 to 40",
            _saving(_problem(seed, loss_db=25), *day),
        ),
        "Saving at load 0.1, %": ("about 60", _saving(even, 0.1)),
        "Saving at load 0.95, %": ("about 10", _saving(even, 0.95)),
        "Saving at load 0.1, q = 1, %": ("nearly 70", _saving(_problem(seed, static=1), 0.1)),
        "Saving at load 0.1, q = 0, %": ("0", _saving(_problem(seed, static=0), 0.1)),
        "DCR above the optimum at load 0.3, %": ("4.9", 100 * (dcr_w / best_w - 1).item()),
        "Local search above it, %": ("not given", 100 * (improved_w / best_w - 1).item()),
        "Loads at which least-used beats DCR, %": (
            "0",
            100 * float(np.mean(least_used_w < greedy_w * (1 - 1e-6))),
        ),
    }


EXPERIMENT = Experiment(
    paper="Son, Nagaraj, Sarkar and Dey, QoS-aware dynamic cell reconfiguration",
    measure=_measure,
    seeds=5,
    assumed=[
        "15 omni sites of 14 dBi, at random and at least 600 m apart, in place of the real layout",
        "TR 36.814 path loss, 20 dB indoor loss, 10 MHz, a 9 dB noise figure and Shannon's rate",
        "30 x 30 pixels; load 1 is the most that all cells on can carry",
        "Each range of Table I is taken at its middle; no penalty and no coverage floor",
    ],
    fitted=["The line marked as fitted has 25 dB indoor loss, chosen to match the paper"],
)

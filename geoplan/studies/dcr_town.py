"""The two networks of Son, Nagaraj, Sarkar and Dey, section IV, as sleep problems."""

from dataclasses import replace

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.operation.association import Penalty
from geoplan.planning.operation.problem import Problem, Rules
from geoplan.planning.operation.schedule import Scheduler
from geoplan.planning.operation.step import Step
from geoplan.studies import layouts
from geoplan.workflows.operate.setup import sleep_problem

#: Table I: the share of the day spent in each tenth of the peak load.
LOADS = np.linspace(0.05, 0.95, 10)
TIME_AT_LOAD = np.array([0.313, 0.061, 0.077, 0.083, 0.049, 0.038, 0.103, 0.047, 0.184, 0.045])

_SIDE_M, _PIXEL_M = 4500, 150
#: Five sites are about as dense in this square as 15 are in the other.
_HOT_SIDE_M, _HOT_PIXEL_M = 2500, 100


def dcr_town(seed: int, *, sloping: bool = False, static: float = 0.5) -> Problem:
    """Return section IV-B's 15 sites. The one level is the most that they can all carry."""
    sites_m = layouts.spaced(np.random.default_rng(seed), 15, _SIDE_M, apart_m=600)
    east_m, north_m = _pixels_m(_SIDE_M, _PIXEL_M).T
    weight = _SIDE_M - east_m + north_m if sloping else np.ones(len(east_m))
    problem = _problem(sites_m, weight, _SIDE_M, _PIXEL_M, static)
    district, fits, overflows = Scheduler(problem).parts[0].district, 0.0, 2.0
    for _ in range(14):
        level = (fits + overflows) / 2
        fits, overflows = (
            (fits, level) if Step.at(district, level).overloaded.any() else (level, overflows)
        )
    return replace(problem, levels=np.array([fits]))


def hot_spot(load: float) -> Problem:
    """Return section IV-A's five sites. At the one level, the middle one has this load."""
    corners = layouts.lattice(np.array([0.25, 0.75]))
    radius_m = np.hypot(*(_pixels_m(_HOT_SIDE_M, _HOT_PIXEL_M) - _HOT_SIDE_M / 2).T)
    weight = (1 - radius_m / radius_m.max()) ** 5
    sites_m = np.vstack([[0.5, 0.5], corners]) * _HOT_SIDE_M
    problem = _problem(sites_m, weight, _HOT_SIDE_M, _HOT_PIXEL_M, static=0.5)
    # Load is in proportion to traffic until a cell fills up.
    trace = np.array([1e-3])
    busiest = Scheduler(replace(problem, levels=trace)).schedule("all-on").load.max()
    return replace(problem, levels=trace * load / busiest)


def penalised(problem: Problem, from_load: float = 0.7) -> Problem:
    """Return the problem under eq. 10, as Fig. 1 sets it. From a load of 1 there is no penalty."""
    if from_load >= 1:
        return problem
    penalty = Penalty(float(problem.all_on.links.cells.max_power_w.sum()), from_load, exponent=2)
    return replace(problem, rules=Rules(association="penalised", penalty=penalty))


def _pixels_m(side_m: float, pixel_m: float) -> Floats:
    return layouts.lattice(np.arange(pixel_m / 2, side_m, pixel_m))


def _problem(
    sites_m: Floats, weight: Floats, side_m: float, pixel_m: float, static: float
) -> Problem:
    users = layouts.layer(_pixels_m(side_m, pixel_m), weight=weight)
    scene = layouts.scene_of(
        area=layouts.square(side_m, pixel_m),
        sites=layouts.layer(sites_m, tier="macro", antenna="omni", static_share=static),
        radio={"indoor_loss_db": 20, "max_spectral_efficiency": np.inf},
        demand={"file": users, "column": "weight", "users": 1000},
        operate={"node_m": pixel_m},
    )
    return replace(sleep_problem(scene, TrafficProfile(np.zeros(1), 24, [""])), rules=Rules())

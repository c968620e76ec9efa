"""Active cell selection by Son, Nagaraj, Sarkar and Dey, and its least-used baseline."""

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.operation.level import Level, State


def dcr(step: Level) -> State:
    """Switch off, while that saves power, the unit with the least added dynamic per static watt.

    A removal that breaks a rule costs infinity. Where there is no static power to divide by, net
    watts are compared instead.
    """
    district, state = step.district, step.all_on
    static_w = district.units @ (district.static_w - district.sleep_w)
    scale_w = static_w if (static_w > 0).all() else np.ones(len(static_w))
    while len(awake := np.flatnonzero(district.awake(state.on))):
        sets = state.on & ~district.units[awake]
        least_ratio = (step.estimates_w(state, sets) - state.cost_w) / scale_w[awake]
        best, best_ratio = state, 0.0  # line 3's ratio less one, so line 4 is "below zero"
        for n in np.argsort(least_ratio, kind="stable"):
            if least_ratio[n] >= best_ratio:
                break
            if found := step.trial(state, sets[n], state.cost_w + best_ratio * scale_w[awake[n]]):
                best, best_ratio = found, (found.cost_w - state.cost_w) / scale_w[awake[n]]
        if best is state:
            break
        state = best
    return state


def least_used(step: Level) -> State:
    """Try each unit once, the least loaded first, and leave it off if that saves power."""
    units, state = step.district.units, step.all_on
    untried: Bools = np.ones(len(units), np.bool_)
    while untried.any():
        unit = np.argmin(np.where(untried, units @ state.load / units.sum(axis=1), np.inf))
        untried[unit] = False
        state = step.trial(state, state.on & ~units[unit], state.cost_w) or state
    return state

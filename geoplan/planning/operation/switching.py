"""Switching under an ASE constraint, by Son, Oh and Krishnamachari, and their baseline SWES.

The constraint is that ASE stays above the traffic level times its value with all cells on. Units
switch one at a time, since neighbours that act together can break it or oscillate.
"""

from collections.abc import Sequence

import numpy as np

from geoplan.planning.operation.level import Level, State

#: Eq. 26's step, as a share of the multiplier for a slack of the whole all-on ASE.
_STEP_SIZE = 0.5
_MOST_ROUNDS = 2000


def centralised(step: Level) -> State:
    """From nothing, switch on the unit that adds most ASE per watt until all is met (eq. 24)."""
    return step.restored(step.district.pinned)


def s_off(steps: Sequence[Level], *, by_snr: bool) -> list[State]:
    """Run S-OFF1, or S-OFF2, through steps in order of time, starting at the busiest.

    A unit wakes when the target passes the one at which it went to sleep.
    """
    district, states = steps[0].district, {}
    on, slept_at = district.everything, np.zeros(len(district.units))
    for n in np.roll(np.arange(len(steps)), -np.argmax([step.level for step in steps])).tolist():
        step = steps[n]
        woken = step.restored(on | district.units[slept_at < step.level].any(axis=0))
        states[n] = _settle(step, woken, by_snr=by_snr)
        on = states[n].on
        slept_at[district.awake(woken.on) & ~district.awake(on)] = step.level
    return [states[n] for n in range(len(steps))]


def _settle(step: Level, state: State, *, by_snr: bool) -> State:
    """Let the coordinator move the multiplier, and the units answer, until nothing changes."""
    if step.deadline.has_passed():
        return state
    district = step.district
    full, reached = (district.mean_efficiency(on) for on in (district.everything, state.on))
    ratio = district.decrements(state.on, by_snr=by_snr) / district.unit_w
    refused = np.zeros(len(ratio), np.bool_)
    multiplier = 1 / ratio[ratio > 0].min(initial=1)
    for _ in range(_MOST_ROUNDS):
        waiting = np.where(refused, np.inf, ratio)
        if not np.isfinite(waiting).any() or step.deadline.has_passed():
            break
        unit, measured = waiting.argmin(), reached
        if waiting[unit] * multiplier <= 1:  # eq. 28
            on = state.on & ~district.units[unit]
            measured = district.mean_efficiency(on)
            if found := step.trial(state, on):
                state, reached = found, measured
                ratio = district.decrements(on, by_snr=by_snr) / district.unit_w
            else:
                refused[unit] = True  # it switches back on
        multiplier *= max(1 + _STEP_SIZE * (step.least_efficiency - measured) / full, 0.1)  # eq. 26
    return state


def swes(step: Level) -> State:
    """Switch off the unit of least network impact: the highest load that it leaves a neighbour."""
    district, state = step.district, step.all_on
    untried = np.ones(len(district.units), np.bool_)
    while untried.any() and not step.deadline.has_passed():
        impact = step.impacts(state, district.units[untried])
        for unit in np.flatnonzero(untried)[np.argsort(impact, kind="stable")]:
            untried[unit] = False
            if found := step.trial(state, state.on & ~district.units[unit]):
                state = found
                break
    return state

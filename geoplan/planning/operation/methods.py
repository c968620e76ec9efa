"""Runs a method over the steps of one district."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import SleepMethod
from geoplan.model.errors import InputError
from geoplan.planning.deadline import Deadline, Interruption
from geoplan.planning.operation import switching
from geoplan.planning.operation.exact import exact
from geoplan.planning.operation.holding import hold
from geoplan.planning.operation.improve import local_search
from geoplan.planning.operation.level import MOST_EXACT_UNITS, Level, State
from geoplan.planning.operation.problem import Rules
from geoplan.planning.operation.selection import dcr, least_used

_ON_ASE = ("centralised", "s-off1", "s-off2", "swes")
_STEP_BY_STEP: dict[SleepMethod, Callable[[Level], State]] = {
    "centralised": switching.centralised,
    "dcr": dcr,
    "least-used": least_used,
    "swes": switching.swes,
}


def check_size(method: SleepMethod, n_units: int) -> None:
    if method == "exact" and n_units > MOST_EXACT_UNITS:
        raise InputError(
            f'operate: "exact" can search {MOST_EXACT_UNITS} units, and {n_units:,} could '
            'sleep here. Use "auto", set switch = "site", or plan a smaller area.'
        )


def choose_sets(
    steps: Sequence[Level], method: SleepMethod, rules: Rules, deadline: Deadline, proving: Deadline
) -> tuple[Bools, Floats | None, set[Interruption]]:
    """Return the cells that are on at each step, any lower bound, and what cut the search short.

    The exact search ends at the second deadline.
    """
    steps = [replace(step, deadline=deadline) for step in steps]
    district = steps[0].district
    if not len(district.demand_mbps):
        method = "all-on" if method == "all-on" else "least-used"  # only coverage is at stake
    if method in _ON_ASE:
        full = district.mean_efficiency(district.everything)
        steps = [replace(step, least_efficiency=step.level * full) for step in steps]

    _, first, rank = np.unique(
        [-step.level for step in steps], return_index=True, return_inverse=True
    )
    falling, bound_w = [steps[n] for n in first], None
    if method in ("s-off1", "s-off2"):
        states, rank = switching.s_off(steps, by_snr=method == "s-off2"), np.arange(len(steps))
    else:
        states = _level_by_level(falling, method)
        if method == "exact":
            states, bound_w = _proven(falling, states, proving)
    on = np.array([state.on for state in states])[rank]
    on = hold(lambda n, own: steps[n].restored(own).on, on, rules)
    interruptions = deadline.interruptions | proving.interruptions
    return on, None if bound_w is None else bound_w[rank], interruptions


def _level_by_level(falling: Sequence[Level], method: SleepMethod) -> list[State]:
    """Choose a set for each level. With no time left, each keeps that of the level above."""
    if method == "all-on":
        return [step.all_on for step in falling]
    states: list[State] = []
    with progress.task("Levels of traffic", len(falling)) as advance:
        for step in falling:
            above = states[-1] if states else None
            if step.deadline.has_passed():
                states.append(step.restored(above.on) if above else step.all_on)
            elif method in _STEP_BY_STEP:
                states.append(_STEP_BY_STEP[method](step))
            else:
                states.append(local_search(step, above))
            advance()
    return states


def _proven(
    steps: Sequence[Level], states: Sequence[State], deadline: Deadline
) -> tuple[list[State], Floats]:
    """Search each step exactly, in an equal share of the time that is left."""
    found = []
    for n, (step, state) in enumerate(zip(steps, states, strict=True)):
        found.append(exact(step, state, deadline=deadline.share(1 / (len(steps) - n))))
    district = steps[0].district
    tie_break_w = (district.cost - district.dynamic_w).sum()
    return [state for state, _ in found], np.array([watts for _, watts in found]) - tie_break_w

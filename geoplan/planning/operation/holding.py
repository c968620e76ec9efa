"""Minimum on and off times, so that cells do not flap."""

from collections.abc import Callable

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.operation.problem import Rules


def lengthened(on: Bools, *, least_on: int, least_off: int) -> Bools:
    """Keep cells on for longer until no run is short. The steps, along axis 0, are a cycle.

    >>> lengthened(np.array([1, 0, 0, 0, 1, 1, 0], bool), least_on=2, least_off=2).astype(int)
    array([1, 1, 0, 0, 1, 1, 1])
    """
    waking = on & ~np.roll(on, 1, axis=0)
    off = ~np.any([on, *(np.roll(waking, n, axis=0) for n in range(least_on))], axis=0)
    resting = np.all([np.roll(off, -n, axis=0) for n in range(least_off)], axis=0)
    return np.asarray(~np.any([np.roll(resting, n, axis=0) for n in range(least_off)], axis=0))


def hold(restored: Callable[[int, Bools], Bools], on: Bools, rules: Rules) -> Bools:
    """Return a schedule with no short run that still keeps every step's rules.

    A cell kept on also interferes, so its steps are `restored`, which may wake others. Cells are
    only ever woken and all-on keeps every rule, so this ends.
    """
    while True:
        longer = lengthened(on, least_on=rules.least_on_steps, least_off=rules.least_off_steps)
        changed = np.flatnonzero((longer != on).any(axis=1))
        if not len(changed):
            return on
        for n in changed.tolist():
            longer[n] = restored(n, longer[n])
        on = longer

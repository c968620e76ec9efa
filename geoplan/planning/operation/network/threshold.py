"""A rule of thumb: a sector's top carrier sleeps while its load is below a threshold."""

from collections.abc import Sequence

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.network.judge import Judge

_THRESHOLDS = np.arange(90, 0, -2) / 100


def by_threshold(judges: Sequence[Judge], deadline: Deadline) -> tuple[Bools, float]:
    """Return the sets of the highest threshold that keeps the rules at every step, and that."""
    problem, load = judges[0].problem, np.array([judge.all_on.load for judge in judges])
    rules, order = problem.rules, np.argsort(-problem.levels, kind="stable").tolist()
    for threshold in _THRESHOLDS.tolist():
        on = ~(problem.is_top & (problem.unit >= 0) & (load < threshold))
        on = lengthened(on, least_on=rules.least_on_steps, least_off=rules.least_off_steps)
        for n in order:
            if deadline.has_passed() or not judges[n].keeps_rules(judges[n].outcome(on[n])):
                order.insert(0, order.pop(order.index(n)))  # it is the likeliest to fail again
                break
        else:
            return on, threshold
    return np.ones(load.shape, np.bool_), 0.0

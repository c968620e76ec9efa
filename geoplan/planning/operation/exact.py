"""The set that draws least, for small networks, with a time limit.

Each set is bounded by what it would draw if no cell filled up. Sets are tried in order of that
bound until none left can win; Lagrangian steps spare most of them their linear program.
"""

import numpy as np

from geoplan.compute.threads import slices
from geoplan.model.arrays import Bools, Ints
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.level import Level, State


def exact(step: Level, best: State, *, deadline: Deadline) -> tuple[State, float]:
    """Improve on a known state. Return the best found, and watts that no set can go below."""
    district, n_units = step.district, len(step.district.units)

    def sets(codes: Ints) -> Bools:
        chosen = (codes[:, None] >> np.arange(n_units) & 1).astype(np.float32)
        return np.asarray((chosen @ district.units > 0) | district.pinned)

    codes = np.arange(2**n_units)
    bound_w = np.empty(len(codes))
    for part in slices(len(codes), 4096):
        if deadline.has_passed():
            return best, float(district.idle_w(district.pinned))
        on = sets(codes[part])
        bound_w[part] = district.idle_w(on)
        may_win = bound_w[part] < best.cost_w
        bound_w[part][may_win] = step.estimates_w(step.all_on, on[may_win])

    codes, untried_w = codes[bound_w < best.cost_w], []
    for code in codes[np.argsort(bound_w[codes], kind="stable")]:
        if bound_w[code] >= best.cost_w:
            break
        untried_w.append(float(bound_w[code]))  # a set that is interrupted keeps its bound
        if deadline.has_passed():
            break
        with deadline.interruptible():
            best = step.solved(step.all_on, sets(code[None])[0], best.cost_w) or best
            untried_w.pop()
    return best, min([best.cost_w, *untried_w])

"""The choice, at each step, between a coordinated plan and plain sleep."""

from collections.abc import Callable

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.problem import Rules

#: A smaller share of the traffic is the solvers' rounding.
_ROUNDING = 1e-7


def is_better(ours: tuple[float, float], plain: tuple[float, float], by: float = 1e-3) -> bool:
    """Compare traffic and watts: carry no less, and either carry more or draw less by a share.

    >>> is_better((10, 90), (10, 100)), is_better((11, 120), (10, 100))
    (True, True)
    >>> is_better((9.99, 50), (10, 100)), is_better((10, 100), (10, 100))
    (False, False)
    """
    (mbps, watts), (plain_mbps, plain_w) = ours, plain
    gains = mbps > plain_mbps * (1 + by) or watts < plain_w * (1 - by)
    return bool(gains and mbps >= plain_mbps * (1 - _ROUNDING))


def better_steps(
    plain: Bools,
    proposed: Bools,
    may_be_on: Bools,
    wins: Callable[[int, Bools], bool],
    rules: Rules,
) -> tuple[Bools, Bools]:
    """Return which steps take their coordinated plan, and the cells that are then on.

    Sets are (steps, cells). `wins` says if a step's plan beats plain sleep with some cells on,
    which for their minimum times can be more than it proposed. The other steps stay as they are.
    """
    taken = np.array([wins(n, on) for n, on in enumerate(proposed)])
    follows_plain = np.zeros(plain.shape[1], np.bool_)
    while True:
        wanted = np.where(taken[:, None], proposed, plain) | (plain & follows_plain)
        on = lengthened(wanted, least_on=rules.least_on_steps, least_off=rules.least_off_steps)
        intrudes = (on & ~plain & ~(may_be_on & taken[:, None])).any(axis=0)
        if (intrudes & ~follows_plain).any():
            follows_plain |= intrudes
            continue
        # A cell that intrudes even so does it because a plan woke it.
        kept = taken & ~(proposed & ~plain & intrudes).any(axis=1)
        if not intrudes.any():
            kept[taken] = [wins(n, on[n]) for n in np.flatnonzero(taken).tolist()]
        if (kept == taken).all():
            return taken, on
        taken, follows_plain = kept, np.zeros_like(follows_plain)

"""How a positive figure is spread over the users."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.compute.threads import slices
from geoplan.model.arrays import Floats, Floats32, totals
from geoplan.model.units import from_db, to_db

_PERCENTS = (5, 50, 95)
_LEAST_DB, _STEP_DB, _N_STEPS = -300, 0.002, 250_000


@dataclass(frozen=True)
class Percentiles:
    """The values that 5, 50 and 95 % of users are at or below."""

    p5: float
    p50: float
    p95: float


class Distribution:
    """Users by value, in steps of 0.002 dB, which hold any number of pixels.

    If it `is_exact`, the values are kept too, and percentiles are among them.
    """

    def __init__(self, *, is_exact: bool) -> None:
        self._users = np.zeros(_N_STEPS)
        self._kept: list[tuple[Floats32, Floats32]] | None = [] if is_exact else None

    def add(self, values: Floats32, users: Floats32) -> None:
        step = np.clip((to_db(values) - _LEAST_DB) / _STEP_DB + 0.5, 0, _N_STEPS - 1)
        self._users += totals(step.astype(np.int64), users, _N_STEPS)
        if self._kept is not None:
            self._kept.append((values, users))

    def percentiles(self) -> Floats:
        """Return the values of `Percentiles`. Any kept values are then let go."""
        if kept := self._kept:
            self._kept = None
            return _percentiles(*map(np.concatenate, zip(*kept, strict=True)))
        return np.array([self.quantile(percent / 100) for percent in _PERCENTS])

    def quantile(self, share: float) -> float:
        """Return the value that a share of the users are at or below."""
        below = self._users.cumsum()
        step = int(np.searchsorted(below, below[-1] * min(share, 1)))
        return float(from_db(_LEAST_DB + _STEP_DB * step)) if step else 0.0

    def share_below(self, values: Floats) -> Floats:
        """Return the share of users at or below each of some values."""
        below = self._users.cumsum()
        step = np.clip((to_db(values) - _LEAST_DB) / _STEP_DB + 0.5, 0, _N_STEPS - 1)
        return np.asarray(below[step.astype(np.int64)] / below[-1])


def _percentiles(values: NDArray[Any], weights: NDArray[Any]) -> Floats:
    """Return weighted percentiles of positive values. Only the bins that hold one are sorted."""
    # Positive floats order as their bits do.
    bins = values.astype(np.float32, copy=False).view(np.int32) >> 14
    # By parts, since `totals` makes wide copies of what it is given.
    in_bin = sum(totals(bins[part], weights[part], 2**17) for part in slices(len(bins), 2**18))
    below, found = np.append(0, np.cumsum(in_bin)), []
    for wanted in below[-1] * np.array(_PERCENTS) / 100:
        at = np.searchsorted(below, wanted) - 1
        held = np.flatnonzero(bins == at)
        held = held[np.argsort(values[held])]
        rank = np.searchsorted(below[at] + weights[held].cumsum(dtype=float), wanted)
        found.append(values[held[min(rank, len(held) - 1)]])
    return np.array(found, float)

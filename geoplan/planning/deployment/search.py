"""Finds the best next site without scoring every option on every pixel.

A pixel that an option does not win can only lose by it. So its gain over a window that holds all
it wins is an upper bound on its true gain. Options are checked on a far wider window in order of
that bound, until none left can beat the best.

No objective here is submodular: a gain can grow when a neighbour is built. Bounds are therefore
never merely trusted to fall, as in lazy greedy, but worked out again wherever the field changed.
"""

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.deployment.problem import Problem
from geoplan.planning.deployment.trials import Trials

# Lengths are in block widths.
_FIRST_RADIUS = 1.25
#: A window is wide enough when it is this many times the distance of the farthest block won.
_MARGIN = 1.5
#: The checking window against the bounding one. Beyond it a site's power is 40 dB lower.
_HORIZON = 12
#: The change in a cell's sums, as a share, after which options that touch it are scored again.
_DRIFT = 0.01
_FIRST_CHECKS = 4


class Search:
    """A network under construction."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.chosen: list[int] = []
        self._field = problem.today.copy()
        self._trials = Trials(problem)
        self._sums = self._field.sums(problem.objective.users)
        self._scored_sums = self._sums.copy()
        #: The measure in each scenario, over the whole area.
        self.values = problem.values

        n_options = len(problem.options)
        self._crowding = np.zeros(n_options, np.int64)
        self._radius = np.full(n_options, _FIRST_RADIUS)
        self._bounds = np.zeros((n_options, len(self.values)))
        self._stale = np.ones(n_options, np.bool_)

    @property
    def free(self) -> Bools:
        """Which options keep their distance from every chosen site."""
        return np.asarray(self._crowding == 0)

    def add(self, option: int) -> None:
        self.chosen.append(option)
        self._crowding += self.problem.crowded_by(option)
        self._field.add(self.problem.options.cells(option))
        self._measure(option)

    def remove(self, option: int) -> None:
        self.chosen.remove(option)
        self._crowding -= self.problem.crowded_by(option)
        for cell in self.problem.options.cells(option):
            self._field.remove(cell)
        self._measure(option)

    def best(
        self, allowed: Bools, weights: Floats, *, price: Floats, least_gain: Floats
    ) -> int | None:
        """Return the option with the most weighted gain for its price, of those above the least."""
        self._rescore(np.flatnonzero(allowed & self._stale))
        bound = self._bounds @ weights
        waiting = np.flatnonzero(allowed & (bound > least_gain))
        hope = bound / price
        best, best_merit, n_checks = None, -np.inf, _FIRST_CHECKS
        while len(waiting):
            n_checks = min(n_checks, len(waiting))
            order = np.argpartition(-hope[waiting], n_checks - 1)
            checked, waiting = np.sort(waiting[order[:n_checks]]), waiting[order[n_checks:]]
            gain = self._gains(checked, _HORIZON * self._radius[checked])[0] @ weights
            merit = np.where(gain > least_gain[checked], gain / price[checked], -np.inf)
            if merit.max() > best_merit:
                best, best_merit = int(checked[merit.argmax()]), merit.max()
            waiting = waiting[hope[waiting] > best_merit]
            n_checks *= 2
        return best

    def _gains(
        self, options: Ints, radius: Floats, description: str | None = None
    ) -> tuple[Floats, Floats]:
        return self._trials.gains(self._field, self._sums, options, radius, description)

    def _rescore(self, options: Ints) -> None:
        """Bound these options' gains, widening each window until it holds all that is won."""
        self._stale[options] = False
        while len(options):
            radius = self._radius[options]
            self._bounds[options], reach = self._gains(options, radius, "Scoring candidates")
            narrow = _MARGIN * reach > radius
            options = options[narrow]
            self._radius[options] = 1.25 * _MARGIN * reach[narrow]

    def _measure(self, option: int) -> None:
        """Take the sums afresh, and mark the bounds that a change at `option` has spoiled."""
        self._sums = sums = self._field.sums(self.problem.objective.users)
        self.values = self.problem.objective.total(self._field, sums)

        scored = np.zeros_like(sums)
        scored[: len(self._scored_sums)] = self._scored_sums
        moved = (abs(sums - scored) > _DRIFT * scored).any(axis=(1, 2))
        scored[moved] = sums[moved]
        self._scored_sums = scored

        block_at = self.problem.pixels.block_at
        touched = np.asarray(moved)[self._field.service.slot].any(axis=1)
        changed = (block_at >= 0) & np.asarray(touched)[block_at]
        row, col, radius = self._trials.options.row, self._trials.options.col, self._radius
        self._stale |= _any_within(changed, row, col, radius / _MARGIN)
        self._stale |= np.hypot(row - row[option], col - col[option]) < radius + radius[option]


def _any_within(mask: Bools, row: Floats, col: Floats, half_width: Floats) -> Bools:
    """Return whether each square window touches the mask, by a summed-area table."""
    table = np.pad(mask.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    top, bottom, left, right = (
        np.clip(edge, 0, limit).astype(np.int64)
        for centre, limit in zip((row, col), mask.shape, strict=True)
        for edge in (centre - half_width, centre + half_width + 1)
    )
    count = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
    return np.asarray(count > 0)

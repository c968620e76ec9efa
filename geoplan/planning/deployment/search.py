"""Finds the best next site without scoring every option on every pixel.

A pixel that an option does not win can only lose by it. So its gain over a window that holds all
it wins is an upper bound on its true gain. Options are checked on a far wider window in order of
that bound, until none left can beat the best.

No objective here is submodular: a gain can grow when a neighbour is built. Bounds are therefore
never merely trusted to fall, as in lazy greedy, but worked out again wherever the field changed.
"""

import copy

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.deployment.problem import Problem
from geoplan.planning.deployment.search_kernels import (
    UpperBounds,
    highest_bounds,
    invalidate,
    served_by,
)
from geoplan.planning.deployment.trials import Trials

# Lengths are in block widths.
_FIRST_RADIUS = 1.25
#: A window is wide enough when it is this many times the distance of the farthest block won.
_MARGIN = 1.5
#: The checking window against the bounding one. Beyond it a site's power is 40 dB lower.
_HORIZON = 12
#: The change in a cell's sums, as a share, after which options that touch it are scored again.
_DRIFT = 0.01
_FIRST_CHECKS, _MOST_CHECKS = 4, 512
_MOST_WHOLE_BLOCKS = 2000


class Search:
    """A network under construction.

    If `may_window`, a site in a large area is added only to the window that it was checked on, so
    that a pick's cost does not grow with the area. `settle` then makes up for the rest.
    """

    def __init__(self, problem: Problem, *, may_window: bool = False) -> None:
        self.problem = problem
        self._is_windowed = may_window and problem.today.points.n_blocks > _MOST_WHOLE_BLOCKS
        self.chosen: list[int] = []
        self._field = problem.today.copy()
        self._trials = Trials(problem)
        self._sums = self._field.sums(problem.objective.users)
        self._scored_sums = self._sums.copy()
        #: The measure in each scenario, over the whole area.
        self.values = problem.values

        n_options = len(problem.options)
        self._crowding = np.zeros(n_options, np.int16)
        self._radius = np.full(n_options, _FIRST_RADIUS)
        self._bounds = np.zeros((n_options, len(self.values)))
        self._stale = np.ones(n_options, np.bool_)
        #: Each bound, at the last weights, for the last price.
        self._upper, self._price, self._weights = (
            UpperBounds.of(n_options),
            np.empty(0),
            np.empty(0),
        )
        self._by_row = np.argsort(self._trials.options.row, kind="stable")
        self._rows, self._widest = self._trials.options.row[self._by_row], _FIRST_RADIUS

    @property
    def free(self) -> Bools:
        """Which options keep their distance from every chosen site."""
        return np.asarray(self._crowding == 0)

    def add(self, option: int) -> None:
        self.chosen.append(option)
        self._rule_out(self.problem.crowded_by(option))
        cells, users = self.problem.options.cells(option), self.problem.objective.users
        if not self._is_windowed:
            self._field.add(cells)
            self._measure(option, self._field.sums(users), np.s_[0:, 0:])
            return
        self._rescore(np.flatnonzero(self._stale[option : option + 1]) + option)  # for its radius
        row, col = self._trials.options.row[option], self._trials.options.col[option]
        reach = _HORIZON * self._radius[option]
        window = tuple(
            slice(max(int(at - reach), 0), max(int(at + reach) + 1, 0)) for at in (row, col)
        )
        blocks = self.problem.pixels.block_at[window].ravel()
        blocks = blocks[blocks >= 0]
        rest = np.pad(
            self._sums - self._field.sums(users, blocks), [(0, len(cells)), (0, 0), (0, 0)]
        )
        self._field.add(cells, blocks=blocks)
        self._measure(option, (rest + self._field.sums(users, blocks)).clip(min=0), window)

    def remove(self, option: int) -> None:
        self.chosen.remove(option)
        freed = self.problem.crowded_by(option)
        self._crowding[freed] -= 1
        self._stale[freed] = True
        for cell in self.problem.options.cells(option):
            self._field.remove(cell)
        self._measure(option, self._field.sums(self.problem.objective.users), np.s_[0:, 0:])

    def settle(self) -> bool:
        """Count the chosen sites' interference beyond their windows; say if there was any."""
        if self._is_windowed:
            self._field = self.problem.built(self.chosen)
            self._sums = self._field.sums(self.problem.objective.users)
            self.values = self.problem.objective.total(self._field, self._sums)
            self._scored_sums = self._scored_sums[: len(self._sums)]
        return self._is_windowed

    def best(
        self, allowed: Bools, weights: Floats, *, price: Floats, least_gain: Floats
    ) -> int | None:
        """Return the option with the most weighted gain for its price, of those above the least."""
        stale = np.flatnonzero(allowed & self._stale)
        self._rescore(stale)
        if price is not self._price or (weights != self._weights).any():
            self._price, self._weights, stale = price, weights, np.arange(len(price))
        self._upper.set(stale, self._bounds[stale] @ weights / price[stale])

        upper = self._upper if self._is_windowed else copy.deepcopy(self._upper)
        best, best_merit, n_checks = None, 0.0, _FIRST_CHECKS
        while len(
            checked := highest_bounds(upper, price, least_gain, allowed, n_checks, best_merit)
        ):
            gains = self._gains(checked, _HORIZON * self._radius[checked])[0]
            # In a large area many options are nearly equal. Keeping what a check found, until the
            # field changes nearby, saves checking them all again at every pick.
            upper.set(checked, bound := gains @ weights / price[checked])
            merit = bound * (bound * price[checked] > least_gain[checked])
            if merit.max() > best_merit:
                best, best_merit = int(checked[merit.argmax()]), float(merit.max())
            n_checks = min(2 * n_checks, _MOST_CHECKS)
        return best

    def _rule_out(self, options: Ints) -> None:
        """Crowd options out. Their bounds go too, or every later pick would read past them."""
        self._crowding[options] += 1
        self._upper.set(options, np.zeros(len(options)))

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
            self._widest = self._radius[options].max(initial=self._widest)

    def _measure(self, option: int, sums: Floats, window: tuple[slice, ...]) -> None:
        """Take new sums, and mark the bounds that a change at `option` has invalidated."""
        self._sums, self.values = sums, self.problem.objective.total(self._field, sums)

        scored = np.zeros_like(sums)
        scored[: len(self._scored_sums)] = self._scored_sums
        moved = np.asarray((abs(sums - scored) > _DRIFT * scored + 1e-9).any(axis=(1, 2)))
        scored[moved] = sums[moved]
        self._scored_sums = scored

        table = served_by(
            moved, self._field.service.slot, self.problem.pixels.block_at[window].copy()
        )
        options, corner = self._trials.options, (window[0].start, window[1].start)
        edges = corner[0] - self._widest - 1, corner[0] + len(table) + self._widest
        near = self._by_row[slice(*np.searchsorted(self._rows, edges))]
        places = options.row, options.col, self._radius
        invalidate(self._stale, near, *places, _MARGIN, option, table, corner)

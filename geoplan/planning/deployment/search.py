"""Finds the best next site without scoring every option on every pixel.

A pixel that an option does not win can only lose by it. So its gain over a window that holds all
it wins is an upper bound on its true gain. Options are checked on a far wider window in order of
that bound, until none left can beat the best.

Where loads are coupled, the first figure holds the other cells' loads still, and is only an
estimate. The checks solve the loads again, and each teaches how far off its estimate was.

No objective here is submodular: a gain can grow when a neighbour is built. Bounds are therefore
never merely trusted to fall, as in lazy greedy, but worked out again wherever the field changed.
Estimates cost more, so there the hopeless are left stale.
"""

import copy
from typing import NamedTuple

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
from geoplan.radio.field import SignalField
from geoplan.radio.sums import EXTRA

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

# Under coupled loads:
#: The drift is larger.
_SOLVED_DRIFT = 0.05
#: The picks after which the whole network is evaluated afresh, for each thousand blocks.
_PICKS_UNSETTLED = 10


class Effort(NamedTuple):
    """How hard each pick is looked for, under coupled loads."""

    #: The checks at one pick. More than usual are made until their windows hold so many blocks.
    usual_solves: int = 12
    most_solves: int = 64
    solved_blocks: int = 1600
    #: How many times its corrected estimate an option may gain. An estimate misses what a relieved
    #: neighbour passes on to its own neighbours.
    slack: float = 4
    #: Stale estimates are made again so many at a time, until the rest would have to grow so much.
    least_rescored: int = 512
    most_growth: float = 2
    #: In block widths, how far the checking window reaches past the bounding one.
    rim: float = 4
    #: Whether even a small area takes each site only on its window.
    is_windowed: bool = False


#: The second is for plans of hundreds of picks, which are pruned afterwards.
THOROUGH, QUICK = Effort(), Effort(4, 16, 300, 2, 32, 1.2)


class Search:
    """A network under construction.

    If `may_window`, a site in a large area is added only to the window that it was checked on, so
    that a pick's cost does not grow with the area. `settle` then makes up for the rest.
    """

    def __init__(
        self, problem: Problem, *, may_window: bool = False, effort: Effort = THOROUGH
    ) -> None:
        self.problem, self._effort, field = problem, effort, problem.today.field
        self._is_windowed = may_window and (
            effort.is_windowed or field.points.n_blocks > _MOST_WHOLE_BLOCKS
        )
        self._is_coupled = field.is_coupled
        self.chosen: list[int] = []
        self._state, self._trials = problem.today.copy(), Trials(problem)
        self._scored_sums, self._n_unsettled = self._state.sums[..., :EXTRA].copy(), 0
        #: The measure in each scenario, over the whole area.
        self.values = problem.values

        n_options = len(problem.options)
        self._crowding = np.zeros(n_options, np.int16)
        self._radius = np.full(n_options, _FIRST_RADIUS)
        self._bounds = np.zeros((n_options, len(self.values)))
        self._stale, self._is_scored = np.ones(n_options, np.bool_), np.zeros(n_options, np.bool_)
        #: Each bound, at the last weights, for the last price.
        self._upper = UpperBounds.of(n_options)
        self._price, self._weights = np.empty(0), np.empty(0)
        #: Each option's solved gain over its estimate, when it was last checked.
        self._correction = np.full(n_options, np.nan)
        self._by_row = np.argsort(self._trials.options.row, kind="stable")
        self._rows, self._widest = self._trials.options.row[self._by_row], _FIRST_RADIUS

    @property
    def field(self) -> SignalField:
        return self._state.field

    @property
    def sums(self) -> Floats:
        return self._state.sums

    @property
    def free(self) -> Bools:
        """Which options keep their distance from every chosen site."""
        return np.asarray(self._crowding == 0)

    @property
    def has_drifted(self) -> bool:
        """Whether the loads should be settled before the next pick."""
        thousands = max(self._state.field.points.n_blocks / 1000, 1)
        return self._is_coupled and self._n_unsettled >= _PICKS_UNSETTLED * thousands**0.5

    def add(self, option: int) -> None:
        self.chosen.append(option)
        self._rule_out(self.problem.crowded_by(option))
        window: tuple[slice, ...] = np.s_[0:, 0:]
        blocks = None
        if self._is_windowed:
            self._rescore(np.flatnonzero(self._stale[option : option + 1]) + option)  # its radius
            row, col = self._trials.options.row[option], self._trials.options.col[option]
            reach = self._checking_radius(np.array([option]))[0]
            window = tuple(
                slice(max(int(at - reach), 0), max(int(at + reach) + 1, 0)) for at in (row, col)
            )
            blocks = self.problem.pixels.block_at[window].ravel()
            blocks = blocks[blocks >= 0]
        self._state.add(self.problem.options.cells(option), blocks)
        self._measure(option, window)

    def remove(self, option: int) -> None:
        self.chosen.remove(option)
        freed = self.problem.crowded_by(option)
        self._crowding[freed] -= 1
        self._stale[freed], self._is_scored[freed] = True, False
        self._state.remove(self.problem.options.cells(option))
        self._measure(option, np.s_[0:, 0:])

    def settle(self) -> None:
        """Evaluate the chosen sites afresh, if windows or loads have left anything out."""
        if self._n_unsettled and (self._is_windowed or self._is_coupled):
            self._state = self.problem.built(self.chosen)
            self.values, self._n_unsettled = self._state.values, 0
            self._scored_sums = self._scored_sums[: len(self._state.sums)]

    def best(
        self, allowed: Bools, weights: Floats, *, price: Floats, least_gain: Floats
    ) -> int | None:
        """Return the option with the most weighted gain for its price, of those above the least."""
        stale = np.flatnonzero(allowed & self._stale)
        if self._is_coupled:
            self._rescore_hopeful(stale, allowed, weights, price)
            return self._best_solved(allowed, weights, price, least_gain)
        self._rescore(stale)
        if price is not self._price or (weights != self._weights).any():
            self._price, self._weights, stale = price, weights, np.arange(len(price))
        self._upper.set(stale, self._bounds[stale] @ weights / price[stale])
        upper = self._upper if self._is_windowed else copy.deepcopy(self._upper)
        best, most, n_checks = None, 0.0, _FIRST_CHECKS
        while len(checked := highest_bounds(upper, price, least_gain, allowed, n_checks, most)):
            checked.sort()  # here, since a sort takes seconds to compile
            gains = self._checked(checked) @ weights
            # In a large area many options are nearly equal. Keeping what a check found, until the
            # field changes nearby, saves checking them all again at every pick.
            upper.set(checked, gains / price[checked])
            merit = gains / price[checked] * (gains > least_gain[checked])
            if merit.max() > most:
                best, most = int(checked[merit.argmax()]), float(merit.max())
            n_checks = min(2 * n_checks, _MOST_CHECKS)
        return best

    def _rescore_hopeful(self, stale: Ints, allowed: Bools, weights: Floats, price: Floats) -> None:
        """Estimate again the stale options that could now be the best, the likeliest first."""
        was = self._bounds[stale] @ weights / price[stale]
        was[~self._is_scored[stale]] = np.inf
        stale, was = stale[np.argsort(-was, kind="stable")], -np.sort(-was)
        done, size = 0, max(self._effort.least_rescored, int(np.isinf(was).sum()))
        while done < len(stale):
            self._rescore(np.sort(stale[done : done + size]))
            done, size = done + size, self._effort.least_rescored
            fresh = allowed & ~self._stale
            most = (self._bounds[fresh] @ weights / price[fresh]).max()
            if most > 0 and not (self._effort.most_growth * was[done:] > most).any():
                break

    def _best_solved(
        self, allowed: Bools, weights: Floats, price: Floats, least_gain: Floats
    ) -> int | None:
        """Check the best estimates, each corrected as it, or else the luckier others, last was."""
        estimates, best, most = self._bounds @ weights, None, 0.0
        left = np.flatnonzero(allowed & ~self._stale & (estimates > 0))
        usual_solves, most_solves, solved_blocks, slack = self._effort[:4]
        n_checked, n_blocks = 0, 0.0
        while n_checked < most_solves and (n_checked < usual_solves or n_blocks < solved_blocks):
            known, own = self._correction[~np.isnan(self._correction)], self._correction[left]
            usual = np.quantile(known, 0.8) if len(known) else 1
            likely = estimates[left] * np.nan_to_num(own, nan=usual) / price[left]
            hopeful = np.flatnonzero(slack * likely > most)
            if not len(top := hopeful[np.argsort(-likely[hopeful], kind="stable")[:_FIRST_CHECKS]]):
                break
            checked, left = left[top], np.delete(left, top)
            gains = self._checked(checked) @ weights
            self._correction[checked] = gains / estimates[checked]
            merit = gains / price[checked] * (gains > least_gain[checked])
            if merit.max() > most:
                best, most = int(checked[merit.argmax()]), float(merit.max())
            window = np.pi * self._checking_radius(checked) ** 2
            n_blocks += window.clip(max=self._state.field.points.n_blocks).sum()
            n_checked += len(checked)
        return best

    def _rule_out(self, options: Ints) -> None:
        """Crowd options out. Their bounds go too, or every later pick would read past them."""
        self._crowding[options] += 1
        self._upper.set(options, np.zeros(len(options)))

    def _checking_radius(self, options: Ints) -> Floats:
        radius: Floats = self._radius[options]
        return radius + self._effort.rim if self._is_coupled else _HORIZON * radius

    def _checked(self, options: Ints) -> Floats:
        return self._trials.gains(self._state, options, self._checking_radius(options))

    def _rescore(self, options: Ints) -> None:
        """Bound these options' gains, widening each window until it holds all that is won."""
        self._stale[options], self._is_scored[options] = False, True
        while len(options):
            radius = self._radius[options]
            self._bounds[options], reach = self._trials.estimates(
                self._state, options, radius, "Scoring candidates"
            )
            narrow = _MARGIN * reach > radius
            options = options[narrow]
            self._radius[options] = 1.25 * _MARGIN * reach[narrow]
            self._widest = self._radius[options].max(initial=self._widest)

    def _measure(self, option: int, window: tuple[slice, ...]) -> None:
        """Take the new values, and mark the bounds that a change at `option` has invalidated."""
        self.values, sums = self._state.values, self._state.sums[..., :EXTRA]
        self._n_unsettled += 1
        scored, drift = np.zeros_like(sums), _SOLVED_DRIFT if self._is_coupled else _DRIFT
        scored[: len(self._scored_sums)] = self._scored_sums
        moved = np.asarray((abs(sums - scored) > drift * scored + 1e-9).any(axis=(1, 2)))
        scored[moved] = sums[moved]
        self._scored_sums = scored

        servers = self._state.field.service.slot
        table = served_by(
            moved, servers.reshape(len(servers), -1), self.problem.pixels.block_at[window].copy()
        )
        options, corner = self._trials.options, (window[0].start, window[1].start)
        edges = corner[0] - self._widest - 1, corner[0] + len(table) + self._widest
        near = self._by_row[slice(*np.searchsorted(self._rows, edges))]
        places = options.row, options.col, self._radius
        invalidate(self._stale, near, *places, _MARGIN, option, table, corner)

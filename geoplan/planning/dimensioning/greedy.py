"""Algorithms 2 and 3 of Zhao, Wang, Wang and Wu: add what carries most for its cost.

A move is a small cell under a chosen macro, or a new macro with a bundle of its small cells. With
no small cells that is Algorithm 2. Screening tries moves in order of a bound on their merit, and
stops once none left can win, so it finds the same plan with far fewer solves.
"""

from dataclasses import dataclass

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.dimensioning.columns import Outcome
from geoplan.planning.dimensioning.search import Search

#: A gain below this share of the shortfall, or a lead below this share of a merit, is rounding.
_LEAST_GAIN, _LEAST_LEAD = 1e-5, 1e-4


def adding(on: Bools, cell: int) -> Bools:
    on = on.copy()
    on[cell] = True
    return on


@dataclass(frozen=True)
class Greedy:
    search: Search
    screened: bool = True
    #: How many moves to try at each pick. With a limit, the plan is no longer the paper's.
    most_trials: int | None = None
    tolerance: float = 1e-6

    def complete(self, on: Bools, offered: Bools, *, below: float = np.inf) -> Bools | None:
        """Add offered cells until the demand is carried; give up at a cost, or if none helps."""
        state: Outcome | None = self.search.columns.solve(on, tolerance=self.tolerance)
        while state and not state.carries_all:
            state = self.step(state, offered) if self.search.cost(state.on) < below else None
        return state.on if state else None

    def step(self, state: Outcome, offered: Bools) -> Outcome | None:
        """Return the state after the move of most merit: Mbit/s gained for each unit of cost."""
        problem, free = self.search.problem, offered & ~state.on
        small = np.flatnonzero(free & problem.is_small & problem.allowed(state.on))
        best = self._best(
            state, small, self._ceiling(state, small, self._bounds(state, small)), 0, free
        )
        merit = self._merit(state, best) * (1 + _LEAST_LEAD) if best else 0

        macros = np.flatnonzero(free & ~problem.is_small)
        ceiling = np.full(len(macros), np.inf)
        if self.screened:
            ceiling = (problem.total_mbps - state.carried_mbps) / problem.cost[macros]
            bound_mbps = self.search.learn(state) if (ceiling > merit).any() else ceiling
            for n in np.flatnonzero(ceiling > merit):
                below = self._below(macros[n], free)
                gain_mbps, cost = bound_mbps[macros[n]], problem.cost[macros[n]]
                ceiling[n] = self._bundle_ceiling(state, gain_mbps, cost, below, bound_mbps[below])
        return self._best(state, macros, ceiling, merit, free) or best

    def _best(
        self, state: Outcome, moves: Ints, ceiling: Floats, least: float, free: Bools
    ) -> Outcome | None:
        """Return the best move's state, if its merit is above the least."""
        problem = self.search.problem
        found: dict[float, tuple[int, Outcome]] = {}
        least_mbps = _LEAST_GAIN * (problem.total_mbps - state.carried_mbps)
        for n in np.argsort(-ceiling, kind="stable")[: self.most_trials]:
            rival = max(found, default=least) * (1 - _LEAST_LEAD) if self.screened else 0
            if ceiling[n] <= rival:
                break
            cell = moves[n]
            if problem.is_small[cell]:
                after = self._solve(state, cell, state.carried_mbps + rival * problem.cost[cell])
            else:
                after = self._bundle(state, cell, rival, free)
            merit = self._merit(state, after)
            if merit > least and after.carried_mbps - state.carried_mbps > least_mbps:
                found[merit] = min(
                    found.get(merit, (cell, after)), (cell, after), key=lambda m: m[0]
                )
        # Of equals the first is taken, whatever the order in which they were tried.
        equals = [move for merit, move in found.items() if merit >= max(found) * (1 - _LEAST_LEAD)]
        return min(equals, key=lambda move: move[0])[1] if equals else None

    def _bundle(self, start: Outcome, macro: int, rival: float, free: Bools) -> Outcome:
        """Add a macro, then its small cells one by one while each raises the bundle's merit."""
        search, state = self.search, self._solve(start, macro, 0)
        while len(below := self._below(macro, free & ~state.on)) and not state.carries_all:
            bound_mbps = self._bounds(state, below)
            if self.screened:
                gain_mbps = state.most_mbps - start.carried_mbps
                cost = search.cost(state.on & ~start.on)
                if self._bundle_ceiling(start, gain_mbps, cost, below, bound_mbps) <= rival:
                    break
            ceiling = self._ceiling(state, below, bound_mbps)
            if not (grown := self._best(state, below, ceiling, self._merit(start, state), free)):
                break
            state = grown
        return state

    def _solve(self, state: Outcome, cell: int, above_mbps: float) -> Outcome:
        on = adding(state.on, cell)
        return self.search.columns.solve(on, above_mbps=above_mbps, tolerance=self.tolerance)

    def _merit(self, before: Outcome, after: Outcome) -> float:
        gain_mbps = max(after.carried_mbps - before.carried_mbps, 0)
        return gain_mbps / self.search.cost(after.on & ~before.on)

    def _below(self, macro: int, free: Bools) -> Ints:
        below = self.search.problem.children[macro]
        return np.asarray(below[free[below]])

    def _bounds(self, state: Outcome, cells: Ints) -> Floats:
        if self.screened:
            return self.search.earnings_mbps(state, cells)
        return np.full(len(cells), np.inf)

    def _ceiling(self, state: Outcome, cells: Ints, bound_mbps: Floats) -> Floats:
        problem = self.search.problem
        if not self.screened:
            return bound_mbps
        most_mbps = np.minimum(state.most_mbps + bound_mbps, problem.total_mbps)
        return np.asarray((most_mbps - state.carried_mbps) / problem.cost[cells])

    def _bundle_ceiling(
        self, start: Outcome, gain_mbps: float, cost: float, cells: Ints, bound_mbps: Floats
    ) -> float:
        """Bound the merit of a bundle that may take on any fractions of these cells."""
        problem = self.search.problem
        gain_mbps += start.most_mbps - start.carried_mbps
        short_mbps = problem.total_mbps - start.carried_mbps
        return _best_ratio(gain_mbps, cost, bound_mbps, problem.cost[cells], short_mbps)


@kernel
def _best_ratio(gain: float, cost: float, gains: Floats, costs: Floats, most: float) -> float:
    """Return the greatest gain, up to a most, for its cost, if fractions of items may be added."""
    for n in np.argsort(-gains / costs):
        if gain >= most or gains[n] * cost <= gain * costs[n]:
            break
        share = min((most - gain) / gains[n], 1.0)
        gain, cost = gain + share * gains[n], cost + share * costs[n]
    return min(gain, most) / cost

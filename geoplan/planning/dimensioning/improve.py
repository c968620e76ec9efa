"""Local search from a plan that carries the demand: prune, swap and refill, squeeze."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Bools, Ints
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.columns import Outcome
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.search import Search


def quick_greedy(search: Search) -> Greedy:
    return Greedy(search, most_trials=2, tolerance=1e-4)


@dataclass(frozen=True)
class Improver:
    search: Search
    #: The search stops at this count of solves, which is repeatable, or else at this time.
    last_solve: int
    deadline: Deadline

    @property
    def is_spent(self) -> bool:
        return self.search.columns.n_solves > self.last_solve or self.deadline.has_passed()

    def improve(self, on: Bools, offered: Bools) -> Bools:
        """Apply the moves while any lowers the cost."""
        on, cost = self.prune(on), np.inf
        while self.search.cost(on) < cost and not self.is_spent:
            cost = self.search.cost(on)
            on = self._refill(self._squeeze(on, offered), offered)
        return on

    def prune(self, on: Bools) -> Bools:
        """Drop the cells that later ones made needless, the dearest first."""
        for cell in self._removable(on):
            if on[cell] and self.search.carries_all(fewer := self._without(on, cell)):
                on = fewer
        return on

    def _refill(self, on: Bools, offered: Bools) -> Bools:
        """Take each cell out in turn, and complete the plan without it."""
        search, problem = self.search, self.search.problem
        for cell in self._removable(on):
            if self.is_spent:
                break
            fewer, others = self._without(on, cell), offered & (np.arange(len(on)) != cell)
            if not on[cell] or problem.cost[cell] <= problem.cost[others & ~on].min(initial=np.inf):
                continue
            # A refill may overshoot by a cell's worth, since pruning can win that back.
            below = search.cost(on) + problem.cost[cell]
            found = quick_greedy(search).complete(fewer, others, below=below)
            if found is not None and search.cost(found := self.prune(found)) < search.cost(on):
                on = found
        return on

    def _squeeze(self, on: Bools, offered: Bools) -> Bools:
        """Drop the cell that is missed least, then move the others until all is carried again."""
        search = self.search
        while len(cells := self._removable(on)) and not self.is_spent:
            short = [search.columns.solve(self._without(on, n), tolerance=1e-4) for n in cells]
            state = max(short, key=lambda outcome: outcome.carried_mbps)
            while not state.carries_all:
                moved = self._relocate(state, offered, below=search.cost(on))
                if moved is state:
                    return on
                state = moved
            on = state.on
        return on

    def _relocate(self, state: Outcome, offered: Bools, *, below: float) -> Outcome:
        """Swap each cell for the best other, where that carries more within a cost."""
        search, problem = self.search, self.search.problem
        for cell in self._removable(state.on):
            if state.carries_all or self.is_spent:
                break
            fewer = state.on & (np.arange(len(offered)) != cell)
            affordable = problem.cost < (below - search.cost(fewer)) * (1 - 1e-9)
            others = offered & ~state.on & affordable & (problem.is_small == problem.is_small[cell])
            others &= problem.allowed(fewer)
            for orphan in np.flatnonzero(fewer & ~problem.allowed(fewer)):
                others &= problem.parents[[orphan]].toarray()[0] > 0
            if not len(cells := np.flatnonzero(others)):
                continue
            gap = search.columns.solve(fewer, tolerance=1e-4)
            ceiling_mbps = gap.most_mbps + search.earnings_mbps(gap, cells)
            for n in np.argsort(-ceiling_mbps, kind="stable")[:2]:
                least_mbps = state.carried_mbps + 1e-3 * (problem.total_mbps - state.carried_mbps)
                if ceiling_mbps[n] > least_mbps:
                    on = fewer | (np.arange(len(fewer)) == cells[n])
                    found = search.columns.solve(on, above_mbps=least_mbps, tolerance=1e-4)
                    state = found if found.carried_mbps > least_mbps else state
        return state

    def _removable(self, on: Bools) -> Ints:
        cells = np.flatnonzero(on & ~self.search.problem.kept)
        return cells[np.argsort(-self.search.problem.cost[cells], kind="stable")]

    def _without(self, on: Bools, cell: int) -> Bools:
        """Take a cell out, and with it any small cells that only it covers."""
        fewer = on & (np.arange(len(on)) != cell)
        return np.asarray(fewer & self.search.problem.allowed(fewer))

"""What the searches share: the solver, and the cuts that its prices give.

The prices of one solve bound every set of cells: no set carries more than `rest` plus what each of
its cells could earn alone. So a candidate's earnings bound its gain, and any set that carries the
demand satisfies the cut  earnings @ z >= demand - rest.
"""

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.dimensioning.columns import Columns, Outcome
from geoplan.planning.dimensioning.price_kernels import Market, earnings
from geoplan.planning.dimensioning.problem import Problem


class Search:
    """A problem, and what has been learnt of it."""

    def __init__(self, problem: Problem, market: Market | None = None) -> None:
        self.problem, self.columns = problem, Columns(problem, market)
        n_cells = len(problem.cost)
        self._n_cuts = 0
        #: Each cut is scaled to ask for 1, and lists its cells from the best value down.
        self._cuts, self._ranked = np.empty((0, n_cells)), np.empty((0, n_cells), np.int64)

    @property
    def cuts(self) -> Floats:
        return self._cuts[: self._n_cuts]

    def cost(self, on: Bools) -> float:
        return float(self.problem.cost @ on)

    def earnings_mbps(self, outcome: Outcome, cells: Ints) -> Floats:
        """Return the most that each of some cells could add to a set, or does add."""
        market, value, rent = self.columns.market, outcome.value, outcome.rent_mbps
        earned = earnings(market, cells, value, rent)[0]
        return np.where(outcome.on[cells], np.minimum(earned, outcome.worth_mbps[cells]), earned)

    def learn(self, outcome: Outcome) -> Floats:
        """Keep the cut of a set that falls short, and return every cell's earnings."""
        problem = self.problem
        earned = self.earnings_mbps(outcome, np.arange(len(problem.cost)))
        if (need_mbps := problem.total_mbps * (1 - 1e-8) - outcome.rest_mbps) > 0:
            if self._n_cuts == len(self._cuts):
                spare = ((0, self._n_cuts + 16), (0, 0))
                self._cuts, self._ranked = np.pad(self._cuts, spare), np.pad(self._ranked, spare)
            cut = np.minimum(earned / need_mbps, 1)
            self._cuts[self._n_cuts] = cut
            self._ranked[self._n_cuts] = np.argsort(-cut / np.maximum(problem.cost, 1e-12))
            self._n_cuts += 1
        return earned

    def least_cost(self, on: Bools, free: Bools) -> float:
        """Return a bound on the cost of these cells plus any free ones that carry the demand."""
        return self.cost(on) + _least_top_up(self.cuts, self._ranked, self.problem.cost, on, free)

    def carries_all(self, on: Bools) -> bool:
        if (self.cuts @ on < 1).any():
            return False
        return self.columns.solve(on, above_mbps=self.problem.total_mbps).carries_all


@kernel
def _least_top_up(cuts: Floats, ranked: Ints, cost: Floats, on: Bools, free: Bools) -> float:
    """Meet each cut alone, with fractions of cells; return the dearest."""
    dearest, chosen = 0.0, np.flatnonzero(on)
    for n in range(len(cuts)):
        short, spent = 1.0, 0.0
        for cell in chosen:
            short -= cuts[n, cell]
        for cell in ranked[n]:
            if short <= 1e-12:
                break
            if free[cell] and cuts[n, cell] > 0:
                spent += cost[cell] * min(short / cuts[n, cell], 1.0)
                short -= cuts[n, cell]
        if short > 1e-12:
            return np.inf
        dearest = max(dearest, spent)
    return dearest

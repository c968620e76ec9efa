"""The paper's dual cutting plane: one cut a round, from the closed-form inner step.

The master problem (14) is solved through its own dual, where a cut is a column. That column's
value is the kappa that recovers the primal solution.
"""

import numpy as np
from scipy.sparse import csc_array

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.coordination.cluster import Sharing
from geoplan.planning.coordination.program import LEAST_GAIN, Solver

_MOST_CUTS = 20_000


class CuttingPlane(Solver):
    def _solve(
        self, weight: Floats, on: Bools, share: float, reward: float, below: float
    ) -> Sharing:
        cluster, pricing = self.cluster, self.pricing.within(on)
        program, costs = self._new_program(), [0.0]
        cuts: list[tuple[Ints, Ints, Ints]] = []
        program.set_costs(np.array([-reward]))
        program.limit_columns(np.zeros(1, np.int64), np.array([share]))
        while True:
            kappa, duals = program.solve_surely(self.deadline)  # (14)
            node_price, load_price, band_price = self._prices(duals)
            profit = pricing.profits(node_price, weight + load_price)  # (15)
            best, cost = pricing.best(profit), float(kappa @ costs if weight.any() else kappa[0])
            is_stuck = (best - band_price).max() <= LEAST_GAIN or len(cuts) > _MOST_CUTS
            if is_stuck or self._is_done(duals, best, on, (share, cost), below):
                break
            chosen = pricing.offered[[np.argmax(profit - band_price[pricing.band])]]  # (17)
            node, cell, pattern = pricing.links(chosen, node_price, weight + load_price)  # (16)
            rate_mbps = self.patterns.rate_mbps(cluster, node, cell, pattern)
            column = -totals(node, rate_mbps / cluster.demand_mbps[node], self._n_fixed)
            column[self._n_nodes + cell] = column[self._first_band + self.patterns.band[chosen]] = 1
            cuts.append((node, cell, pattern))
            costs.append(weight[cell].sum())
            program.add_columns(np.array(costs[-1:]), csc_array(column[:, None]))

        none: Ints = np.empty(0, np.int64)
        links = tuple(map(np.concatenate, zip((none, none, none), *cuts, strict=True)))
        alpha = np.repeat(kappa[1:], [len(cut[0]) for cut in cuts])
        return self._sharing(links, alpha, kappa[0], duals)

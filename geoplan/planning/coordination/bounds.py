"""Lower bounds on the power of every set of a cluster's units, from the prices of a few solves.

The dual function (12) bounds a set at any prices. Its only term that depends on the set is the best
profit among the set's patterns, which one sweep over subsets gives for all sets at once.
Before any solve, a set is bounded by what it would draw if its cells did not interfere.
"""

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.planning.coordination.cluster import Sharing
from geoplan.planning.coordination.program import Solver

#: With more units than this, sets are bounded by their static power alone.
MOST_UNITS = 16


class SetBounds:
    """A set's code has a bit for each unit."""

    def __init__(self, solver: Solver, share: float) -> None:
        self._solver, self._share, cluster = solver, share, solver.cluster
        self.is_listed = len(cluster.units) <= MOST_UNITS
        if self.is_listed:
            self._bits = 1 << np.arange(len(cluster.units))
            awake = (np.arange(2 ** len(self._bits))[:, None] & self._bits) > 0
            self._sets = awake @ cluster.units | cluster.pinned
            self._static_w = self._sets @ cluster.static_w
            self._bound_w: Floats = self._static_w + share * _least_dynamic_w(solver)
            self._full_w = self._static_w + self._sets @ (cluster.cost * cluster.max_load)
            self._code = solver.patterns.serving @ cluster.units.T @ self._bits

    def of(self, on: Bools) -> float:
        if not self.is_listed:
            return float(self._solver.cluster.static_w @ on)
        return float(self._bound_w[self._code_of(on)])

    def lowest(self) -> tuple[Bools, float]:
        code = self._bound_w.argmin()
        return self._sets[code], float(self._bound_w[code])

    def raise_to(self, on: Bools, power_w: float) -> None:
        self._bound_w[self._code_of(on)] = max(self.of(on), power_w)

    def rule_out_subsets(self, on: Bools) -> None:
        self._bound_w[np.arange(len(self._bound_w)) & ~self._code_of(on) == 0] = np.inf

    def learn(self, sharing: Sharing) -> None:
        if not self.is_listed:
            return
        cluster, band = self._solver.cluster, self._solver.patterns.band
        profit = self._solver.pricing.profits(sharing.node_price, cluster.cost + sharing.load_price)
        best = np.zeros((band[-1] + 1, len(self._bound_w)))
        np.maximum.at(best, (band, self._code), profit)
        for bit in self._bits:  # each set takes the best of its subsets
            halves = best.reshape(len(best), -1, 2, bit)
            np.maximum(halves[:, :, 0], halves[:, :, 1], out=halves[:, :, 1])
        paid_w = self._share * sharing.node_price @ cluster.demand_mbps
        rent_w = (
            self._sets @ (sharing.load_price * cluster.max_load) if sharing.load_price.any() else 0
        )
        bound_w = self._static_w + paid_w - rent_w - best.sum(axis=0)
        # A set that would draw more than it can at full load cannot carry the demand.
        bound_w[bound_w > 1.001 * self._full_w] = np.inf
        self._bound_w = np.maximum(self._bound_w, bound_w)

    def _code_of(self, on: Bools) -> int:
        return int(self._solver.cluster.units @ on @ self._bits)


def _least_dynamic_w(solver: Solver) -> Floats:
    """Return, by code, the cost of load if each node had its cheapest cell in its best pattern."""
    cluster, patterns = solver.cluster, solver.patterns
    cells, nodes = np.arange(len(cluster.carrier))[:, None], np.arange(len(cluster.demand_mbps))
    quietest = patterns.serving.argmax(axis=0)  # patterns count up in binary
    rate_mbps = patterns.rate_mbps(cluster, nodes, cells, quietest[cells])
    link_w = cluster.cost[:, None] * cluster.demand_mbps / np.maximum(rate_mbps, 1e-30)
    total_w = np.zeros(2 ** len(cluster.units))
    for own_w in link_w.T:
        least_w = own_w[cluster.pinned].min(initial=own_w.max(), keepdims=True)
        for unit in cluster.units:
            least_w = np.append(least_w, np.minimum(least_w, own_w[unit].min()))
        total_w += least_w
    return total_w

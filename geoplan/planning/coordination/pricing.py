"""The closed-form inner step (Proposition 2): each pattern's profit at given prices."""

from typing import Self

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.coordination.cluster import Cluster, Patterns

#: Patterns are taken in runs whose factors fit a core's cache.
_RUN = 256


class Pricing:
    """Some of the patterns, laid out for the kernel."""

    def __init__(self, cluster: Cluster, patterns: Patterns, offered: Ints) -> None:
        self.cluster, self.patterns, self.offered = cluster, patterns, offered
        self.band = patterns.band[offered]
        padded = np.pad(offered, (0, -len(offered) % _RUN), "edge").reshape(-1, _RUN)
        self._factor = np.ascontiguousarray(np.moveaxis(patterns.tables[:, :, padded], 2, 0))
        self._serving = np.ascontiguousarray(patterns.serving[padded].swapaxes(1, 2))
        self._most = self._factor.max(axis=3)

    def within(self, on: Bools) -> Self:
        """Keep the patterns of cells that are on. A sleeping cell would only interfere."""
        kept = ~self.patterns.serving[self.offered][:, ~on].any(axis=1)
        return self if kept.all() else type(self)(self.cluster, self.patterns, self.offered[kept])

    def worth(self, node_price: Floats) -> tuple[Floats, Floats]:
        """Return what each link earns for a unit of a pattern's factor, and at most."""
        worth = np.outer(self.cluster.data_mhz, node_price)
        return worth * self.cluster.snr, worth * min(self.cluster.max_efficiency, 1e3)

    def profits(self, node_price: Floats, weight: Floats) -> Floats:
        """Return what each pattern earns if each cell serves its best node, or none."""
        profit = _profits(self._factor, self._most, self._serving, *self.worth(node_price), weight)
        return profit.ravel()[: len(self.offered)]

    def best(self, profit: Floats) -> Floats:
        """Return the greatest profit in each band."""
        best = np.zeros(self.patterns.band[-1] + 1)
        bands, starts = np.unique(self.band, return_index=True)
        best[bands] = np.maximum.reduceat(profit, starts)
        return best

    def links(self, chosen: Ints, node_price: Floats, weight: Floats) -> tuple[Ints, Ints, Ints]:
        """Return the nodes, cells and patterns of the links that earn these patterns' profits."""
        at, cell = np.nonzero(self.patterns.serving[chosen])
        nodes, pattern = np.arange(len(node_price)), chosen[at]
        rate_mbps = self.patterns.rate_mbps(self.cluster, nodes, cell[:, None], pattern[:, None])
        earned = node_price * rate_mbps
        pays = earned.max(axis=1) > weight[cell]
        return earned.argmax(axis=1)[pays], cell[pays], pattern[pays]


@kernel
def _profits(
    factor: Floats, most_factor: Floats, serving: Bools, slope: Floats, most: Floats, weight: Floats
) -> Floats:
    profit, best = np.zeros((len(factor), _RUN)), np.empty(_RUN)
    for run in range(len(factor)):
        for cell in range(len(weight)):
            if not serving[run, cell].any():
                continue
            best[:], table = weight[cell], cell % factor.shape[1]
            for node in range(slope.shape[1]):
                rise, cap = slope[cell, node], most[cell, node]
                if min(rise * most_factor[run, table, node], cap) <= weight[cell]:
                    continue
                for i in range(_RUN):
                    earned = rise * factor[run, table, node, i]
                    earned = earned if earned < cap else cap
                    best[i] = earned if earned > best[i] else best[i]
            for i in range(_RUN):
                profit[run, i] += (best[i] - weight[cell]) * serving[run, cell, i]
    return profit

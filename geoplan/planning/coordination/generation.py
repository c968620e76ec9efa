"""The linear programs by warm-started column generation.

A column is one of the paper's cuts: a pattern, and the node that each of its cells serves. Where
the paper adds the best of all in each round, this adds the best that serves each node, from a pool
of promising patterns. All patterns are priced only when the pool runs dry, and columns stay from
one solve to the next.
"""

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.errors import SolverError
from geoplan.planning.coordination.cluster import Cluster, Patterns, Sharing
from geoplan.planning.coordination.program import LEAST_GAIN, TOLERANCE, Solver
from geoplan.planning.linear import GROWING

_NEW_PATTERNS, _MOST_ROUNDS = 100, 5000
#: The pool is dry once its best column gains this share of what the best did when it was filled.
_DRY = 0.1


class Generation(Solver):
    def __init__(self, cluster: Cluster, patterns: Patterns, tolerance: float = TOLERANCE) -> None:
        super().__init__(cluster, patterns, tolerance)
        self._program = self._new_program(**GROWING)
        #: For each column after the first: its pattern, each cell's node or -1, and its value.
        self._pattern, self._nodes = np.empty(0, np.int64), np.empty((0, self._n_cells), np.int64)
        self._kappa = np.empty(0)
        self._add(*_first_columns(cluster, patterns), np.zeros(self._n_cells))

    def _solve(
        self, weight: Floats, on: Bools, share: float, reward: float, below: float
    ) -> Sharing:
        self._carry_over(on)
        is_open = ~self.patterns.serving[self._pattern][:, ~on].any(axis=1)
        self._program.set_costs(np.append(-reward, (self._nodes >= 0) @ weight))
        most = np.append(share, np.where(is_open, np.inf, 0))
        self._program.limit_columns(np.arange(len(most)), most)

        pricing, pool, dry = self.pricing.within(on), self._pattern[:0], 0.0
        for _ in range(_MOST_ROUNDS):
            values, duals = self._program.solve_surely(self.deadline)
            self._kappa = values[1:]
            node_price, load_price, band_price = self._prices(duals)
            prices = node_price, weight + load_price, band_price
            gain, pattern, nodes = self._best_columns(pool, *prices)
            if gain <= dry:
                profit = pricing.profits(*prices[:2])
                cost = self._kappa @ (self._nodes >= 0) @ weight if weight.any() else values[0]
                if self._is_done(duals, pricing.best(profit), on, (share, float(cost)), below):
                    break
                excess, n_new = profit - band_price[pricing.band], _NEW_PATTERNS + len(band_price)
                top = np.argpartition(-excess, min(n_new, len(excess) - 1))[:n_new]
                pool = np.union1d(pricing.offered[top], self._pattern[self._kappa > 0])
                gain, pattern, nodes = self._best_columns(pool, *prices)
                if gain <= LEAST_GAIN:
                    break
                dry = max(_DRY * gain, LEAST_GAIN)
            self._thin()
            self._add(pattern, nodes, weight)
        else:
            raise SolverError(
                "The patterns' linear program did not converge. Raise operate.node_m."
            )

        used = np.flatnonzero(self._kappa)
        at, cell = np.nonzero(self._nodes[used] >= 0)
        links = self._nodes[used[at], cell], cell, self._pattern[used[at]]
        return self._sharing(links, self._kappa[used[at]], values[0], duals)

    def _carry_over(self, on: Bools) -> None:
        """Copy the columns in use into the patterns that mute the cells that have gone to sleep."""
        serving, band = self.patterns.serving, self.patterns.band
        used, first = np.flatnonzero(self._kappa), serving[:, ~on].argmax(axis=0)
        bits = first - np.searchsorted(band, band[first])
        muted = self._pattern[used] - serving[self._pattern[used]][:, ~on] @ bits
        is_new = muted != self._pattern[used]
        self._add(muted[is_new], np.where(on, self._nodes[used[is_new]], -1), np.zeros(len(on)))

    def _best_columns(
        self, pool: Ints, node_price: Floats, weight: Floats, band_price: Floats
    ) -> tuple[float, Ints, Ints]:
        """Return the greatest gain, and the patterns and nodes of the columns that gain."""
        cluster, patterns = self.cluster, self.patterns
        gain, at, nodes = _best_for_each_node(
            np.ascontiguousarray(np.moveaxis(patterns.tables[:, :, pool], 2, 0)),
            patterns.serving[pool],
            band_price[patterns.band[pool]],
            *self.pricing.worth(node_price),
            weight,
        )
        # Nodes that find the same column find the same gain.
        _, first = np.unique(gain.round(12), return_index=True)
        first = first[gain[first] > LEAST_GAIN]
        return float(gain.max()), pool[at[first]], nodes[first].reshape(-1, len(cluster.carrier))

    def _add(self, pattern: Ints, nodes: Ints, weight: Floats) -> None:
        at, cell = np.nonzero(nodes >= 0)
        node, n_rows = nodes[at, cell], self._n_fixed
        rate_mbps = self.patterns.rate_mbps(self.cluster, node, cell, pattern[at])
        columns = totals(
            at * n_rows + node, -rate_mbps / self.cluster.demand_mbps[node], len(pattern) * n_rows
        ).reshape(-1, n_rows)
        columns[at, self._n_nodes + cell] = self._is_limited[cell]
        columns[np.arange(len(pattern)), self._first_band + self.patterns.band[pattern]] = 1
        at, rows = np.nonzero(columns)
        starts = np.searchsorted(at, np.arange(len(pattern)))
        self._program.add_packed((nodes >= 0) @ weight, starts, rows, columns[at, rows])
        self._pattern, self._nodes = (
            np.append(self._pattern, pattern),
            np.vstack([self._nodes, nodes]),
        )

    def _thin(self) -> None:
        """Drop the idle columns that are furthest from paying, once they slow the solver."""
        if len(self._pattern) > 8 * self._n_nodes + 100:
            dropped = self._program.drop_dearest(first=1, keep=3 * self._n_nodes + 50) - 1
            self._pattern = np.delete(self._pattern, dropped)
            self._nodes = np.delete(self._nodes, dropped, axis=0)
            self._kappa = np.delete(self._kappa, dropped)


def _first_columns(cluster: Cluster, patterns: Patterns) -> tuple[Ints, Ints]:
    """Return columns in which nothing is muted, and each cell takes its own nodes in turn."""
    fullest = np.flatnonzero(np.diff(patterns.band, append=-1))
    at, cells = np.nonzero(patterns.serving[fullest])
    nodes = np.arange(len(cluster.demand_mbps))
    rate_mbps = patterns.rate_mbps(cluster, nodes, cells[:, None], fullest[at, None])
    server, airtime = rate_mbps.argmax(axis=0), cluster.demand_mbps / rate_mbps.max(axis=0)
    turn = np.zeros((len(cells), len(nodes)))
    turn[server, nodes] = airtime
    ends = turn.cumsum(axis=1)
    moments = ends[server, nodes] - airtime / 1e3
    columns = np.full((len(nodes), len(cluster.carrier)), -1)
    for n, cell in enumerate(cells):
        is_busy = (at[server] == at[n]) & (moments < ends[n, -1])
        columns[is_busy, cell] = np.searchsorted(ends[n], moments[is_busy])
    return fullest[at[server]], columns


@kernel
def _best_for_each_node(
    factor: Floats, serving: Bools, rent: Floats, slope: Floats, most: Floats, weight: Floats
) -> tuple[Floats, Ints, Ints]:
    """Return the gain, pattern and nodes of the best column that serves each node."""
    n_cells, n_nodes = slope.shape
    gain, pattern = np.zeros(n_nodes), np.zeros(n_nodes, np.int64)
    nodes, choice = np.full((n_nodes, n_cells), -1), np.empty(n_cells, np.int64)
    earned, best = np.empty((n_cells, n_nodes)), np.empty(n_cells)
    for i in range(len(factor)):
        cells, profit = np.flatnonzero(serving[i]), -rent[i]
        choice[:] = -1
        for cell in cells:
            best[cell], own = 0, factor[i, cell % factor.shape[1]]
            for node in range(n_nodes):
                earned[cell, node] = min(slope[cell, node] * own[node], most[cell, node])
                earned[cell, node] -= weight[cell]
                if earned[cell, node] > best[cell]:
                    best[cell], choice[cell] = earned[cell, node], node
            profit += best[cell]
        if profit <= 0:
            continue
        for cell in cells:
            for node in range(n_nodes):
                changed = profit - best[cell] + earned[cell, node]
                if earned[cell, node] > 0 and changed > gain[node]:
                    gain[node], pattern[node] = changed, i
                    nodes[node] = choice
                    nodes[node, cell] = node
    return gain, pattern, nodes

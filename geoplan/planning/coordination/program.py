"""What the two solvers of the linear programs (9) and (18) share.

Both carry a share of every node's demand. Rate balancing (18) makes that share as large as it can
be. Problem (9) stops it at 1 and pays so well for it that it is reached wherever possible, so no
first feasible point is needed.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.coordination.cluster import Cluster, Patterns, Sharing
from geoplan.planning.coordination.pricing import Pricing
from geoplan.planning.deadline import Deadline
from geoplan.planning.linear import LinearProgram

#: What the demand that is wanted is worth, against every cell's full load.
_REWARD = 1e3
#: The solvers stop within this share of the optimum.
TOLERANCE = 1e-6
#: HiGHS's own tolerance. It ignores a column that gains less, which would be offered for ever.
LEAST_GAIN = 1e-7


class Solver(ABC):
    """Rows are the nodes, the cells' loads, then the bands. Column 0 is the share carried."""

    def __init__(self, cluster: Cluster, patterns: Patterns, tolerance: float = TOLERANCE) -> None:
        self.cluster, self.patterns, self.tolerance = cluster, patterns, tolerance
        self.pricing = Pricing(cluster, patterns, np.arange(len(patterns.band)))
        self._n_nodes, self._n_cells = len(cluster.demand_mbps), len(cluster.carrier)
        #: A solve raises OutOfTimeError after this.
        self.deadline: Deadline | None = None
        self._is_limited = cluster.max_load < 1
        self._first_band = self._n_nodes + self._n_cells
        self._n_fixed = self._first_band + int(patterns.band[-1]) + 1

    def solve(
        self, weight: Floats, on: Bools, *, share: float = 1, below: float = np.inf
    ) -> Sharing:
        """Carry a share of the demand at the least `weight @ load`.

        Stop early, short of the optimum, once that is proven to be `below` or more.
        """
        unit = weight[on].max(initial=1e-9)
        reward = (_REWARD * on.sum() + 1) / np.clip(share, 1e-6, 1)
        found = self._solve(weight / unit, on, share, reward, below / unit)
        prices = {name: getattr(found, name) * unit for name in ("node_price", "load_price")}
        return Sharing(**vars(found) | prices)

    def balance(self, on: Bools, *, up_to: float = np.inf) -> Sharing:
        """Carry the greatest share of the demand that is possible, or that is wanted."""
        return self._solve(np.zeros(len(on)), on, up_to, 1, np.inf)

    @abstractmethod
    def _solve(
        self, weight: Floats, on: Bools, share: float, reward: float, below: float
    ) -> Sharing: ...

    def _new_program(self, **options: Any) -> LinearProgram:
        upper = np.ones(self._n_fixed)
        upper[: self._first_band] = np.append(np.zeros(self._n_nodes), self.cluster.max_load)
        program, nodes = LinearProgram(-np.inf, upper, **options), np.arange(self._n_nodes)
        program.add_packed(np.zeros(1), nodes[:1], nodes, np.ones(self._n_nodes))
        return program

    def _prices(self, duals: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the prices of a Mbit/s at each node, of load and of each band."""
        node, load, band = np.split(duals[: self._n_fixed], [self._n_nodes, self._first_band])
        return node / self.cluster.demand_mbps, load, band

    def _sharing(
        self, links: tuple[Ints, ...], alpha: Floats, carried: float, duals: Floats
    ) -> Sharing:
        """Recover the primal solution from the nodes, cells and patterns of the cuts' links."""
        used = alpha > 0
        (node, cell, pattern), link = np.unique(
            np.array(links)[:, used], axis=1, return_inverse=True
        )
        alpha = totals(link.ravel(), alpha[used])
        load = totals(cell, alpha, self._n_cells)
        return Sharing(node, cell, pattern, alpha, load, float(carried), *self._prices(duals)[:2])

    def _is_done(
        self, duals: Floats, best: Floats, on: Bools, reached: tuple[float, float], below: float
    ) -> bool:
        """Judge by the dual function (12). `reached` is the share wanted and the cost so far."""
        node, load, band = np.split(duals[: self._n_fixed], [self._n_nodes, self._first_band])
        share, cost = reached
        rent = load[on] @ self.cluster.max_load[on] + best.sum()
        if np.isfinite(below) and share * node.sum() - rent >= below:
            return True
        return bool((best - band).clip(min=0).sum() <= self.tolerance * max(cost, 1e-3))

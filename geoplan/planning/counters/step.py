"""One damped Gauss-Newton step: the least change of demand that would close the cells' gaps.

With `d` the change in the logarithm of each pixel's demand, and `w` that in the logarithm of each
cell's weight in the sharing of traffic, to first order

    change in offered traffic = A d + P w
    change in load            = B d + Q w        w = slope x change in load

The size of `d` is weighted by demand, as relative entropy is. The least `d` is then a sum of the
cells' footprints, so the unknowns are by cell. Interference is left to the next solve of the loads.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from geoplan.model.arrays import Floats, Floats32
from geoplan.planning.counters.footprints import footprints, scaled
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures
from geoplan.radio.sharing import log2_weights

_NUDGE = 1e-4


class Step:
    """Moves a figure of each cell, whose derivatives by offered traffic and by load are given."""

    def __init__(
        self,
        field: SignalField,
        mbps: Floats32,
        cells: CellFigures,
        by_traffic: Floats,
        by_load: Floats,
    ) -> None:
        n = len(cells.load)
        self._parts = []
        self._gram, moved = sparse.csr_array((2 * n, 2 * n)), sparse.csr_array((2 * n, n))
        for part in footprints(field):
            own, both = mbps.ravel()[part.pixels], sparse.hstack([part.traffic, part.load], "csr")
            self._parts.append(both.astype(np.float32))
            self._gram += both.T @ scaled(both, own)
            for users, traffic, load in part.places:
                moved += sparse.hstack([traffic, load], "csr").T @ scaled(traffic, own * users)

        now, nudged = (np.maximum(cells.load + d, field.loading.floor) for d in (0, _NUDGE))
        slope = np.log(2) * (log2_weights(nudged) - log2_weights(now)) / _NUDGE
        p, q = (
            (sparse.diags_array(total) - lost) @ sparse.diags_array(slope)
            for total, lost in ((cells.users, moved[:n]), (cells.load, moved[n:]))
        )
        self._settled = splu(sparse.csc_array(sparse.eye_array(n) - q))
        self._by_traffic = by_traffic
        self._by_load = sparse.diags_array(by_traffic) @ p + sparse.diags_array(by_load)

    def towards(self, gap: Floats, damping: Floats) -> Floats32:
        """Return `d` by pixel. `damping` is by cell, in the figure's unit."""
        n = len(gap)

        def effect(multipliers: Floats) -> Floats:
            traffic, load = np.split(self._gram @ self._spread(multipliers), 2)
            change = self._by_traffic * traffic + self._by_load @ self._settled.solve(load)
            return np.asarray(change + damping * multipliers)

        system = LinearOperator((n, n), effect, dtype=float)
        found, _ = cg(system, gap, M=sparse.diags_array(1 / damping), rtol=0.01, maxiter=100)
        weights = self._spread(found).astype(np.float32)
        return np.concatenate([part @ weights for part in self._parts])

    def _spread(self, multipliers: Floats) -> Floats:
        """Return the weights of the cells' footprints of traffic, and then of load."""
        of_load = self._settled.solve(self._by_load.T @ multipliers, "T")
        return np.concatenate([self._by_traffic * multipliers, of_load])

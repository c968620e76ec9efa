"""Linear programs on HiGHS."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from geoplan.model.arrays import Floats

#: A scipy.sparse array.
Sparse = Any


class LinearProgram:
    """Minimises cost @ x, with lower <= matrix @ x <= upper and 0 <= x <= most.

    Columns can be added, and costs and bounds changed, between solves: each starts from the last
    basis. Keywords are HiGHS's options.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, **options: Any) -> None:
        self.highs: Any = highspy.Highs()
        # Presolve costs more than it saves on these programs, and discards the basis.
        for name, value in (
            {"output_flag": False, "presolve": "off", "threads": 1} | options
        ).items():
            self.highs.setOptionValue(name, value)
        low, high = (np.array(bound, float) for bound in np.broadcast_arrays(lower, upper))
        nothing = np.empty(0, np.int32)
        self.highs.addRows(len(low), low, high, 0, nothing, nothing, np.empty(0))

    def add_columns(self, cost: Floats, matrix: Sparse, most: ArrayLike = np.inf) -> None:
        columns, n = matrix.tocsc(), len(cost)
        bounds = np.zeros(n), np.full(n, most, float)
        self.highs.addCols(
            n, cost, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        )

    def solve(self) -> Floats | None:
        """Return an optimal x, or None if there is none."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(self.highs.getSolution().col_value).clip(min=0)

    def duals(self) -> Floats:
        """Return the change in the optimum for a unit rise in each row's bound."""
        return np.array(self.highs.getSolution().row_dual)

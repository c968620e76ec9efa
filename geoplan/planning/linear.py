"""Linear programs on HiGHS."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from geoplan.model.arrays import Floats, Ints
from geoplan.model.errors import SolverError
from geoplan.planning.deadline import Deadline, OutOfTimeError

#: A scipy.sparse array.
Sparse = Any
_Status = highspy.HighsModelStatus

#: New columns leave a basis feasible, which suits the primal simplex.
GROWING: dict[str, Any] = {
    "simplex_strategy": 4,
    "simplex_primal_edge_weight_strategy": 0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
    "simplex_scale_strategy": 0,
    "simplex_iteration_limit": 3000,
}
#: Unperturbed, it can cycle; and a basis can go bad. These are tried in turn when it fails.
_FALLBACKS: list[dict[str, Any]] = [
    {"primal_simplex_bound_perturbation_multiplier": 1.0, "simplex_iteration_limit": 20_000},
    {"simplex_strategy": 1, "simplex_scale_strategy": 2, "simplex_iteration_limit": 2**31 - 1},
    {"presolve": "on"},
]
#: On small integer programs, HiGHS's heuristics and cuts cost many times what they save.
PLAIN_BRANCHING: dict[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}


class LinearProgram:
    """Minimises cost @ x, with lower <= matrix @ x <= upper and 0 <= x <= most.

    Columns can be added, and costs and bounds changed, between solves: each starts from the last
    basis. Keywords are HiGHS's options.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, **options: Any) -> None:
        self.highs: Any = highspy.Highs()
        # Presolve costs more than it saves on these programs, and discards the basis.
        self._set({"output_flag": False, "presolve": "off", "threads": 1} | options)
        low, high = (np.array(bound, float) for bound in np.broadcast_arrays(lower, upper))
        nothing = np.empty(0, np.int32)
        self.highs.addRows(len(low), low, high, 0, nothing, nothing, np.empty(0))
        self._most = np.empty(0)
        self._allows_zero = bool((low <= 0).all() and (high >= 0).all())

    def add_columns(self, cost: Floats, matrix: Sparse, most: ArrayLike = np.inf) -> None:
        columns = matrix.tocsc()
        self.add_packed(cost, columns.indptr[:-1], columns.indices, columns.data, most)

    def add_packed(
        self, cost: Floats, starts: Ints, rows: Ints, values: Floats, most: ArrayLike = np.inf
    ) -> None:
        """Add columns whose entries begin at `starts`: quicker than building a small matrix."""
        bounds = np.zeros(len(cost)), np.full(len(cost), most, float)
        self.highs.addCols(len(cost), cost, *bounds, len(rows), starts, rows, values)
        self._most = np.append(self._most, bounds[1])

    def add_empty_rows(self, upper: Floats) -> None:
        nothing, lower = np.empty(0, np.int32), np.full(len(upper), -np.inf)
        self.highs.addRows(len(upper), lower, upper, 0, nothing, nothing, np.empty(0))

    def limit_columns(self, columns: Ints, most: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), most)
        self._most[columns] = most

    def set_costs(self, cost: Floats) -> None:
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

    def drop_dearest(self, *, first: int, keep: int) -> Ints:
        """Delete idle columns from `first` on, but for those of least reduced cost; return them."""
        reduced = np.array(self.highs.getSolution().col_dual)
        reduced = np.pad(reduced, (0, self.highs.getNumCol() - len(reduced)))[first:]
        dearest = np.argsort(abs(reduced), kind="stable")[keep:]
        dropped = first + np.sort(dearest[abs(reduced[dearest]) > 1e-9])
        self.highs.deleteCols(len(dropped), dropped)
        self._most = np.delete(self._most, dropped)
        return dropped

    def solve(self) -> Floats | None:
        """Return an optimal x, or None if it is proven that no x fits. Else raise SolverError."""
        return self._solve(None, may_be_infeasible=True)

    def solve_whole(self, deadline: Deadline | None = None) -> Floats | None:
        """Solve for an x of whole numbers."""
        n = self.highs.getNumCol()
        self.highs.changeColsIntegrality(n, np.arange(n), np.ones(n, np.uint8))
        return self._solve(deadline, may_be_infeasible=True)

    def solve_surely(self, deadline: Deadline | None = None) -> tuple[Floats, Floats]:
        """Return x and the price of each row's upper bound, for a program that has an optimum."""
        x = self._solve(deadline, may_be_infeasible=False)
        assert x is not None
        return x, np.maximum(-np.array(self.highs.getSolution().row_dual), 0)

    def _solve(self, deadline: Deadline | None, *, may_be_infeasible: bool) -> Floats | None:
        if not len(self._most):  # HiGHS gives no verdict on a program with no columns
            return self._most if self._allows_zero else None
        for attempt, options in enumerate([{}, *_FALLBACKS]):
            self._set(options)
            if attempt > 1:
                self.highs.clearSolver()
            status = self._run(deadline)
            if status == _Status.kOptimal:
                # HiGHS can leave 1e-16 in a column held at zero, which would pass for one in use.
                x = np.array(self.highs.getSolution().col_value).clip(0, self._most)
                if np.isfinite(x).all():
                    return x
            elif status == _Status.kInfeasible and may_be_infeasible:
                return None
            elif status == _Status.kTimeLimit and deadline:
                raise OutOfTimeError
        raise SolverError(
            f'The linear solver, HiGHS, failed: "{self.highs.modelStatusToString(status)}". That '
            "does not mean that there is no plan. Try another node_m, or upgrade highspy."
        )

    def _run(self, deadline: Deadline | None) -> Any:
        if deadline:
            deadline.check()
        # HiGHS's clock runs on from one solve to the next.
        self._set({"time_limit": self.highs.getRunTime() + deadline.left_s if deadline else np.inf})
        if self.highs.run() == highspy.HighsStatus.kError:
            # HiGHS keeps one pool for each calling thread, and refuses to run with another size.
            # Zero accepts the pool that the caller's own solves have left.
            self._set({"threads": 0})
            if self.highs.run() == highspy.HighsStatus.kError:
                return _Status.kSolveError
        return self.highs.getModelStatus()

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

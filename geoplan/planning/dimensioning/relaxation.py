"""A Lagrangian relaxation: a lower bound on the cost of any plan, and a first plan.

Pay each node's traffic a price instead of requiring it. In place of C8, let each small cell pay
its macros a fee, and let all traffic pay a toll to the cheapest macro that covers its cell; a macro
collects its tolls on the whole demand. Each cell then stands alone, and is built if it earns more
than it costs. Any prices give a bound. To find good ones, the choice to build is softened, and
Adam's method raises the price of whatever is short.
"""

import copy
import math

import numpy as np
from scipy.sparse import diags_array

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.price_kernels import Market, earnings, trade
from geoplan.planning.dimensioning.problem import Problem


class _Adam:
    """Turns noisy slopes into steps of about one. Slopes below a floor take shorter ones."""

    def __init__(self, shape: int | tuple[int, ...], floor: float) -> None:
        self._mean, self._square, self._floor = np.zeros(shape), np.zeros(shape), floor

    def step(self, slope: Floats) -> Floats:
        self._mean += 0.3 * (slope - self._mean)
        self._square += 0.05 * (slope**2 - self._square)
        return np.asarray(self._mean / np.sqrt(self._square + self._floor**2))


class Relaxation:
    """Prices, and the fractions of cells that would be built at them. Groups are ignored."""

    def __init__(self, problem: Problem, market: Market, deadline: Deadline) -> None:
        self.problem, self._market, n_cells = problem, market, len(problem.cost)
        self._macros = np.flatnonzero(~problem.is_small)
        self._needs_macro = problem.is_small & ~problem.kept
        covers = diags_array(1.0 * self._needs_macro) @ problem.parents
        covers = (covers + diags_array(1.0 * ~problem.is_small)).tocsr()[:, self._macros]
        self._covers = covers.indptr.astype(np.int64), covers.indices.astype(np.int64)

        value = np.ones(len(problem.demand_mbps))
        alone_mbps = earnings(self._market, np.arange(n_cells), value, np.zeros(n_cells))[0]
        unit_cost = problem.cost / np.maximum(alone_mbps, 1e-12)
        self._value = value * unit_cost[~problem.kept].min(initial=1e12)
        self._toll = np.zeros((len(self._macros), len(self._value)))
        self._fee, self._ratio = np.zeros(n_cells), np.ones(n_cells)
        self._adams = (
            _Adam(len(self._value), 0.1),
            _Adam(self._toll.shape, 0.02),
            _Adam(n_cells, 0.1),
        )
        #: A running mean over the last rounds.
        self.built = np.zeros(n_cells)
        paces = np.geomspace(0.1, 0.02, 300)
        self._is_settled = self.settle(problem.kept, ~problem.kept, paces, deadline)

    def settle(self, on: Bools, offered: Bools, paces: Floats, deadline: Deadline) -> bool:
        """Move the prices by about each of some shares in turn, given cells that must be built.

        Return whether there was time. Any prices give a bound, but only settled ones a plan.
        """
        problem, demand_mbps = self.problem, np.maximum(self.problem.demand_mbps, 1e-12)
        for n, pace in enumerate(paces):
            if deadline.has_passed():
                return False
            if n % 10 == 0:
                cells = np.flatnonzero(problem.allowed(offered | on) & (offered | on))
            cost = np.where(on, -np.inf, self._cost())
            earned, built, served_mbps, tolled_mbps = self._trade(cells, cost, pace * problem.cost)
            is_near = earned - cost > -12 * pace * problem.cost
            cells = cells[is_near[cells]]  # the rest wait for a full round
            self.built += 0.05 * (built - self.built)

            slopes = (
                (problem.demand_mbps - np.minimum(served_mbps, 3 * demand_mbps)) / demand_mbps,
                tolled_mbps / demand_mbps - built[self._macros, None],
                (built - problem.parents @ built) * self._needs_macro,
            )
            value, toll, fee = (pace * a.step(s) for a, s in zip(self._adams, slopes, strict=True))
            self._value = self._value * np.exp(value)
            self._toll = np.clip(self._toll + toll * self._value, 0, self._value)
            self._fee = np.maximum(self._fee + fee * problem.cost, 0)
        return True

    def rounded(self, deadline: Deadline) -> Bools:
        """Fix the most nearly built cells in turn, macros first. The set may fall short."""
        problem = self.problem
        if not self._is_settled:
            return problem.kept
        twin = copy.deepcopy(self, {id(problem): problem, id(self._market): self._market})
        on, offered = problem.kept.copy(), ~problem.kept
        for tier in (~problem.is_small, problem.is_small):
            while (left := twin.built * (tier & offered & problem.allowed(on))).sum() > 0.4:
                fixed = np.argsort(-left, kind="stable")[: math.ceil(left.sum() / 8)]
                on[fixed], offered[fixed] = True, False
                if not twin.settle(on, offered, np.full(40, 0.02), deadline):
                    return on
            offered &= ~tier
            if not twin.settle(on, offered, np.full(60 * offered.any(), 0.03), deadline):
                break
        return on

    def bound(self, deadline: Deadline) -> float:
        """Settle the prices finely, and return the cost that they prove."""
        problem = self.problem
        self.settle(
            problem.kept, ~problem.kept, np.geomspace(0.02, 0.002, 500), deadline.share(0.9)
        )
        cost = self._cost()
        cells = np.flatnonzero(problem.allowed(~problem.is_small))
        earned = self._trade(cells, cost, problem.cost)[0]
        for _ in range(5):
            if not deadline.has_passed():
                earned = np.minimum(earned, self._trade(cells, cost, problem.cost)[0])
        loss = (cost - earned)[cells]
        return float(self._value @ problem.demand_mbps + loss @ ((loss < 0) | problem.kept[cells]))

    def _cost(self) -> Floats:
        cost = self.problem.cost + self._fee - self.problem.parents.T @ self._fee
        cost[self._macros] -= self._toll @ self.problem.demand_mbps
        return np.asarray(cost)

    def _trade(self, cells: Ints, cost: Floats, softness: Floats) -> tuple[Floats, ...]:
        prices = self._value, self._toll, *self._covers
        return trade(self._market, cells, *prices, cost, softness + 1e-12, self._ratio)

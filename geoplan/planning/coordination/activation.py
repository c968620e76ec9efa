"""Which cells of a cluster stay on: the paper's reweighted l1, and a search that improves on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.coordination.bounds import SetBounds
from geoplan.planning.coordination.cluster import Sharing
from geoplan.planning.coordination.program import Solver

#: Of eq. 7. A larger one, or weights that start at 1, leave far more cells on.
_EPSILON = 1e-3
_MOST_REWEIGHTINGS, _MOST_SOLVES = 12, 60
#: A set is better only if it draws less than this share of the best, which allows for rounding.
_BETTER = 1 - 1e-5


@dataclass(frozen=True)
class State:
    """A set of cells, how they share the spectrum, and what that draws above sleep (eq. 5).

    Load is priced at `Cluster.cost`, so the watts can be high by a millionth.
    """

    on: Bools
    sharing: Sharing
    power_w: float


class Activation:
    """The search for a set that carries a share of the demand, and keeps the coverage floor."""

    def __init__(
        self, solver: Solver, *, share: float = 1, uncovered: Callable[[Bools], float] | None = None
    ) -> None:
        """`uncovered` says by how much a set misses the floor. Waking a unit never raises it."""
        self.solver, self.cluster, self.share = solver, solver.cluster, share
        self.uncovered = uncovered or (lambda _: 0)
        self._bounds = SetBounds(solver, share)
        #: The best so far, which an interrupted search falls back on.
        self.best: State | None = None

    def reweighted(self) -> State:
        """Run the loop of section 3.2, then solve again on the cells that it leaves loaded."""
        cluster, load = self.cluster, np.ones(len(self.cluster.carrier))
        fixed_w = cluster.static_w * ~cluster.pinned  # a pinned cell's is spent in any case
        weight = fixed_w + cluster.cost
        for _ in range(_MOST_REWEIGHTINGS):
            sharing = self.solver.solve(weight, cluster.everything, share=self.share)  # (9)
            load, change = sharing.load, abs(sharing.load - load).max()
            if change < _EPSILON:
                break
            weight = cluster.cost + fixed_w / (np.log1p(1 / _EPSILON) * (_EPSILON + load))  # (10)
        on = cluster.pinned | cluster.units[cluster.units @ (load > 1e-10)].any(axis=0)
        while (missing := self.uncovered(on)) > 0 and not on.all():
            asleep = cluster.units[~(cluster.units @ on)]
            gain = missing - np.array([self.uncovered(on | unit) for unit in asleep])
            on = on | asleep[np.argmax(gain / (asleep @ (cluster.static_w + cluster.cost)))]
        return self._trial(on, np.inf) or self._state(on, sharing)

    def improve(self, state: State) -> State:
        """Drop units, swap them, or trade a dear one for all the cheap ones, while that helps."""
        while True:
            start = state = self.prune(state)
            units, unit_w = self.cluster.units, self.cluster.units @ self.cluster.static_w
            for n in np.flatnonzero(units @ state.on):
                for woken in units[~(units @ state.on)]:
                    state = self._trial(state.on & ~units[n] | woken, state.power_w) or state
                cheaper = units[2 * unit_w < unit_w[n]].any(axis=0) & ~state.on
                if cheaper.any() and (found := self._trial(state.on & ~units[n] | cheaper, np.inf)):
                    found = self.prune(found)
                    state = found if found.power_w < state.power_w * _BETTER else state
            if state is start:
                return state

    def prune(self, state: State) -> State:
        """Try each unit asleep once, those that draw most for their load first."""
        units = self.cluster.units[self.cluster.units @ state.on]
        waste = units @ self.cluster.static_w / (units @ state.sharing.load + 1e-9)
        for unit in units[np.argsort(-waste, kind="stable")]:
            state = self._trial(state.on & ~unit, state.power_w) or state
        return state

    def exact(self, state: State, *, most_solves: int = _MOST_SOLVES) -> tuple[State, float]:
        """Try sets in order of their bounds. Return the best, and watts that none can go below."""
        if not self._bounds.is_listed:
            return state, self._bounds.of(self.cluster.pinned)
        for _ in range(most_solves):
            on, bound_w = self._bounds.lowest()
            while bound_w < state.power_w and self.uncovered(on) > 0:
                for unit in self.cluster.units:  # the larger the set, the more it rules out
                    on = on | unit if self.uncovered(on | unit) > 0 else on
                self._bounds.rule_out_subsets(on)
                on, bound_w = self._bounds.lowest()
            if bound_w >= state.power_w * _BETTER:
                return state, state.power_w
            state = self._trial(on, state.power_w) or state
            self._bounds.raise_to(on, state.power_w)
        return state, min(self._bounds.lowest()[1], state.power_w)

    def _trial(self, on: Bools, below_w: float) -> State | None:
        """Return the state with these cells on, if it keeps the rules and draws less than that."""
        below_w *= _BETTER
        if self._bounds.of(on) >= below_w or self.uncovered(on) > 0:
            return None
        # A bound above the cost of full load shows that the set cannot carry the demand.
        full_w = float(self.cluster.cost @ on)
        room_w = min(below_w - float(self.cluster.static_w @ on), 1.01 * full_w)
        sharing = self.solver.solve(self.cluster.cost, on, share=self.share, below=room_w)
        self._bounds.learn(sharing)
        found = self._state(on, sharing)
        is_carried = sharing.carried >= self.share * (1 - 1e-8)
        if not is_carried or found.power_w >= below_w:
            return None
        self.best = found if self.best is None or found.power_w < self.best.power_w else self.best
        return found

    def _state(self, on: Bools, sharing: Sharing) -> State:
        cluster, load = self.cluster, sharing.load
        return State(on, sharing, float(cluster.static_w @ on + cluster.cost @ load))

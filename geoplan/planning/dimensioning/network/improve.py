"""Lowers the cost of a draft that carries the demand: prune, refill, and trade up."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Bools, Ints
from geoplan.planning.dimensioning.network.growth import Growth
from geoplan.planning.dimensioning.network.problem import Draft

#: Pruning ends after this many single options in a row have proved needed.
_MOST_NEEDED = 5
#: The dearer options that are tried in the place of several.
_MOST_TRADES = 3
#: A refill begins with this share of the cost, and ends after so many tries that save nothing.
_FIRST_SHARE, _MOST_FAILURES = 1 / 6, 4


@dataclass(frozen=True)
class Improver:
    growth: Growth
    #: The search stops at this count of evaluations, which is repeatable, or else at the deadline.
    last_evaluation: float = np.inf

    @property
    def is_spent(self) -> bool:
        growth = self.growth
        return growth.n_evaluations >= self.last_evaluation or growth.deadline.has_passed()

    def improve(self, draft: Draft) -> Draft:
        """Apply the moves while any lowers the cost."""
        draft, cost = self.prune(draft), np.inf
        while draft.cost < cost and not self.is_spent:
            cost = draft.cost
            is_small = self.growth.problem.is_small
            draft = self._refill(self._refill(draft, ~is_small), is_small)
            draft = self._trade_up(self.prune(draft))
        return draft

    def prune(self, draft: Draft, spared: Ints | None = None) -> Draft:
        """Drop the options that others made needless, the weakest first."""
        problem, tried = self.growth.problem, np.zeros_like(draft.chosen)
        if spared is not None:
            tried[spared] = True
        size, n_needed = 1, 0
        while len(batch := self._weakest(draft, tried)[:size]) and n_needed < _MOST_NEEDED:
            if self.growth.deadline.has_passed():
                break
            fewer = self._without(draft, batch)
            if fewer and problem.meets(fewer):
                draft, size, n_needed = fewer, 2 * size, 0
            elif len(batch) > 1:
                size = len(batch) // 2
            else:
                tried[batch], n_needed = True, n_needed + 1
        return draft

    def _refill(self, draft: Draft, movable: Bools) -> Draft:
        """Take the weakest options out, and complete the draft without them for no more."""
        cost, tried = self.growth.problem.options.cost, ~movable
        share, n_failures = _FIRST_SHARE, 0
        while len(weakest := self._weakest(draft, tried)) and n_failures < _MOST_FAILURES:
            if self.is_spent:
                break
            batch = weakest[: max(int((cost[weakest].cumsum() <= share * draft.cost).sum()), 1)]
            if other := self._without(draft, batch):
                other = self.growth.complete(other, barred=batch, budget=draft.cost * (1 + 1e-9))
            if other and self._is_better(other, draft):
                draft, n_failures = other, (n_failures + 1) * (other.cost >= draft.cost)
                continue
            n_failures += 1
            if len(batch) > 1:
                share = cost[batch].sum() / draft.cost / 3
            else:
                tried[batch] = True
        return draft

    def _trade_up(self, draft: Draft) -> Draft:
        """Add an option of great gain, in the hope that several can then go."""
        growth, problem = self.growth, self.growth.problem
        free = np.flatnonzero(~draft.chosen & problem.allowed(draft.chosen))
        if self.is_spent or not len(free):
            return draft
        gains = growth.gains_mbps(draft, free)[free]
        for option in free[np.argsort(-gains, kind="stable")[:_MOST_TRADES]]:
            if self.is_spent or not problem.allowed(draft.chosen)[option]:
                break
            chosen = draft.chosen.copy()
            chosen[option] = True
            other = self.prune(growth.changed(draft, chosen), np.array([option]))
            draft = other if self._is_better(other, draft) else draft
        return draft

    def _is_better(self, other: Draft, draft: Draft) -> bool:
        """At the same cost, more traffic is room to drop something later."""
        is_roomier = other.carried_mbps > draft.carried_mbps * (1 + 1e-4)
        is_cheaper = other.cost < draft.cost * (1 + (1e-9 if is_roomier else -1e-9))
        return self.growth.problem.meets(other) and is_cheaper

    def _weakest(self, draft: Draft, tried: Bools) -> Ints:
        """Return the options that could go, from that which serves least for its cost."""
        problem = self.growth.problem
        options = np.flatnonzero(draft.chosen & ~problem.kept & ~tried)
        merit = problem.option_mbps(draft)[options] / problem.options.cost[options]
        return np.asarray(options[np.argsort(merit, kind="stable")])

    def _without(self, draft: Draft, options: Ints) -> Draft | None:
        problem, chosen = self.growth.problem, draft.chosen.copy()
        chosen[options] = False
        chosen &= problem.allowed(chosen)
        return None if problem.is_empty(chosen) else self.growth.changed(draft, chosen)

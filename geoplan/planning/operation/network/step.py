"""One step for the search: sets are tried on the nodes, and those that matter go to the judge."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Bools, Floats
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.coverage import CoverageFloor
from geoplan.planning.operation.level import Level
from geoplan.planning.operation.network.judge import NO_LOSS, Judge, Limits
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.network.sampled import Sampled
from geoplan.planning.operation.network.waking import harm, relief


class _Margins(NamedTuple):
    """How the search's limits differ from the judge's, for the error of the nodes."""

    more_load: float
    #: Factors on what may be lost: of the traffic in all and by node, and of users' service.
    net_loss: float
    local_loss: float
    dark: float
    #: A factor on the users who may fall below the floor, and a further share of all.
    below: float
    more_below: float


#: A small network goes beyond each limit and asks the judge. For a large one a verdict is dear.
_LENIENT, _STRICT = _Margins(0.04, 20, 3, 1, 1.2, 0.01), _Margins(-0.04, 0.5, 0.5, 0.5, 0.8, 1e-9)
#: In a large network, no one move may use up more of the traffic, or the users, that may suffer.
_MOVE_LOSS, _MOVE_BELOW = 0.1, 0.2


@dataclass
class _Memory:
    """What a step's search has learnt."""

    #: The least that a set which the judge has passed draws.
    record_w: float = np.inf
    #: For each cell whose sleep broke a rule, how many cells were on. With fewer, it would again.
    refused_at: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class NetworkStep(Level):
    district: Sample
    all_on: Sampled
    judge: Judge
    coverage: CoverageFloor
    #: The judge's, moved by what the nodes get wrong with all cells on. `below` is in users.
    limits: Limits
    memory: _Memory = field(default_factory=_Memory)

    @classmethod
    def at(cls, sample: Sample, judge: Judge, level: float) -> Self:
        true, limits, all_on = judge.all_on, judge.limits, Sampled.all_on(sample, judge)
        margins, n_users = _LENIENT if sample.is_small else _STRICT, true.network.users
        room = limits.load - true.load
        room = np.maximum(room + margins.more_load * np.maximum(true.load, 1), room / 2)
        more_below = margins.below * (limits.below - true.below) + margins.more_below
        around = sample.problem.surroundings
        no_loss = NO_LOSS * (around.share if around else 1)
        own = limits._replace(
            served_mbps=all_on.served_mbps * (1 - margins.net_loss * no_loss),
            lost_mbps=margins.local_loss * limits.lost_mbps,
            load=all_on.load + room,
            below=all_on.below + more_below * n_users,
        )
        may_lose = min(
            no_loss * true.network.served_mbps / judge.demand.rate_mbps,
            (true.network.covered - limits.covered) * n_users,
        )
        coverage = sample.coverage(judge.demand, margins.dark * may_lose)
        return cls(
            district=sample, level=level, all_on=all_on, judge=judge, coverage=coverage, limits=own
        )

    def anew(self, deadline: Deadline) -> Self:
        return replace(self, deadline=deadline, memory=_Memory())

    def estimates_w(self, state: Sampled, sets: Bools, *, negligible: float = 0) -> Floats:
        """Move the displaced traffic at present loads, and err by half on the hopeful side."""
        sample, estimate_w = self.district, np.full(len(sets), np.inf)
        now_w = sample.cost @ np.minimum(state.load, 1)
        for n, on in enumerate(sets):
            if self._may_do(state, on):
                more_w = sample.cost @ np.minimum(state.shifted(on), 1) - now_w
                estimate_w[n] = sample.idle_w(on) + now_w + more_w - abs(more_w) / 2
        return estimate_w

    def impacts(self, state: Sampled, units: Bools) -> Floats:
        def impact(on: Bools) -> float:
            load = state.shifted(on)
            return float(load[load > state.load + 1e-9].max(initial=0))

        return np.array([impact(state.on & ~unit) for unit in units])

    def solved(self, state: Sampled, on: Bools, below_w: float) -> Sampled | None:
        sample = self.district
        if not self._may_do(state, on) or self.lacks_efficiency(on):
            return None
        if sample.is_small:
            found = state.settled(on, is_trial=True)
            is_safe = self._strain(found) is None
        else:
            found = state.nearby(on)
            is_safe = self._strain(found) is None and self._is_modest(state, found)
            if not is_safe and not (on & ~state.on).any():
                self.memory.refused_at[int(np.argmax(state.on & ~on))] = int(state.on.sum())
        if not is_safe or found.cost_w >= below_w:
            return None
        if sample.is_small and found.cost_w < self.memory.record_w:
            if not self.judge.keeps_rules(self.judge.outcome(on, found.load)):
                return None
            self.memory.record_w = found.cost_w
        return found

    def restored(self, on: Bools) -> Sampled:
        sample, state, n_rounds = self.district, self.all_on, 0
        on = self._with_needed(on)
        while not on.all() and not self.deadline.has_passed():
            if self.lacks_efficiency(on):  # eq. 24
                gain = np.where(sample.awake(on), -np.inf, sample.increments(on) / sample.unit_w)
                on = on | sample.units[np.argmax(gain)]
            elif not (on.any() and self.coverage.holds(on[sample.switchable])):
                gain = np.zeros(len(on))
                gain[sample.switchable] = self.coverage.regained(on[sample.switchable])
                gain = np.where(sample.awake(on), -np.inf, sample.by_unit(gain) / sample.unit_w)
                on = on | sample.units[np.argmax(gain)]
            else:
                state = state.settled(on)
                if (strain := self._strain(state)) is None:
                    return self.passed(on, state) if sample.is_small else state
                on, n_rounds = on | self._relief(on, strain, n_rounds), n_rounds + 1
        return self.all_on

    def passed(self, on: Bools, state: Sampled | None = None) -> Sampled:
        """Wake units until the judge finds every rule kept."""
        sample, judge, state = self.district, self.judge, state or self.all_on
        on = self._with_needed(on)
        for n_rounds in range(len(sample.units)):
            if on.all() or not on.any():
                break
            if (state.on != on).any():
                state = state.settled(on)
            found = judge.outcome(on, state.load)
            if judge.keeps_rules(found):
                self.memory.record_w = min(self.memory.record_w, state.cost_w)
                return state
            if self.deadline.has_passed():
                break
            on = on | self._relief(on, judge.strain(found), n_rounds)
        return self.all_on

    def _with_needed(self, on: Bools) -> Bools:
        units = self.district.units
        return np.asarray(on | units[(units & self.limits.needed).any(axis=1)].any(axis=0))

    def _is_modest(self, state: Sampled, found: Sampled) -> bool:
        spare_users = self.limits.below - self.all_on.below
        is_slight = found.lost_mbps - state.lost_mbps <= _MOVE_LOSS * self.limits.lost_mbps
        return is_slight and found.below - state.below <= _MOVE_BELOW * spare_users

    def _may_do(self, state: Sampled, on: Bools) -> bool:
        """Rule out, with no solve, a set that leaves users dark or repeats a refused move."""
        if not (on & ~state.on).any() and (off := state.on & ~on).any():
            refused_at = self.memory.refused_at.get(int(off.argmax()), -1)
            if state.on.sum() <= refused_at:
                return False
        if not on.any() or (self.limits.needed & ~on).any():
            return False
        return self.coverage.holds(on[self.district.switchable])

    def _strain(self, state: Sampled) -> Floats | None:
        """Return how much each cell suffers from a rule that is broken, or None if none is."""
        if (excess := np.maximum(state.load - self.limits.load, 0)).any():
            return excess
        is_short = state.served_mbps < self.limits.served_mbps
        is_short |= state.lost_mbps > self.limits.lost_mbps
        if not is_short and state.below <= self.limits.below:
            return None
        return harm(self.all_on.load, self.all_on.users, state.load, state.users, is_short=is_short)

    def _relief(self, on: Bools, strain: Floats, n_rounds: int) -> Bools:
        flows, sample = self.judge.all_on.flows, self.district
        shape = len(sample.demand_mbps), len(on)
        carried = sparse.csr_array((flows.mbps, (flows.node, flows.cell)), shape)
        return relief(sample, carried, on, strain, 1 if sample.is_small else 1 + n_rounds)

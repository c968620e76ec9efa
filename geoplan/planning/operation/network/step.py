"""One step for the search: sets are tried on the nodes, and those that matter go to the judge."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Bools, Floats, totals
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.coverage import CoverageFloor
from geoplan.planning.operation.level import MOST_EXACT_UNITS, Level
from geoplan.planning.operation.network import node_kernels as kernels
from geoplan.planning.operation.network.judge import NO_LOSS, Judge, Limits
from geoplan.planning.operation.network.node_kernels import LOAD, USERS, Traffic
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.network.waking import relief
from geoplan.radio.capacity import free_share

#: The error in a load on the nodes that is allowed for. A large network keeps this far from each
#: limit, since a verdict is dear. A small one goes this far beyond it, and asks the judge.
_MARGIN = 0.04
_TOLERANCE, _MOST_ROUNDS, _MOST_ROUNDS_IN_ALL = 1e-3, 25, 150
#: In a large network, no one move may use up more of what the whole may lose.
_MOVE_SHARE = 0.1


class Sampled(NamedTuple):
    on: Bools
    #: The kernels' table of cells.
    live: Floats
    #: The users whose throughput is below the floor.
    below: float
    #: The traffic that nodes get with all cells on, and not now.
    lost_mbps: float
    cost_w: float
    traffic: Traffic

    @property
    def load(self) -> Floats:
        return np.asarray(self.live[LOAD])

    @property
    def served_mbps(self) -> float:
        return float(self.traffic.rate_mbps * (self.live[USERS] / np.maximum(self.load, 1)).sum())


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
        true, limits, users = judge.all_on, judge.limits, sample.node_users(judge.demand)
        on, rate_mbps, none = sample.everything, judge.demand.rate_mbps, 0 * users
        traffic = Traffic(users, rate_mbps, true.floor, limits.throughput_mbps, none, none)
        all_on = _settled(sample, traffic, on, true.load, true.users)
        sums, nodes = np.zeros((3, len(on))), np.arange(len(users))
        _, served = kernels.tally(sample.reach, all_on.traffic, on, all_on.live, nodes, sums)
        all_on = all_on._replace(traffic=all_on.traffic._replace(served=served))
        side, n_users = (1 if _is_small(sample) else -1), float(users.sum())
        room = limits.load - true.load
        room = np.maximum(room + side * _MARGIN * np.maximum(true.load, 1), room / 2)
        more_below = max((limits.below - true.below) * (1 + side / 5), 0) + (side > 0) * 0.01
        own = limits._replace(
            served_mbps=all_on.served_mbps * (1 - (0.01 if side > 0 else NO_LOSS / 2)),
            lost_mbps=limits.lost_mbps * (3 if side > 0 else 0.5),
            load=all_on.load + room,
            below=all_on.below + (more_below + 1e-9) * n_users,
        )
        may_lose = min(NO_LOSS * true.network.served_mbps / judge.demand.rate_mbps, n_users)
        may_lose = min(may_lose, (true.network.covered - limits.covered) * n_users)
        coverage = sample.coverage(judge.demand, may_lose * (1 if side > 0 else 0.5))
        return cls(
            district=sample, level=level, all_on=all_on, judge=judge, coverage=coverage, limits=own
        )

    def anew(self, deadline: Deadline) -> Self:
        return replace(self, deadline=deadline, memory=_Memory())

    def estimates_w(self, state: Sampled, sets: Bools, *, negligible: float = 0) -> Floats:
        """Take half the dynamic power that the displaced traffic would add at present loads."""
        sample, estimate_w = self.district, np.full(len(sets), np.inf)
        now_w = sample.cost @ np.minimum(state.load, 1)
        for n, on in enumerate(sets):
            if self._may_do(state, on):
                load = kernels.shifted_loads(sample.reach, state.traffic, state.on, on, state.live)
                more_w = sample.cost @ np.minimum(load, 1) - now_w
                more_w = more_w / 2 if more_w > 0 else more_w * 1.5
                estimate_w[n] = sample.idle_w(on) + now_w + more_w
        return estimate_w

    def impacts(self, state: Sampled, units: Bools) -> Floats:
        def impact(on: Bools) -> float:
            load = kernels.shifted_loads(
                self.district.reach, state.traffic, state.on, on, state.live
            )
            return float(load[load > state.load + 1e-9].max(initial=0))

        return np.array([impact(state.on & ~unit) for unit in units])

    def solved(self, state: Sampled, on: Bools, below_w: float) -> Sampled | None:
        sample = self.district
        if not self._may_do(state, on) or self.lacks_efficiency(on):
            return None
        if _is_small(sample):
            found = _settled(sample, state.traffic, on, state.load, state.live[USERS], _MOST_ROUNDS)
            is_safe = self._strain(found) is None
        else:
            found = self._nearby(state, on)
            is_safe = self._strain(found) is None and self._is_modest(state, found)
            if not is_safe and not (on & ~state.on).any():
                self.memory.refused_at[int(np.argmax(state.on & ~on))] = int(state.on.sum())
        if not is_safe:
            return None
        if found.cost_w >= below_w:
            return None
        if _is_small(sample) and found.cost_w < self.memory.record_w:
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
                state = _settled(sample, state.traffic, on, state.load, state.live[USERS])
                if (strain := self._strain(state)) is None:
                    return self.passed(on, state) if _is_small(sample) else state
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
                state = _settled(sample, state.traffic, on, state.load, state.live[USERS])
            found, true = judge.outcome(on, state.load), judge.all_on
            if judge.keeps_rules(found):
                self.memory.record_w = min(self.memory.record_w, state.cost_w)
                return state
            if self.deadline.has_passed():
                break
            strain = np.maximum(found.load - judge.limits.load, 0)
            if not strain.any():
                is_short = found.network.served_mbps < judge.limits.served_mbps
                is_short |= bool(judge.lost_mbps(found).sum() > judge.limits.lost_mbps)
                strain = _harm(true.load, true.users, found.load, found.users, is_short=is_short)
            on = on | self._relief(on, strain, n_rounds)
        return self.all_on

    def _with_needed(self, on: Bools) -> Bools:
        units = self.district.units
        return np.asarray(on | units[(units & self.limits.needed).any(axis=1)].any(axis=0))

    def _nearby(self, state: Sampled, on: Bools) -> Sampled:
        """Solve the loads only about the cells that are switched."""
        sample, traffic, live = self.district, state.traffic, state.live.copy()
        nodes = kernels.window(sample.reach, state.on, on, True)
        below, lost = kernels.settle(
            sample.reach, traffic, state.on, on, live, nodes, _TOLERANCE, _MOST_ROUNDS
        )
        is_part = len(nodes) < len(traffic.users)
        below, lost_mbps = below + is_part * state.below, lost * traffic.rate_mbps
        lost_mbps = max(lost_mbps + is_part * state.lost_mbps, 0)
        return Sampled(on, live, below, lost_mbps, _cost_w(sample, on, live[LOAD]), traffic)

    def _is_modest(self, state: Sampled, found: Sampled) -> bool:
        spare_users = self.limits.below - self.all_on.below
        is_slight = found.lost_mbps - state.lost_mbps <= _MOVE_SHARE * self.limits.lost_mbps
        return is_slight and found.below - state.below <= 2 * _MOVE_SHARE * spare_users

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
        before, after = self.all_on.live, state.live
        return _harm(before[LOAD], before[USERS], after[LOAD], after[USERS], is_short=is_short)

    def _relief(self, on: Bools, strain: Floats, n_rounds: int) -> Bools:
        flows, sample = self.judge.all_on.flows, self.district
        shape = len(sample.demand_mbps), len(on)
        carried = sparse.csr_array((flows.mbps, (flows.node, flows.cell)), shape)
        return relief(sample, carried, on, strain, 1 if _is_small(sample) else 1 + n_rounds)


def _is_small(sample: Sample) -> bool:
    return len(sample.units) <= MOST_EXACT_UNITS


def _cost_w(sample: Sample, on: Bools, load: Floats) -> float:
    return float(sample.idle_w(on) + sample.cost @ np.minimum(load, 1))


def _settled(
    sample: Sample,
    traffic: Traffic,
    on: Bools,
    load: Floats,
    users: Floats,
    most_rounds: int = _MOST_ROUNDS_IN_ALL,
) -> Sampled:
    """Solve the loads on all the nodes, from a guess."""
    reach, channel = sample.reach, sample.problem.all_on.spectrum.channel[: len(on)]
    live = kernels.table_of(reach, traffic, on, load, users)
    n_cells = np.bincount(channel, minlength=len(reach.layer)).clip(min=1)
    traffic = traffic._replace(rest=totals(channel, live[kernels.ACTIVITY], len(n_cells)) / n_cells)
    nodes = np.arange(len(traffic.users))
    below, lost = kernels.settle(reach, traffic, on, on, live, nodes, _TOLERANCE, most_rounds)
    return Sampled(
        on, live, below, lost * traffic.rate_mbps, _cost_w(sample, on, live[LOAD]), traffic
    )


def _harm(
    was_load: Floats, was_users: Floats, load: Floats, users: Floats, *, is_short: bool
) -> Floats:
    """Return what each cell's users have lost since all were on: traffic, or else airtime."""
    lost = users * (1 - 1 / np.maximum(load, 1)) - was_users * (1 - 1 / np.maximum(was_load, 1))
    if is_short and (lost > 0).any():
        return np.maximum(lost, 0)
    return users * np.maximum(np.log(free_share(was_load, was_users) / free_share(load, users)), 0)

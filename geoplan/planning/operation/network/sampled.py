"""A set of cells at its loads on the nodes."""

from typing import NamedTuple, Self

import numpy as np

from geoplan.model.arrays import Bools, Floats, totals
from geoplan.planning.operation.network.judge import Judge
from geoplan.planning.operation.network.node_kernels import (
    ACTIVITY,
    LOAD,
    USERS,
    Traffic,
    settle,
    table_of,
    tally,
)
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.network.switch_kernels import shifted_loads, window

#: In load. A trial gets few rounds, since it starts close by and only ranks a move.
_TOLERANCE, _TRIAL_ROUNDS, _MOST_ROUNDS = 1e-3, 25, 150


class Sampled(NamedTuple):
    sample: Sample
    traffic: Traffic
    on: Bools
    #: The kernels' table of cells.
    live: Floats
    #: The users whose throughput is below the floor.
    below: float = 0
    #: The traffic that nodes get with all cells on, and not now.
    lost_mbps: float = 0

    @classmethod
    def all_on(cls, sample: Sample, judge: Judge) -> Self:
        true, users, on = judge.all_on, sample.node_users(judge.demand), sample.everything
        least_mbps, none = judge.limits.throughput_mbps, 0 * users
        traffic = Traffic(users, judge.demand.rate_mbps, true.floor, least_mbps, none, none)
        found = cls(sample, traffic, on, np.array([true.load, true.users])).settled(on)
        sums, nodes = np.zeros((3, len(on))), np.arange(len(users))
        _, served = tally(sample.reach, found.traffic, on, found.live, nodes, sums)
        return found._replace(traffic=found.traffic._replace(served=served))

    @property
    def load(self) -> Floats:
        return np.asarray(self.live[LOAD])

    @property
    def users(self) -> Floats:
        return np.asarray(self.live[USERS])

    @property
    def served_mbps(self) -> float:
        return float(self.traffic.rate_mbps * (self.users / np.maximum(self.load, 1)).sum())

    @property
    def cost_w(self) -> float:
        return float(self.sample.idle_w(self.on) + self.sample.cost @ np.minimum(self.load, 1))

    def settled(self, on: Bools, *, is_trial: bool = False) -> Self:
        """Return another set, with its loads solved on all the nodes."""
        reach, channel = self.sample.reach, self.sample.problem.all_on.spectrum.channel[: len(on)]
        live = table_of(reach, self.traffic, on, self.load, self.users)
        n_cells = np.bincount(channel, minlength=len(reach.layer)).clip(min=1)
        rest = totals(channel, live[ACTIVITY], len(n_cells)) / n_cells
        traffic, nodes = self.traffic._replace(rest=rest), np.arange(len(self.traffic.users))
        n_rounds = _TRIAL_ROUNDS if is_trial else _MOST_ROUNDS
        below, lost = settle(reach, traffic, on, on, live, nodes, _TOLERANCE, n_rounds)
        return type(self)(self.sample, traffic, on, live, below, lost * traffic.rate_mbps)

    def nearby(self, on: Bools) -> Self:
        """Return another set, with its loads solved only about the cells that are switched."""
        reach, traffic, live = self.sample.reach, self.traffic, self.live.copy()
        nodes = window(reach, self.on, on, True)
        below, lost = settle(reach, traffic, self.on, on, live, nodes, _TOLERANCE, _TRIAL_ROUNDS)
        is_part = len(nodes) < len(traffic.users)
        lost_mbps = max(lost * traffic.rate_mbps + is_part * self.lost_mbps, 0)
        return type(self)(self.sample, traffic, on, live, below + is_part * self.below, lost_mbps)

    def shifted(self, on: Bools) -> Floats:
        """Return another set's loads, if no other cell's activity or weight followed."""
        return shifted_loads(self.sample.reach, self.traffic, self.on, on, self.live)

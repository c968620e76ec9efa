"""Evaluates a set of cells at one step as `coverage` would, and holds it to the rules."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.demand import Demand
from geoplan.planning.operation.network.waking import harm
from geoplan.planning.operation.problem import Flows, NetworkProblem
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.loading import Loading
from geoplan.radio.metrics import NetworkFigures, measure
from geoplan.radio.sharing import traffic_shares

#: The shares of all-on's traffic that count as no loss: in all, and summed over the nodes that get
#: less, with no credit for those that get more. They allow for the error of a solve.
NO_LOSS, NO_LOCAL_LOSS = 5e-4, 2e-3
#: Where all-on itself is beyond a limit on load or throughput, sleep may worsen it by this share.
GIVE = 0.05
#: The worst users are this share of all.
WORST = 0.05


@dataclass(frozen=True)
class Outcome:
    """What a set of cells delivers. Arrays are over all cells, and 0 for those asleep."""

    on: Bools
    network: NetworkFigures
    load: Floats
    users: Floats
    #: Each cell's least activity.
    floor: Floats
    #: The share of the users whose throughput is below the step's floor.
    below: float
    flows: Flows
    converged: bool


class Limits(NamedTuple):
    """The rules at one step, which follow from what it is like with all cells on."""

    served_mbps: float
    lost_mbps: float
    covered: float
    #: The cells that are too busy to sleep.
    needed: Bools
    load: Floats
    throughput_mbps: float
    #: The share of the users who may have less.
    below: float


@dataclass(frozen=True)
class Judge:
    """The evaluations of one step. Cells outside the area keep all-on's floors in all of them."""

    problem: NetworkProblem
    demand: Demand
    step: int = 0
    _outcomes: dict[bytes, Outcome] = field(default_factory=dict)

    @property
    def all_on(self) -> Outcome:
        return self._baseline[0]

    @property
    def limits(self) -> Limits:
        return self._baseline[1]

    def outcome(self, on: Bools, likely_load: Floats | None = None) -> Outcome:
        """Evaluate a set with at least one cell. A guess at its loads only saves time."""
        if on.all():
            return self.all_on
        if (key := np.packbits(on).tobytes()) not in self._outcomes:
            today, base = self.problem.all_on, self.all_on
            load = base.load if likely_load is None else likely_load
            start = Loading(load[on], base.users[on], base.floor[on])
            own = SignalField(today.links, today.points, today.model, np.flatnonzero(on), start)
            converged = loads.balance(own, self.demand)
            self._outcomes[key] = self._measured(own, converged, self.limits.throughput_mbps)[0]
        return self._outcomes[key]

    def keeps_rules(self, outcome: Outcome) -> bool:
        limits, network = self.limits, outcome.network
        return outcome is self.all_on or (
            outcome.converged
            and network.served_mbps >= limits.served_mbps
            and self.lost_mbps(outcome).sum() <= limits.lost_mbps
            and not (limits.needed & ~outcome.on).any()
            and network.covered >= limits.covered
            and outcome.below <= limits.below
            and bool((outcome.load <= limits.load).all())
        )

    def strain(self, outcome: Outcome) -> Floats:
        """Return how much each cell suffers from a rule that is broken."""
        if (excess := np.maximum(outcome.load - self.limits.load, 0)).any():
            return excess
        is_short = outcome.network.served_mbps < self.limits.served_mbps
        is_short |= bool(self.lost_mbps(outcome).sum() > self.limits.lost_mbps)
        true = self.all_on
        return harm(true.load, true.users, outcome.load, outcome.users, is_short=is_short)

    def lost_mbps(self, outcome: Outcome) -> Floats:
        """Return how much less each node is served than with all cells on."""
        n_nodes = len(self.problem.nodes)
        was, now = (totals(o.flows.node, o.flows.mbps, n_nodes) for o in (self.all_on, outcome))
        return np.maximum(was - now, 0)

    @cached_property
    def _baseline(self) -> tuple[Outcome, Limits]:
        rules, today, around = self.problem.rules, self.problem.all_on, self.problem.surroundings
        start = around and Loading(
            around.load[self.step], today.loading.users, around.floor[self.step]
        )
        found, floor_mbps, worst = self._measured(*loads.under(today, self.demand, start), None)
        in_area = today.links.cells.in_area[today.cell_at]
        busy = found.load + GIVE * np.maximum(found.load, 1)
        # Beyond the area, a cell's floor stands for users of its own, who leave it less room.
        spare = rules.max_load - np.where(in_area, 0, found.floor)
        is_held = in_area & (found.load <= spare)
        limit = np.where(is_held, spare, np.maximum(busy, spare))
        share = 1.0
        if around:
            limit, share = found.load + around.room[self.step], around.share
            worst = found.below + share * (worst - found.below)
        return found, Limits(
            served_mbps=(1 - share * NO_LOSS) * found.network.served_mbps,
            lost_mbps=share * NO_LOCAL_LOSS * found.network.served_mbps,
            covered=(rules.coverage + (1 - share) * (1 - rules.coverage)) * found.network.covered,
            needed=found.load > rules.max_load,
            load=limit,
            throughput_mbps=floor_mbps,
            below=worst,
        )

    def _measured(
        self, own: SignalField, converged: bool, floor_mbps: float | None
    ) -> tuple[Outcome, float, float]:
        """Return the outcome, and the floor on throughput and share of users that it would set."""
        problem, n_cells = self.problem, len(self.problem.unit)
        counted = problem.counted[own.cell_at]
        network, cells, survey = (
            problem.measure(own, self.demand, counted)
            if problem.measure
            else measure(own, self.demand, problem.pixels, counted)
        )
        flows = served_flows(own, self.demand, cells.load, problem.node_of_pixel)
        if problem.measure:  # the overview shows where each cell's traffic goes, but not how much
            served_mbps = totals(own.cell_at, cells.served_mbps, n_cells)[flows.cell]
            share = flows.mbps / totals(flows.cell, flows.mbps, n_cells)[flows.cell]
            flows = replace(flows, mbps=share * served_mbps)
        unserved = 1 - network.covered
        worst = WORST + (unserved if unserved >= WORST else 0)
        if floor_mbps is None:
            worst_mbps = survey.throughput_mbps.quantile(worst)
            floor_mbps = problem.rules.min_throughput_mbps
            floor_mbps = floor_mbps if worst_mbps >= floor_mbps else (1 - GIVE) * worst_mbps

        def spread(values: Floats) -> Floats:
            return totals(own.cell_at, values, n_cells)

        outcome = Outcome(
            on=spread(np.ones(len(own.cell_at))) > 0,
            network=network,
            load=spread(cells.load),
            users=spread(cells.users),
            floor=spread(own.loading.floor),
            below=float(survey.throughput_mbps.share_below(np.array([floor_mbps]))[0]),
            flows=flows,
            converged=converged,
        )
        return outcome, floor_mbps, max(worst, outcome.below)


def served_flows(own: SignalField, demand: Demand, load: Floats, node_of_pixel: Ints) -> Flows:
    """Return the traffic that each cell serves to each node."""
    shares = traffic_shares(own.service, own.radios, np.arange(own.points.n_blocks))
    indoor = own.indoor_share[:, None]
    share = shares[:, :, 0] * (1 - indoor) + shares[:, :, -1] * indoor
    mbps = (
        share * (demand.rate_mbps * demand.users[:, None]) / np.maximum(load, 1)[own.service.slot]
    )
    is_used, n_slots = mbps > 0, len(load)
    links, link = np.unique(
        (node_of_pixel[:, None] * n_slots + own.service.slot)[is_used], return_inverse=True
    )
    node, slot = np.divmod(links, n_slots)
    return Flows(node, own.cell_at[slot], totals(link, mbps[is_used], len(links)))

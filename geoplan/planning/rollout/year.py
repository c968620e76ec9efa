"""A year's demand and target, on the sketch that is searched and on the pixels that judge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.demand import Demand
from geoplan.planning.rollout.works import Works
from geoplan.planning.tuning.aim import Aim
from geoplan.planning.tuning.draft import Draft
from geoplan.radio.field import SignalField

#: Of the demand. It is planned for beyond the target, so that rounding cannot leave a plan short.
_MARGIN = 1e-4


def grown(demand: Demand, factor: float) -> Demand:
    return Demand(demand.users * np.float32(factor), demand.rate_mbps)


def enough_mbps(demand: Demand, target: float) -> float:
    """Return what the judge must find served for a target to count as met."""
    share = (min(target, 1 - 1e-6) + min(target + _MARGIN, 1 - 1e-6)) / 2
    return share * demand.rate_mbps * float(demand.users.sum(dtype=float))


@dataclass(frozen=True)
class Upgrade:
    """Some works, in order, and the sketch of their network."""

    works: Works
    done: Sequence[int]
    #: The settings that antennas get when they are tuned or built.
    aimed: Floats
    draft: Draft

    def plus(self, work: int) -> Self:
        works, done = self.works, [*self.done, work]
        if works.is_build(work):
            return replace(self, done=done, draft=self.draft.plus(works.cells([work])))
        return replace(self, done=done, draft=self.draft.set_to(works.change(self.aimed, done)))

    def minus(self, work: int) -> Self:
        works, done = self.works, [own for own in self.done if own != work]
        if works.is_build(work):
            return replace(self, done=done, draft=self.draft.minus(works.cells([work])))
        return replace(self, done=done, draft=self.draft.set_to(works.change(self.aimed, done)))

    def price(self, work: int) -> float:
        """Return what a work adds to what is minimised, which is never quite nothing."""
        return max(self.works.cost(self.works.price, work, self.done, self.aimed), 1e-6)

    @property
    def total_price(self) -> float:
        return sum(self.works.costs(self.works.price, self.done, [], self.aimed))

    def on(self, start: Draft) -> Draft:
        """Evaluate these works afresh, from a network that has none."""
        change = self.works.change(self.aimed, self.done)[: len(start.change)]
        return start.afresh(change, np.append(start.on, self.works.cells(self.done)))


class Year:
    """The sketch errs a little. Each judgement measures that, and the next search allows for it."""

    def __init__(self, today: Draft, sketch: Draft, factor: float, target: float) -> None:
        #: The network if nothing is done: on every pixel, and as a sketch.
        self.nothing, self.start = (
            own.afresh(demand=grown(own.demand, factor)) for own in (today, sketch)
        )
        self._judge, self.aim = (
            Aim("served-traffic", own.demand, np.zeros(0, np.bool_)).anew(own)
            for own in (self.nothing, self.start)
        )
        demand = self.nothing.demand
        self.demand_mbps = demand.rate_mbps * float(demand.users.sum(dtype=float))
        self._enough_mbps = enough_mbps(demand, target)
        self._wanted_mbps = self.demand_mbps * min(target + _MARGIN, 1 - 1e-6)
        self._error_mbps = float(self.aim.today[0] - self._judge.today[0])

    @property
    def needs_nothing(self) -> bool:
        return self.is_met(self.nothing)

    def entered(self, upgrade: Upgrade) -> Upgrade:
        return replace(upgrade, draft=upgrade.on(self.start))

    def short_mbps(self, field: SignalField) -> float:
        """Return what a sketch lacks."""
        return self._wanted_mbps + self._error_mbps - float(self.aim.figures(field)[0])

    def worth_mbps(self, upgrade: Upgrade) -> float:
        """Return what a sketch carries, less a penalty for any coverage that it gives up."""
        return self.aim.merit(upgrade.draft.field) * float(self.aim.today[0] or 1)

    def judged(self, upgrade: Upgrade) -> Draft:
        """Return the network on every pixel."""
        network = upgrade.on(self.nothing)
        carried_mbps = float(self.aim.figures(upgrade.draft.field)[0])
        self._error_mbps = carried_mbps - self.carried_mbps(network)
        return network

    def carried_mbps(self, network: Draft) -> float:
        return float(self._judge.figures(network.field)[0])

    def lacking_mbps(self, network: Draft) -> float:
        return max(self._enough_mbps - self.carried_mbps(network), 0)

    def is_met(self, network: Draft) -> bool:
        return not self.lacking_mbps(network)

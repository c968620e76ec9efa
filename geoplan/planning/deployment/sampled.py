"""Energy efficiency on sampled users, as Coskun and Ayanoglu plan it.

The greedy overfits such drops, parking a cell beside each sampled user, so a plan made on them
is also judged on fresh ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan.model.arrays import Floats, Ints32
from geoplan.model.demand import Demand
from geoplan.planning.deployment.objectives import Objective
from geoplan.planning.deployment.state import State
from geoplan.radio import capacity
from geoplan.radio.field import SignalField


@dataclass(frozen=True)
class Drops:
    """Sets of users drawn at pixel centres, with the probability of each set."""

    #: For each drop, its users' positions in the flattened (blocks, 64) array.
    places: list[Ints32]
    weights: Floats
    #: What they were drawn from.
    demands: Sequence[Demand]

    @classmethod
    def draw(
        cls, demands: Sequence[Demand], weights: Floats, *, each: int, rng: np.random.Generator
    ) -> Self:
        """Draw `each` drops from every demand, all holding its expected number of users."""
        places: list[Ints32] = []
        for demand in demands:
            expected = demand.users.ravel().astype(np.float64)
            n_users, below = max(round(expected.sum()), 1), (expected / expected.sum()).cumsum()
            below /= below[-1]
            # One drop at a time, so that only their places are ever held.
            for _ in range(each):
                places.append(below.searchsorted(rng.random(n_users), "right").astype(np.int32))
        return cls(places, np.repeat(weights / weights.sum() / each, each), demands)

    def objective(self) -> Objective:
        """Return Algorithm 1's objective, with a cell's spare blocks rotating among its users."""
        users = np.zeros((len(self.places), *self.demands[0].users.shape), np.float32)
        for drop, places in zip(users, self.places, strict=True):
            np.add.at(drop.reshape(-1), places, 1)
        return Objective(
            users,
            self.weights,
            capacity.sampled_capacity_mbps,
            self.demands,
            per_watt=True,
            weighs_met_scenarios=True,
        )

    def capacity_mbps(self, state: State) -> float:
        """Return the mean capacity over the drops, on a network under their demands."""
        per_field = len(self.places) // len(state.fields)
        capacities_mbps = [
            _capacity_mbps(state.fields[n // per_field], places)
            for n, places in enumerate(self.places)
        ]
        return float(self.weights @ capacities_mbps)


def _capacity_mbps(field: SignalField, places: Ints32) -> float:
    """Share out whole resource blocks, unless a user's traffic is itself split among links."""
    service, data_mhz = field.service, field.data_mhz[field.cell_at]
    if service.efficiency.size > field.indoor_share.size:
        users = np.bincount(places, minlength=field.indoor_share.size).astype(np.float32)
        sums = field.sums(users.reshape(1, *field.indoor_share.shape))[:, 0]
        return float(capacity.sampled_capacity_mbps(sums, data_mhz).sum())
    slot, efficiency = service.slot.ravel()[places], service.efficiency.ravel()[places]
    return capacity.whole_block_capacity_mbps(
        slot[efficiency > 0].astype(np.int64), efficiency[efficiency > 0].astype(float), data_mhz
    )

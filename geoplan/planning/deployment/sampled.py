"""Energy efficiency on sampled users, as Coskun and Ayanoglu plan it.

The greedy overfits such drops, parking a cell beside each sampled user, so a plan made on them
is also judged on fresh ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.demand import Demand
from geoplan.planning.deployment.objectives import Objective
from geoplan.radio import capacity
from geoplan.radio.field import SignalField


@dataclass(frozen=True)
class Drops:
    """Sets of users drawn at pixel centres, with the probability of each set."""

    #: For each drop, its users' positions in the flattened (blocks, 64) array.
    places: list[Ints]
    weights: Floats
    shape: tuple[int, ...]

    @classmethod
    def draw(
        cls, demands: Sequence[Demand], weights: Floats, *, each: int, rng: np.random.Generator
    ) -> Self:
        """Draw `each` drops from every demand, all holding its expected number of users."""
        places: list[Ints] = []
        for demand in demands:
            expected = demand.users.ravel().astype(np.float64)
            size = (each, max(round(expected.sum()), 1))
            places.extend(rng.choice(len(expected), size, p=expected / expected.sum()))
        return cls(places, np.repeat(weights / weights.sum() / each, each), demands[0].users.shape)

    def objective(self) -> Objective:
        """Return Algorithm 1's objective, with a cell's spare blocks rotating among its users."""
        users = np.zeros((len(self.places), *self.shape), np.float32)
        for drop, places in zip(users, self.places, strict=True):
            np.add.at(drop.reshape(-1), places, 1)
        return Objective(
            users,
            self.weights,
            capacity.sampled_capacity_mbps,
            per_watt=True,
            weighs_met_scenarios=True,
        )

    def capacity_mbps(self, field: SignalField) -> float:
        """Return the mean capacity over the drops, with whole resource blocks."""
        slot, efficiency = field.service.slot.ravel(), field.service.efficiency.ravel()
        data_mhz = field.data_mhz[field.cell_at]
        capacities_mbps = [
            capacity.whole_block_capacity_mbps(
                slot[places].astype(np.int64), efficiency[places].astype(np.float64), data_mhz
            )
            for places in self.places
        ]
        return float(self.weights @ capacities_mbps)

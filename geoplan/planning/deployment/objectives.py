"""What a deployment tries to raise.

An objective is a sum over cells of a function of their three sums. To add one, write that
function and name it in `MEASURES` and `make_objective`; the search needs no change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Floats, Floats32
from geoplan.model.choices import ObjectiveName
from geoplan.model.demand import Demand
from geoplan.radio import capacity
from geoplan.radio.field import SignalField
from geoplan.radio.sums import RATE

#: From sums (cells, scenarios, 3) and data bandwidths (cells, 1) to values (cells, scenarios).
CellValues = Callable[[Floats, Floats], Floats]


class Measure(NamedTuple):
    """What an objective adds up, for people to read."""

    name: str
    unit: str
    #: The same figure's name in a `NetworkFigures`.
    field: str


MEASURES: dict[ObjectiveName, Measure] = {
    "energy-efficiency": Measure("capacity", "Mbit/s", "capacity_mbps"),
    # Area spectral efficiency is this over a constant.
    "area-spectral-efficiency": Measure(
        "mean spectral efficiency", "bit/s/Hz", "mean_spectral_efficiency"
    ),
    "served-traffic": Measure("served traffic", "Mbit/s", "served_mbps"),
}


@dataclass(frozen=True)
class Objective:
    """A measure of a network in each of some weighted scenarios."""

    #: Shaped (scenarios, blocks, 64).
    users: Floats32
    #: They add up to 1.
    weights: Floats
    cell_values: CellValues
    #: Whether the aim is the measure per watt. A target is on the measure itself either way.
    per_watt: bool = False
    #: Whether a scenario that has met the target still steers the search, as in Coskun's line 4.
    weighs_met_scenarios: bool = False

    def values(self, field: SignalField) -> Floats:
        """Return the measure in each scenario, over the whole area."""
        return self.total(field, field.sums(self.users))

    def total(self, field: SignalField, sums: Floats) -> Floats:
        """Return the measure in each scenario, from the field's sums."""
        return np.asarray(self.cell_values(sums, field.data_mhz[field.cell_at, None]).sum(axis=0))

    def score(self, values: Floats, power_w: float) -> float:
        """Return the one number to maximise."""
        return float(self.weights @ values) / (power_w if self.per_watt else 1)


def make_objective(name: ObjectiveName, demands: Sequence[Demand], weights: Floats) -> Objective:
    """Return an objective on expected users."""
    users = np.stack([demand.users for demand in demands])
    total_users = users.sum(axis=(1, 2), dtype=np.float64)
    rate_mbps = np.array([demand.rate_mbps for demand in demands])
    measures: dict[ObjectiveName, CellValues] = {
        "energy-efficiency": capacity.expected_capacity_mbps,
        "area-spectral-efficiency": lambda sums, _: sums[..., RATE] / total_users,
        "served-traffic": lambda sums, data_mhz: capacity.served_mbps(sums, data_mhz, rate_mbps),
    }
    return Objective(users, weights / weights.sum(), measures[name], name == "energy-efficiency")

"""What a deployment tries to raise.

An objective is a sum over cells of a function of their sums. To add one, write that
function and name it in `MEASURES` and `make_objective`; the search needs no change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.choices import ObjectiveName
from geoplan.model.demand import Demand
from geoplan.radio import capacity
from geoplan.radio.field import SignalField
from geoplan.radio.sums import EXTRA, LEAST_THROUGHPUT_MBPS, LOG_THROUGHPUT, NO_EXTRA, RATE, USERS

#: From sums (cells, scenarios, sums) and data bandwidths (cells, 1) to values (cells, scenarios).
CellValues = Callable[[Floats, Floats], Floats]
#: The share of users that rounding may seem to drop.
USERS_ROUNDING = 2e-6
#: How sharply softened traffic bends at full load.
_SHARPNESS = 8


class Measure(NamedTuple):
    """What an objective adds up, for people to read."""

    name: str
    unit: str
    #: The same figure's name in a `NetworkFigures`.
    field: str
    #: How it is averaged over the users. None if it is a sum.
    mean: Literal["arithmetic", "geometric"] | None = None

    def weight(self, part: float, whole: float, user_share: float) -> float:
        """Return what the whole area's measure gains for each unit that a part's does."""
        if self.mean is None:
            return 1
        return user_share * (whole / part if self.mean == "geometric" else 1)


MEASURES: dict[ObjectiveName, Measure] = {
    "energy-efficiency": Measure("capacity", "Mbit/s", "capacity_mbps"),
    # Area spectral efficiency is this over a constant.
    "area-spectral-efficiency": Measure(
        "mean spectral efficiency", "bit/s/Hz", "mean_spectral_efficiency", "arithmetic"
    ),
    "served-traffic": Measure("served traffic", "Mbit/s", "served_mbps"),
    "user-rate": Measure(
        "typical throughput", "Mbit/s", "geometric_mean_throughput_mbps", "geometric"
    ),
    "coverage": Measure("share of users with service", "of all users", "covered", "arithmetic"),
}


@dataclass(frozen=True)
class Objective:
    """A measure of a network in each of some weighted scenarios."""

    #: Shaped (scenarios, blocks, 64).
    users: Floats32
    #: They add up to 1.
    weights: Floats
    cell_values: CellValues
    #: What loads the cells. Each is behind an equal run of the scenarios.
    demands: Sequence[Demand]
    #: Whether the aim is the measure per watt. A target is on the measure itself either way.
    per_watt: bool = False
    #: Whether a scenario that has met the target still steers the search, as in Coskun's line 4.
    weighs_met_scenarios: bool = False
    #: The further sum that `cell_values` reads, if any.
    extra: int = NO_EXTRA
    #: From the cells' total to the measure. It must be increasing.
    finish: Callable[[Floats], Floats] = np.asarray
    #: By cell of the links, the share of its value that counts. None counts them all in full.
    credit: Floats | None = None
    #: Stands in for `cell_values` in estimates, which hold other cells' loads still.
    estimated_values: CellValues | None = None

    def values_of(self, field: SignalField, cells: Ints, sums: Floats) -> Floats:
        """Return what some cells of the links are worth at these sums, by scenario."""
        values = self.cell_values(sums, field.data_mhz[cells, None])
        return values if self.credit is None else values * self.credit[cells, None]

    @cached_property
    def as_estimated(self) -> Self:
        return replace(self, cell_values=self.estimated_values or self.cell_values)

    def total(self, field: SignalField, sums: Floats) -> Floats:
        """Return the total of the cells' values in each scenario."""
        return np.asarray(self.values_of(field, field.cell_at, sums).sum(axis=0))

    def gains(self, total: Floats, change: Floats, more_users: Floats) -> Floats:
        """Return what changes in the total add to the measure. Dropping users gains nothing."""
        gains = self.finish(total + change) - self.finish(total)
        return np.where(more_users < -USERS_ROUNDING * self._total_users, gains.clip(max=0), gains)

    @cached_property
    def _total_users(self) -> Floats:
        return np.asarray(self.users.sum(axis=(1, 2), dtype=np.float64))

    def score(self, values: Floats, power_w: float) -> float:
        """Return the one number to maximise."""
        return float(self.weights @ values) / (power_w if self.per_watt else 1)


def make_objective(name: ObjectiveName, demands: Sequence[Demand], weights: Floats) -> Objective:
    """Return an objective on expected users."""
    users = np.stack([demand.users for demand in demands])
    total_users = users.sum(axis=(1, 2), dtype=np.float64)
    rate_mbps = np.array([demand.rate_mbps for demand in demands])

    def log_throughput(sums: Floats, data_mhz: Floats) -> Floats:
        free = capacity.free_share(capacity.load(sums, data_mhz, rate_mbps), sums[..., USERS])
        return np.asarray((sums[..., EXTRA] + sums[..., USERS] * np.log2(free)) / total_users)

    measures: dict[ObjectiveName, CellValues] = {
        "energy-efficiency": capacity.expected_capacity_mbps,
        "area-spectral-efficiency": lambda sums, _: sums[..., RATE] / total_users,
        "served-traffic": lambda sums, data_mhz: capacity.served_mbps(sums, data_mhz, rate_mbps),
        "user-rate": log_throughput,
        "coverage": lambda sums, _: sums[..., USERS] / total_users,
    }
    objective = Objective(
        users, weights / weights.sum(), measures[name], demands, name == "energy-efficiency"
    )
    if name == "user-rate":  # the mean logarithm, told as a geometric mean
        return replace(
            objective, extra=LOG_THROUGHPUT, finish=lambda mean: LEAST_THROUGHPUT_MBPS * 2**mean
        )
    return objective


def softened(served_traffic: Objective) -> Objective:
    """Let estimates count relief to a nearly full cell, which passes on to its neighbours."""
    rate_mbps = np.array([demand.rate_mbps for demand in served_traffic.demands])

    def served_mbps(sums: Floats, data_mhz: Floats) -> Floats:
        load = capacity.load(sums, data_mhz, rate_mbps).clip(0, 1e6)
        return np.asarray(rate_mbps * sums[..., USERS] / (1 + load**_SHARPNESS) ** (1 / _SHARPNESS))

    return replace(served_traffic, estimated_values=served_mbps)

"""The figures that describe a network under a demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.compute.threads import slices
from geoplan.model.arrays import Floats, totals
from geoplan.model.demand import Demand
from geoplan.model.units import to_db
from geoplan.radio import capacity
from geoplan.radio.field import SignalField
from geoplan.radio.sums import RATE, USERS

_PERCENTS = (5, 50, 95)


@dataclass(frozen=True)
class Percentiles:
    """The values that 5, 50 and 95 % of users are at or below."""

    p5: float
    p50: float
    p95: float


@dataclass(frozen=True)
class NetworkFigures:
    """What a network delivers to the users in the area."""

    users: float
    #: In bit/s/Hz, weighted by users.
    mean_spectral_efficiency: float
    #: The mean spectral efficiency over the area (Son, eq. 4), in bit/s/Hz/km2.
    area_spectral_efficiency: float
    #: Expected, with Poisson users who always have data to receive.
    capacity_mbps: float
    demand_mbps: float
    served_mbps: float
    overloaded_cells: int
    #: Drawn at full load.
    power_w: float
    energy_efficiency_bit_per_j: float
    sinr_db: Percentiles
    #: A user's expected share of the capacity of its cell.
    rate_mbps: Percentiles


@dataclass(frozen=True)
class CellFigures:
    """What each cell delivers, by slot."""

    users: Floats
    load: Floats
    capacity_mbps: Floats
    served_mbps: Floats


class Histogram:
    """Users by a level, for percentiles to 0.001 dB over more pixels than can be held."""

    _LEAST_DB, _STEP_DB, _N_STEPS = -300, 0.002, 250_000

    def __init__(self) -> None:
        self._users = np.zeros(self._N_STEPS)

    def add(self, level_db: NDArray[Any], users: NDArray[Any]) -> None:
        step = np.clip((level_db - self._LEAST_DB) / self._STEP_DB + 0.5, 0, self._N_STEPS - 1)
        self._users += totals(step.astype(np.int64), users, self._N_STEPS)

    def found_db(self) -> Floats:
        below = self._users.cumsum()
        steps = np.searchsorted(below, below[-1] * np.array(_PERCENTS) / 100)
        return np.asarray(self._LEAST_DB + self._STEP_DB * steps, float)


def measure(
    field: SignalField, demand: Demand, *, power_w: float, area_m2: float
) -> tuple[NetworkFigures, CellFigures]:
    """Evaluate a field on every pixel."""
    sums, data_mhz = field.sums(demand.users[None])[:, 0], field.data_mhz[field.cell_at]
    peopled, service = demand.users > 0, field.service
    users, share_mhz = demand.users[peopled], data_mhz * capacity.airtime_share(sums[:, USERS])
    sinr = _percentiles(service.signal_mw[peopled] / service.unwanted_mw[peopled], users)
    rate_mbps = _percentiles(share_mhz[service.slot[peopled]] * service.efficiency[peopled], users)
    spreads = Percentiles(*to_db(sinr).tolist()), Percentiles(*rate_mbps.tolist())
    return summed(sums, data_mhz, demand.rate_mbps, *spreads, power_w=power_w, area_m2=area_m2)


def summed(
    sums: Floats,
    data_mhz: Floats,
    each_mbps: float,
    sinr_db: Percentiles,
    rate_mbps: Percentiles,
    *,
    power_w: float,
    area_m2: float,
) -> tuple[NetworkFigures, CellFigures]:
    """Work the figures out from each cell's sums, and the rate that each user asks for."""
    cells = CellFigures(
        users=sums[:, USERS],
        load=capacity.load(sums, data_mhz, each_mbps),
        capacity_mbps=capacity.expected_capacity_mbps(sums, data_mhz),
        served_mbps=capacity.served_mbps(sums, data_mhz, each_mbps),
    )
    users, capacity_mbps = float(cells.users.sum()), float(cells.capacity_mbps.sum())
    mean_efficiency = float(sums[:, RATE].sum()) / users

    network = NetworkFigures(
        users=users,
        mean_spectral_efficiency=mean_efficiency,
        area_spectral_efficiency=mean_efficiency / (area_m2 / 1e6),
        capacity_mbps=capacity_mbps,
        demand_mbps=users * each_mbps,
        served_mbps=float(cells.served_mbps.sum()),
        overloaded_cells=int((cells.load > 1).sum()),
        power_w=power_w,
        energy_efficiency_bit_per_j=capacity_mbps * 1e6 / power_w,
        sinr_db=sinr_db,
        rate_mbps=rate_mbps,
    )
    return network, cells


def _percentiles(values: NDArray[Any], weights: NDArray[Any]) -> Floats:
    """Return weighted percentiles of positive values. Only the bins that hold one are sorted."""
    # Positive floats order as their bits do.
    bins = values.astype(np.float32, copy=False).view(np.int32) >> 14
    # By parts, since `totals` makes wide copies of what it is given.
    in_bin = sum(totals(bins[part], weights[part], 2**17) for part in slices(len(bins), 2**18))
    below, found = np.append(0, np.cumsum(in_bin)), []
    for wanted in below[-1] * np.array(_PERCENTS) / 100:
        at = np.searchsorted(below, wanted) - 1
        held = np.flatnonzero(bins == at)
        held = held[np.argsort(values[held])]
        rank = np.searchsorted(below[at] + weights[held].cumsum(dtype=float), wanted)
        found.append(values[held[min(rank, len(held) - 1)]])
    return np.array(found, float)

"""The figures that describe a network under a demand."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.demand import Demand
from geoplan.radio import capacity
from geoplan.radio.field import SignalField
from geoplan.radio.sums import RATE, USERS


@dataclass(frozen=True)
class Percentiles:
    """The values that 5, 50 and 95 % of users are at or below."""

    p5: float
    p50: float
    p95: float


@dataclass(frozen=True)
class Network:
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


def measure(
    field: SignalField, demand: Demand, *, power_w: float, area_m2: float
) -> tuple[Network, CellFigures]:
    """Evaluate a field on every pixel."""
    sums = field.sums(demand.users[None])[:, 0]
    data_mhz = field.data_mhz[field.cell_at]
    cells = CellFigures(
        users=sums[:, USERS],
        load=capacity.load(sums, data_mhz, demand.rate_mbps),
        capacity_mbps=capacity.expected_capacity_mbps(sums, data_mhz),
        served_mbps=capacity.served_mbps(sums, data_mhz, demand.rate_mbps),
    )
    users, capacity_mbps = float(cells.users.sum()), float(cells.capacity_mbps.sum())
    mean_efficiency = float(sums[:, RATE].sum()) / users

    peopled = demand.users > 0
    weights = demand.users[peopled].astype(np.float64)
    share_mhz = data_mhz * capacity.airtime_share(cells.users)
    rate_mbps = share_mhz[field.service.slot[peopled]] * field.service.efficiency[peopled]
    network = Network(
        users=users,
        mean_spectral_efficiency=mean_efficiency,
        area_spectral_efficiency=mean_efficiency / (area_m2 / 1e6),
        capacity_mbps=capacity_mbps,
        demand_mbps=users * demand.rate_mbps,
        served_mbps=float(cells.served_mbps.sum()),
        overloaded_cells=int((cells.load > 1).sum()),
        power_w=power_w,
        energy_efficiency_bit_per_j=capacity_mbps * 1e6 / power_w,
        sinr_db=_percentiles(field.sinr_db()[peopled], weights),
        rate_mbps=_percentiles(rate_mbps, weights),
    )
    return network, cells


def _percentiles(values: Floats, weights: Floats) -> Percentiles:
    found = np.percentile(values, [5, 50, 95], weights=weights, method="inverted_cdf")
    return Percentiles(*found.tolist())

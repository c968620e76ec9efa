"""What a cell delivers, from its sums.

`sums` ends in the axis that `radio.sums` describes. Everything else broadcasts against the axes
before it.
"""

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.radio.sums import AIRTIME, RATE, USERS

RESOURCE_BLOCK_MHZ = 0.18


def airtime_share(users: Floats) -> Floats:
    """Return the mean share of its cell that a user gets, when their number is Poisson.

    >>> airtime_share(np.array([0.0, 1.0, 100.0])).round(3).tolist()
    [1.0, 0.632, 0.01]
    """
    users = np.maximum(users, 1e-12)
    return -np.expm1(-users) / users


def expected_capacity_mbps(sums: Floats, data_mhz: Floats) -> Floats:
    """Return bandwidth x P(any user) x the users' mean spectral efficiency."""
    return data_mhz * airtime_share(sums[..., USERS]) * sums[..., RATE]


def sampled_capacity_mbps(sums: Floats, data_mhz: Floats) -> Floats:
    """Return bandwidth x the mean spectral efficiency, for a whole number of users."""
    return data_mhz * sums[..., RATE] / np.maximum(sums[..., USERS], 1)


def load(sums: Floats, data_mhz: Floats, rate_mbps: Floats | float) -> Floats:
    """Return the share of a cell's airtime that its users ask for. Above 1 is overload."""
    return rate_mbps * sums[..., AIRTIME] / data_mhz


def served_mbps(sums: Floats, data_mhz: Floats, rate_mbps: Floats | float) -> Floats:
    """Return the traffic carried: all that is offered, scaled down under overload."""
    return rate_mbps * sums[..., USERS] / np.maximum(load(sums, data_mhz, rate_mbps), 1)


def free_share(load: Floats, users: Floats) -> Floats:
    """Return the airtime that one more user would get: what is spare, or else an equal share.

    >>> free_share(np.array([0.25, 2.0]), np.array([4.0, 9.0])).tolist()
    [0.75, 0.1]
    """
    return np.maximum(1 - load, 1 / (users + 1))


def whole_block_capacity_mbps(server: Ints, efficiency: Floats, data_mhz: Floats) -> float:
    """Return the capacity when each cell shares whole resource blocks (Coskun, eq. 3).

    There is an entry per user in `server` and `efficiency`, and one per cell in `data_mhz`. A
    cell's spare blocks go to its first users; with more users than blocks, the last get none.

    >>> whole_block_capacity_mbps(np.zeros(3, int), np.array([1.0, 1.0, 0.0]), np.array([9.0]))
    6.12
    """
    order = np.argsort(server, kind="stable")
    server = server[order]
    place = np.arange(len(server)) - np.searchsorted(server, server)
    n_blocks = np.floor(data_mhz[server] / RESOURCE_BLOCK_MHZ + 1e-9)
    each, spare = np.divmod(n_blocks, np.bincount(server)[server])
    return float(RESOURCE_BLOCK_MHZ * np.sum((each + (place < spare)) * efficiency[order]))

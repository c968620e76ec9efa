"""Chooses the units to wake for cells that sleep has left with too much."""

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.operation.network.sample import Sample
from geoplan.radio.capacity import free_share

#: The most strained cells are relieved first, until they hold this share of the strain.
_SHARE = 0.6


def relief(
    sample: Sample, carried: sparse.csr_array, on: Bools, strain: Floats, least: int
) -> Bools:
    """Return the cells to wake: those whose traffic the strained ones have most likely taken.

    `carried` is the traffic with all cells on, shaped (nodes, cells). At least `least` units wake.
    """
    asleep = ~sample.awake(on)
    strained = most_strained(strain)[: None if least > 1 or len(asleep) > 100 else 1]

    reach = sample.reach
    is_on = on[reach.cell] & (reach.power_mw > 0)
    server = np.take_along_axis(reach.cell, is_on.argmax(axis=2)[..., None], axis=2)[..., 0]
    node, channel = np.nonzero(is_on.any(axis=2))
    serves = sparse.csr_array((np.ones(len(node)), (server[node, channel], node)), carried.T.shape)
    taken_mbps = sample.by_unit((serves[strained] @ carried).toarray().T) * asleep[:, None]

    woken = np.zeros(len(asleep), np.bool_)
    woken[taken_mbps.argmax(axis=0)[taken_mbps.any(axis=0)]] = True
    # A cell may also suffer from interference alone, so the busiest sleepers come next.
    busiest_mbps = sample.by_unit(carried.sum(axis=0))
    blame = taken_mbps @ strain[strained] + 1e-9 * busiest_mbps
    woken[np.argsort(np.where(asleep, -blame, np.inf), kind="stable")[:least]] = True
    return np.asarray(sample.units[woken].any(axis=0))


def most_strained(strain: Floats) -> Ints:
    order = np.argsort(-strain, kind="stable")
    return order[: int(np.searchsorted(strain[order].cumsum(), _SHARE * strain.sum())) + 1]


def harm(
    was_load: Floats, was_users: Floats, load: Floats, users: Floats, *, is_short: bool
) -> Floats:
    """Return what each cell's users have lost since all were on: traffic, or else airtime."""
    lost = users * (1 - 1 / np.maximum(load, 1)) - was_users * (1 - 1 / np.maximum(was_load, 1))
    if is_short and (lost > 0).any():
        return np.maximum(lost, 0)
    return users * np.maximum(np.log(free_share(was_load, was_users) / free_share(load, users)), 0)

"""Outlets: ways for traffic to leave a cluster, at a price.

An outlet is a cell that is always on, with a band of its own and a fixed rate to each node.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from geoplan.model.arrays import Floats
from geoplan.planning.coordination.cluster import Cluster, Patterns


def with_outlets(
    cluster: Cluster, patterns: Patterns, rate_mbps: Floats, room: Floats, dynamic_w: Floats
) -> tuple[Cluster, Patterns]:
    """Add outlets, given their rates, (outlets, nodes), and the load that each can still take."""
    n_outlets = len(room)
    if not n_outlets:
        return cluster, patterns
    # Wide enough that no link reaches the cap on efficiency.
    data_mhz = rate_mbps.max(axis=1) / min(cluster.max_efficiency, 1)
    band = patterns.band[-1] + 1 + np.arange(n_outlets)
    cluster = replace(
        cluster,
        snr=np.vstack([cluster.snr, np.ones(rate_mbps.shape)]),
        carrier=np.append(cluster.carrier, np.full(n_outlets, -1)),
        data_mhz=np.append(cluster.data_mhz, data_mhz),
        can_mute=np.pad(cluster.can_mute, (0, n_outlets)),
        max_load=np.append(cluster.max_load, room),
        static_w=np.pad(cluster.static_w, (0, n_outlets)),
        dynamic_w=np.append(cluster.dynamic_w, dynamic_w),
        units=np.pad(cluster.units, ((0, 0), (0, n_outlets))),
    )
    return cluster, Patterns(
        block_diag(patterns.serving, np.eye(n_outlets, dtype=np.bool_)),
        np.append(patterns.band, band),
        np.hstack([patterns.factor, rate_mbps.T / data_mhz]),
    )

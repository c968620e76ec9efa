"""Ergodic rates under Rayleigh fading, for every pattern at once.

With s the mean SNRs, E log2(1 + SINR) of cell b at node k under pattern i is s[b, k] times

    F[k, i] = 1 / ln 2 * integral over z > 0 of  exp(-z) * prod over l in i of 1 / (1 + z s[l, k])

which does not depend on b. A trapezoid rule in ln z converges geometrically on it.
"""

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.errors import InputError
from geoplan.planning.coordination.cluster import Cluster, Patterns

_STEP = 0.5
#: The share of the integral that may be left off at each end.
_TAIL = 1e-7
#: Nodes times patterns. Each takes 8 bytes, in several copies.
MOST_RATES = 250_000_000


def every_pattern(cluster: Cluster) -> Patterns:
    """Return all the patterns of each carrier, which is a band."""
    n_nodes = len(cluster.demand_mbps)
    n_patterns = sum(2 ** int(n) for n in np.bincount(cluster.carrier[cluster.can_mute]) if n)
    if n_nodes * n_patterns > MOST_RATES:
        raise InputError(
            f"operate: {n_nodes:,} nodes x {n_patterns:,} patterns are too many to hold (the limit "
            f"is {MOST_RATES:,}). Raise operate.node_m."
        )
    serving, factor = [], []
    for carrier in np.unique(cluster.carrier):
        own = cluster.carrier == carrier
        z, weight = _quadrature(cluster, carrier, own & ~cluster.can_mute)
        cells = np.flatnonzero(own & cluster.can_mute)
        # The product splits into two halves, so the integrals are one matrix product a node.
        low, high = (_products(z, cluster.snr[half]) for half in np.array_split(cells, 2))
        factor.append(((high * weight[:, None]) @ low.swapaxes(1, 2)).reshape(len(weight), -1))
        serving.append(np.tile(own, (2 ** len(cells), 1)))
        serving[-1][:, cells] = np.arange(2 ** len(cells))[:, None] >> np.arange(len(cells)) & 1
    band = np.repeat(np.arange(len(serving)), [len(each) for each in serving])
    return Patterns(np.vstack(serving), band, np.hstack(factor))


def reuse_one(cluster: Cluster) -> Patterns:
    """Return the baseline: each cell has a band to itself, but all interfere, even asleep."""
    carriers, carrier = np.unique(cluster.carrier, return_inverse=True)
    factor = [_quadrature(cluster, k, cluster.carrier == k)[1].sum(axis=1) for k in carriers]
    cells = np.arange(len(carrier))
    return Patterns(cells[:, None] == cells, cells, np.array(factor)[carrier].T.copy())


def _quadrature(cluster: Cluster, carrier: int, always: Bools) -> tuple[Floats, Floats]:
    """Return z, and weights shaped (nodes, z) that hold the cells that are in every pattern."""
    others_snr = cluster.others_snr.get(carrier, cluster.snr[:0])
    least = _TAIL / (1 + cluster.snr.sum(axis=0) + others_snr.sum(axis=0)).max()
    z = np.exp(np.arange(np.log(least), np.log(-np.log(_TAIL)) + _STEP, _STEP))
    weight = np.tile(_STEP / np.log(2) * z * np.exp(-z), (cluster.snr.shape[1], 1))
    for snr in (*cluster.snr[always], *others_snr):
        weight /= 1 + snr[:, None] * z
    return z, weight


def _products(z: Floats, snr: Floats) -> Floats:
    """Return the product over each subset of some cells, shaped (nodes, subsets, z)."""
    products = np.ones((snr.shape[1], 1, len(z)))
    for own in snr:
        products = np.hstack([products, products / (1 + own[:, None, None] * z)])
    return products

"""Merges the regions' ranked works into one ranking, which the whole area's limits then cut."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Floats


class Rung(NamedTuple):
    """A work, with what it adds to the whole area's measure after those below it on its ladder."""

    work: int
    gain: float
    price: float = 1


class Ranked(NamedTuple):
    merit: float
    region: int
    rung: Rung


def in_order(ladders: Mapping[int, Sequence[Rung]]) -> list[Ranked]:
    """Return every rung by falling gain for its price. Each region's keep their order.

    A poor work that opens the way to good ones has the merit of them all together.

    >>> ladders = {0: [Rung(10, 1), Rung(11, 5)], 1: [Rung(20, 4), Rung(21, 2)]}
    >>> [(own.rung.work, own.merit) for own in in_order(ladders)]
    [(20, 4.0), (10, 3.0), (11, 3.0), (21, 2.0)]
    """
    from scipy.optimize import isotonic_regression  # slow to load, and most runs have no regions

    ranked: list[Ranked] = []
    for region, rungs in sorted(ladders.items()):
        if rungs:
            _, gain, price = np.array(rungs, float).T
            merits = isotonic_regression(gain / price, weights=price, increasing=False).x.tolist()
            ranked += [Ranked(own, region, rung) for own, rung in zip(merits, rungs, strict=True)]
    return sorted(ranked, key=lambda own: -own.merit)


def shared_out(first: float, last: float, gains: Sequence[float]) -> Floats:
    """Return the measure after each work, with the regions' gains scaled to end on the judge's.

    >>> shared_out(10, 16, [2, 1])
    array([14., 16.])
    """
    so_far = np.cumsum(np.maximum(gains, 1e-30))
    return np.asarray(first + (last - first) * so_far / so_far[-1:])

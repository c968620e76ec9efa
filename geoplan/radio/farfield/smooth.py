"""The far field of links that vary smoothly: their power, interpolated by polynomials."""

import numpy as np
from numpy.polynomial.polynomial import polyvander

from geoplan.compute.fastmath import larger, smaller
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, BLOCK_SIDE
from geoplan.radio.field_kernels import Sources

#: A cell cannot serve a square if another on its carrier beats it this many times all over.
_MARGIN = 2.0
_LANES = BLOCK // 4


class SmoothRule:
    """A `descent.Rule`. `carrier` is by channel."""

    #: Chebyshev's points. They take in a square's edges, where a far cell is strongest.
    samples = (1 - np.cos(np.linspace(0, np.pi, BLOCK_SIDE))) / 2
    least_widths = 2.25
    keeps_within = False

    def __init__(self, sources: Sources, carrier: Ints, follows_load: bool) -> None:
        self._sources, self._carrier = sources, carrier
        self.n_rows = len(carrier) * (1 + follows_load)

    def weights(self, positions: Floats) -> Floats:
        wanted, known = (polyvander(v - 0.5, BLOCK_SIDE - 1) for v in (positions, self.samples))
        return np.asarray(wanted @ np.linalg.inv(known))

    def deposit(
        self, far: Floats32, power_mw: Floats32, square: Ints, own: Ints, kept: Bools, level: int
    ) -> None:
        _deposit(far, power_mw, square, own, self._sources, self._carrier, kept)

    def far_mw(self, far: Floats32, near_mw: Floats32, block: Ints, own: Ints) -> Floats32:
        return far


@kernel
def _deposit(
    far_mw: Floats32,
    power_mw: Floats32,
    square: Ints,
    own: Ints,
    sources: Sources,
    carrier: Ints,
    kept: Bools,
) -> None:
    """Keep also the cells that may serve on their carrier; add the rest to their squares."""
    least_mw, most_mw = np.empty(_LANES, np.float32), np.empty(_LANES, np.float32)
    peak_mw, assured_mw = (
        np.empty(len(square)),
        np.zeros((square[-1] - square[0] + 1, len(carrier))),
    )
    channel, bias, activity = sources
    for pair in range(len(square)):
        row = power_mw[pair]
        for i in range(_LANES):
            a, b, c, d = row[i], row[i + _LANES], row[i + 2 * _LANES], row[i + 3 * _LANES]
            least_mw[i] = smaller(smaller(a, b), smaller(c, d))
            most_mw[i] = larger(larger(a, b), larger(c, d))
        lowest, highest = least_mw[0], most_mw[0]
        for i in range(1, _LANES):
            lowest, highest = smaller(lowest, least_mw[i]), larger(highest, most_mw[i])
        at = square[pair] - square[0], carrier[channel[own[pair]]]
        assured_mw[at] = max(assured_mw[at], lowest * bias[own[pair]])
        peak_mw[pair] = highest * bias[own[pair]]
    for pair in range(len(square)):
        k, n = channel[own[pair]], square[pair]
        kept[pair] |= _MARGIN * peak_mw[pair] >= assured_mw[n - square[0], carrier[k]]
        if kept[pair]:
            continue
        for i in range(BLOCK):
            far_mw[k, n, i] += power_mw[pair, i]
        if len(far_mw) > len(carrier):
            share = activity[own[pair]]
            for i in range(BLOCK):
                far_mw[len(carrier) + k, n, i] += share * power_mw[pair, i]

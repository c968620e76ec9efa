"""The far field of links that vary from pixel to pixel, as under shadowing or over terrain.

Their power cannot be interpolated: a hilltop's would spill into the valley. But what shades a
place from far cells shades it from near ones too. So the far cells' sum is held as a multiple of a
*yardstick*, the noise and the near cells but for the strongest few, which is exact on every pixel.
Cells are far, the weakest first, only while together they are a small share of the interference.
"""

import numpy as np

from geoplan.compute.fastmath import f32, larger, log2, smaller
from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, BLOCK_SIDE
from geoplan.radio.field_kernels import Sources

#: The share of the interference that may be far in the smallest squares, and how it falls as they
#: double.
_SHARE, _FALL = 0.08, 0.6
#: A cell cannot serve a square if, at every sample, another beats it this many times.
_MARGIN = 4.0
#: A mast's own sectors say nothing of what is far.
_N_STRONGEST = 3
#: Cells are sorted by their shares into bins of half an octave.
_N_BINS = 64


class RoughRule:
    """A `descent.Rule`. `carrier` and `noise_mw` are by channel."""

    samples = np.linspace(0, 1, BLOCK_SIDE)
    least_widths = 0.5
    keeps_within = True

    def __init__(
        self, sources: Sources, carrier: Ints, follows_load: bool, noise_mw: Floats32
    ) -> None:
        self._sources, self._carrier, self._noise_mw = sources, carrier, noise_mw
        self.n_rows = len(carrier) * (1 + follows_load)

    def weights(self, positions: Floats) -> Floats:
        return (1 - abs(positions[:, None] - self.samples) * (BLOCK_SIDE - 1)).clip(min=0)

    def deposit(
        self, far: Floats32, power_mw: Floats32, square: Ints, own: Ints, kept: Bools, level: int
    ) -> None:
        run, at = np.s_[:, square[0] : square[-1] + 1], square - square[0]
        channel, bias, activity = Sources._make(column[own] for column in self._sources)
        shape = (-1, len(self._carrier), at[-1] + 1, BLOCK)
        ranked = self._ranked(power_mw, at, channel, np.ones_like(kept), shape[2])
        far_mw = far[run].reshape(shape) * ranked[-1]
        heard_mw = ranked[1:].sum(axis=0) + far_mw[0]
        share, is_rival = _shares(power_mw, at, channel, bias, self._carrier, heard_mw)
        kept |= is_rival
        left = _SHARE * _FALL ** (level - 1) - (far_mw[0] / heard_mw).mean(axis=-1)
        _deposit(far_mw, power_mw, at, channel, activity, share, left, kept)
        far_mw /= self._ranked(power_mw, at, channel, kept, shape[2])[-1]
        far[run] = far_mw.reshape(far[run].shape)

    def far_mw(self, far: Floats32, near_mw: Floats32, block: Ints, own: Ints) -> Floats32:
        every, n_blocks = np.ones(len(own), np.bool_), far.shape[1]
        ranked = self._ranked(near_mw, block, self._sources.channel[own], every, n_blocks)
        return np.asarray((far.reshape(-1, *ranked.shape[1:]) * ranked[-1]).reshape(far.shape))

    def _ranked(
        self, power_mw: Floats32, at: Ints, channel: Ints, counts: Bools, n_squares: int
    ) -> Floats32:
        """Return the strongest powers and then the yardstick, each (channels, squares, 64)."""
        ranked = np.zeros((_N_STRONGEST + 1, len(self._carrier), n_squares, BLOCK), np.float32)
        ranked[-1] = self._noise_mw[:, None, None]
        _rank(ranked, power_mw, at, channel, counts)
        return ranked


@kernel
def _rank(ranked: Floats32, power_mw: Floats32, at: Ints, channel: Ints, counts: Bools) -> None:
    passed, last = np.empty(BLOCK, np.float32), len(ranked) - 1
    for pair in range(len(at)):
        if not counts[pair]:
            continue
        k, n = channel[pair], at[pair]
        for i in range(BLOCK):
            passed[i] = power_mw[pair, i]
        for place in range(last):
            for i in range(BLOCK):
                held, new = ranked[place, k, n, i], passed[i]
                ranked[place, k, n, i], passed[i] = larger(held, new), smaller(held, new)
        for i in range(BLOCK):
            ranked[last, k, n, i] += passed[i]


@kernel
def _shares(
    power_mw: Floats32, at: Ints, channel: Ints, bias: Floats32, carrier: Ints, heard_mw: Floats32
) -> tuple[Floats32, Bools]:
    """Return each pair's share of the interference, as a root mean square, and if it may serve."""
    best_mw = np.zeros(heard_mw.shape, np.float32)
    for pair in range(len(at)):
        own, n, own_bias = carrier[channel[pair]], at[pair], bias[pair]
        for i in range(BLOCK):
            best_mw[own, n, i] = larger(best_mw[own, n, i], own_bias * power_mw[pair, i])
    share, is_rival = np.empty(len(at), np.float32), np.empty(len(at), np.bool_)
    for pair in range(len(at)):
        k, n, lifted = channel[pair], at[pair], f32(_MARGIN) * bias[pair]
        own, squares, n_close = carrier[k], f32(0), f32(0)
        for i in range(BLOCK):
            ratio = larger(power_mw[pair, i] / heard_mw[k, n, i], f32(1e-12))
            squares += ratio * ratio
            n_close += f32(lifted * power_mw[pair, i] >= best_mw[own, n, i])
        share[pair], is_rival[pair] = np.sqrt(squares / f32(BLOCK)), n_close > 0
    return share, is_rival


@kernel
def _deposit(
    far_mw: Floats32,
    power_mw: Floats32,
    at: Ints,
    channel: Ints,
    activity: Floats32,
    share: Floats32,
    left: Floats32,
    kept: Bools,
) -> None:
    """Add the weakest pairs to their squares, up to the shares that are `left`. Keep the rest."""
    weaker = np.zeros((left.shape[0], left.shape[1], _N_BINS), np.float32)
    bins = np.empty(len(at), np.int64)
    for pair in range(len(at)):
        bins[pair] = int(smaller(larger(f32(-2) * log2(share[pair]), f32(0)), f32(_N_BINS - 1)))
        weaker[channel[pair], at[pair], bins[pair]] += f32(0) if kept[pair] else share[pair]
    for k in range(left.shape[0]):
        for n in range(left.shape[1]):
            for own in range(_N_BINS - 1, 0, -1):
                weaker[k, n, own - 1] += weaker[k, n, own]
    for pair in range(len(at)):
        k, n = channel[pair], at[pair]
        kept[pair] |= weaker[k, n, bins[pair]] > left[k, n]
        for row in range(0 if kept[pair] else len(far_mw)):
            weight = activity[pair] if row else f32(1)
            for i in range(BLOCK):
                far_mw[row, k, n, i] += weight * power_mw[pair, i]

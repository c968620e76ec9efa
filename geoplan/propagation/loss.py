"""Path loss as parts that can be put together, for whatever is not a few straight lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geoplan.compute.fastmath import OCTAVES_PER_DB, exp2, f32, log2, smaller
from geoplan.compute.jit import kernel
from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK, Points
from geoplan.propagation.pathloss import Law

#: A curve's steps, in octaves of squared distance from 1 m. They cost under 0.003 dB at a kink.
_OCTAVES, _STEPS_PER_OCTAVE = 42, 256
#: So few that their arrays stay in the cache.
_CURVES_AT_ONCE = 8
#: A law's curves, by tier, height and frequency.
Curves = dict[bytes, Floats32]


class Loss(Protocol):
    """The loss between isotropic antennas, bound to a set of cells."""

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        """Return a new array of the loss from `cells[p]` over `blocks[p]`, shaped (pairs, 64).

        A value may depend on its cell and its point alone. Several threads call at once.
        """


class CurveLoss:
    """Any law of distance, tabulated once for each tier, height and frequency.

    `known` holds the curves that this law already has, and takes the rest.
    """

    def __init__(
        self, cells: Cells, law_of: Callable[[Cells], Law], known: Curves | None = None
    ) -> None:
        known = {} if known is None else known
        kinds = np.column_stack([cells.is_small, cells.height_m, cells.frequency_mhz])
        kinds, first, self._kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        distance_m = np.exp2(np.arange(_OCTAVES * _STEPS_PER_OCTAVE + 2) / _STEPS_PER_OCTAVE / 2)
        self._cells, self._curves_db = cells, np.empty((len(kinds), len(distance_m)), np.float32)
        keys = list(map(bytes, kinds))
        new = [n for n, key in enumerate(keys) if key not in known]

        def tabulate(some: list[int]) -> None:
            self._curves_db[some] = law_of(cells.take(first[some])).loss_db(distance_m[:, None]).T

        parallel_map(tabulate, [new[part] for part in slices(len(new), _CURVES_AT_ONCE)])
        for key, curve_db in zip(keys, self._curves_db, strict=True):
            curve_db[:] = known.setdefault(key, curve_db)

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        east_m = points.origin_x_m[blocks] - self._cells.x_m[cells]
        north_m = points.origin_y_m[blocks] - self._cells.y_m[cells]
        offsets_m = points.offset_x_m, points.offset_y_m
        return _look_up(self._curves_db, self._kind[cells], east_m, north_m, *offsets_m, blocks)


@dataclass(frozen=True)
class EitherLoss:
    """One loss for the cells that are marked, and another for the rest."""

    is_first: Bools
    first: Loss
    second: Loss

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        loss_db, is_first = np.empty((len(cells), BLOCK), np.float32), self.is_first[cells]
        for loss, own in ((self.first, is_first), (self.second, ~is_first)):
            if own.any():
                loss_db[own] = loss.loss_db(points, cells[own], blocks[own])
        return loss_db


@dataclass(frozen=True)
class Attenuation:
    """A loss, as an effect on the links of some of its cells."""

    loss: Loss
    applies: Bools

    def apply(self, power_mw: Floats32, points: Points, cells: Ints, blocks: Ints) -> None:
        if len(pairs := np.flatnonzero(self.applies[cells])):
            _attenuate(power_mw, pairs, self.loss.loss_db(points, cells[pairs], blocks[pairs]))


def is_of_distance(effect: object) -> bool:
    return isinstance(effect, Attenuation) and isinstance(effect.loss, CurveLoss)


@kernel
def _look_up(
    curves_db: Floats32,
    kind: Ints,
    east_m: Floats,
    north_m: Floats,
    offset_x_m: Floats32,
    offset_y_m: Floats32,
    blocks: Ints,
) -> Floats32:
    loss_db, step = np.empty((len(blocks), BLOCK), np.float32), np.empty(BLOCK, np.float32)
    for pair, block in enumerate(blocks):
        east, north, curve_db = f32(east_m[pair]), f32(north_m[pair]), curves_db[kind[pair]]
        for i in range(BLOCK):
            dx, dy = east + offset_x_m[block, i], north + offset_y_m[block, i]
            squared = dx * dx + dy * dy
            octave = smaller(log2(squared if squared > 1 else f32(1)), f32(_OCTAVES))
            step[i] = octave * f32(_STEPS_PER_OCTAVE)
        for i in range(BLOCK):
            at = np.uint32(step[i])
            below_db = curve_db[at]
            loss_db[pair, i] = below_db + (step[i] - f32(at)) * (curve_db[at + 1] - below_db)
    return loss_db


@kernel
def _attenuate(power_mw: Floats32, pairs: Ints, loss_db: Floats32) -> None:
    for n, pair in enumerate(pairs):
        for i in range(BLOCK):
            power_mw[pair, i] *= exp2(f32(-OCTAVES_PER_DB) * loss_db[n, i])

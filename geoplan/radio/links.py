"""The one source of received power. Every planner asks here, so each works with every model."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import Points
from geoplan.propagation import formula
from geoplan.propagation.antenna import Elevation
from geoplan.propagation.loss import is_of_distance
from geoplan.propagation.pathloss import LogDistance

#: Pairs of cell and block to ask for at once: their powers then fit a core's cache.
PAIRS_PER_CALL = 4096


class Links(Protocol):
    """A propagation model bound to a set of cells, built or merely proposed."""

    @property
    def cells(self) -> Cells: ...

    @property
    def is_smooth(self) -> bool:
        """Whether power far from a cell can be interpolated between a few points."""

    def received_mw(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        """Return the power from `cells[p]` at the points of `blocks[p]`, shaped (pairs, 64).

        A value may depend on its cell and its point alone. Several threads call at once.
        """

    def antenna_gain(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        """Return the part of that which is the antenna's gain, as a share of its peak."""


class Effect(Protocol):
    """Something that scales the power of links."""

    def apply(self, power_mw: Floats32, points: Points, cells: Ints, blocks: Ints) -> None:
        """Scale, in place, the power from `cells[p]` over `blocks[p]`."""


class FormulaLinks:
    """Links by a law of distance and the cells' antennas, then by any further effects.

    Built-in sectors are flat unless an `elevation` is given.
    """

    def __init__(
        self,
        cells: Cells,
        law: LogDistance,
        *,
        extra_loss_db: Floats | float = 0,
        elevation: Elevation | None = None,
        antennas: Effect | None = None,
        effects: Sequence[Effect] = (),
    ) -> None:
        self.cells = cells
        self.is_smooth = not antennas and all(map(is_of_distance, effects))
        self._elevation = elevation or Elevation()
        self._terms = formula.coefficients(
            cells, law, extra_loss_db=extra_loss_db, elevation=elevation
        )
        self._antennas = [antennas] if antennas else []
        self._effects = [*self._antennas, *effects]

    def received_mw(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        return self._evaluate(self._terms, self._effects, points, cells, blocks)

    def antenna_gain(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        return self._evaluate(self._antenna_terms, self._antennas, points, cells, blocks)

    @cached_property
    def _antenna_terms(self) -> Floats32:
        return formula.antennas_alone(self._terms)

    def _evaluate(
        self, terms: Floats32, effects: Sequence[Effect], points: Points, cells: Ints, blocks: Ints
    ) -> Floats32:
        power_mw = formula.received_mw(
            self.cells.x_m,
            self.cells.y_m,
            terms,
            points.arrays,
            self._elevation.ground_m(points, blocks),
            cells,
            blocks,
        )
        for effect in effects:
            effect.apply(power_mw, points, cells, blocks)
        return power_mw


def received_over_mw(links: Links, points: Points, cells: Ints, blocks: Ints) -> Floats32:
    """Return the power from every cell over every block, shaped (blocks, cells, 64)."""
    power_mw = links.received_mw(points, np.tile(cells, len(blocks)), np.repeat(blocks, len(cells)))
    return power_mw.reshape(len(blocks), len(cells), power_mw.shape[1])


def received_at_mw(links: Links, cells: Ints, x_m: Floats, y_m: Floats) -> Floats32:
    """Return the power from every cell at every point, shaped (cells, points)."""
    points = Points.scattered(x_m, y_m)
    power_mw = received_over_mw(links, points, cells, np.arange(points.n_blocks))
    return power_mw.swapaxes(0, 1).reshape(len(cells), points.offset_x_m.size)[:, : len(x_m)]

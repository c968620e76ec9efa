"""Adds cells to the channels of many blocks: on this machine's threads, or on a cluster."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan.compute.cluster import has_cluster, spread
from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Floats32, Ints
from geoplan.model.grid import PixelPoints, Points
from geoplan.radio.farfield.descent import Rule, split_far
from geoplan.radio.field_kernels import Channels, Sources, fold
from geoplan.radio.links import Links
from geoplan.radio.pairs import Pairs


@dataclass(frozen=True)
class Folding:
    """Some cells of the links, their slots, and any rule by which the distant ones are summed."""

    links: Links
    cells: Ints
    slots: Ints
    sources: Sources
    rule: Rule | None

    def into(self, field: Channels, points: Points, blocks: Ints, description: str | None) -> None:
        pairs = Pairs.every(len(self.cells), len(blocks))
        far = np.empty((0, len(blocks), 0), np.float32)
        if self.rule and isinstance(points, PixelPoints):
            pairs, far = split_far(self.links, points.take(blocks), self.cells, self.rule)
        positions, numbers = np.arange(len(self.cells)), np.arange(len(blocks))
        runs = pairs.runs()

        def add(run: tuple[int, int]) -> None:
            own, at = pairs.between(*run, positions, numbers)
            some = slice(*run)
            self._add(field, points, blocks[some], own, at - run[0], far[:, some])

        # Smooth links are quicker to compute than to send.
        if not has_cluster() or self.links.is_smooth or not isinstance(points, PixelPoints):
            parallel_map(add, runs, description)
            return
        parts = [slice(*run) for run in runs]
        pieces = [_Piece.of(field, points, blocks[p], pairs.of_blocks(p), far[:, p]) for p in parts]
        for part, found in zip(parts, spread(self._added, pieces, description), strict=True):
            for whole, piece in zip(field, found, strict=True):
                whole[blocks[part]] = piece

    def _added(self, piece: "_Piece") -> Channels:
        every = np.arange(piece.points.n_blocks)
        self._add(piece.field, piece.points, every, *piece.pairs.listed(), piece.far)
        return piece.field

    def _add(
        self, field: Channels, points: Points, blocks: Ints, own: Ints, at: Ints, far: Floats32
    ) -> None:
        """Add `cells[own[p]]` to `blocks[at[p]]`, and the far cells to all the blocks."""
        power_mw = self.links.received_mw(points, self.cells[own], blocks[at])
        fold(field, power_mw, blocks[at], self.slots[own], self.sources)
        if self.rule:
            n_channels = field.slot.shape[1]
            far_mw = self.rule.far_mw(far, power_mw, at, own).swapaxes(0, 1)
            field.interference_mw[blocks] += far_mw[:, :n_channels]
            if field.active_mw.size:
                field.active_mw[blocks] += far_mw[:, n_channels:]


@dataclass(frozen=True)
class _Piece:
    """A few blocks, with all that a worker needs of them."""

    field: Channels
    points: Points
    pairs: Pairs
    far: Floats32

    @classmethod
    def of(cls, field: Channels, points: Points, blocks: Ints, pairs: Pairs, far: Floats32) -> Self:
        return cls(Channels._make(own[blocks] for own in field), points.take(blocks), pairs, far)

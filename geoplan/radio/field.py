"""The signal field: who serves each point, how strongly, and against what interference."""

import copy
from typing import Self

import numpy as np

from geoplan.compute.cluster import has_cluster, spread
from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, PixelPoints, Points
from geoplan.model.units import from_db, to_db
from geoplan.radio import field_kernels as kernels
from geoplan.radio.farfield import split_far
from geoplan.radio.links import PAIRS_PER_CALL, Links, received_over_mw
from geoplan.radio.pairs import Pairs
from geoplan.radio.receiver import DATA_SHARE, Receiver
from geoplan.radio.sums import tally

#: With more pairs of cell and block than this, distant cells are summed on coarse grids.
_MOST_EXACT_PAIRS, _LEAST_FAR_CELLS = 100_000, 30


class SignalField:
    """The field of those cells of `links` that are on. At least one must be.

    Each cell that is switched on takes the next *slot*; `cell_at[slot]` is its index in `links`.
    Per-cell results are indexed by slot, so that their size follows the network and not the
    number of candidates.
    """

    def __init__(self, links: Links, points: Points, receiver: Receiver, on: Ints) -> None:
        cells = links.cells
        self.links, self.points = links, points
        frequencies, self.carrier = np.unique(cells.frequency_mhz, return_inverse=True)
        self.bias = from_db(cells.bias_db).astype(np.float32)
        self.noise_mw = from_db(receiver.noise_dbm(cells.bandwidth_mhz)).astype(np.float32)
        self.data_mhz = DATA_SHARE * cells.bandwidth_mhz
        self.ceiling = np.float32(receiver.max_spectral_efficiency)
        self._blocks = np.arange(points.n_blocks)
        self.cell_at = np.empty(0, np.int64)
        self.is_on = np.empty(0, np.bool_)

        def zeros(*shape: int) -> Floats32:
            return np.zeros((*shape, points.n_blocks, BLOCK), np.float32)

        n = len(frequencies)
        self.carriers = kernels.Carriers(zeros(n).view(np.int32), zeros(n), zeros(n), zeros(n))
        self.service = kernels.Service(
            zeros().view(np.int32), zeros().view(np.int32), zeros(), zeros(), zeros(), zeros()
        )
        self.add(on, description="Computing signal")

    def add(
        self, cells: Ints, *, blocks: Ints | None = None, description: str | None = None
    ) -> None:
        """Switch cells on, in one pass over the points, or over some of their blocks."""
        slots = len(self.cell_at) + np.arange(len(cells))
        self.cell_at = np.concatenate([self.cell_at, cells])
        self.is_on = np.concatenate([self.is_on, np.ones(len(cells), np.bool_)])
        self._fold(slots, self._blocks if blocks is None else blocks, description)
        self._attach(blocks)

    def remove(self, cell: int) -> None:
        """Switch a cell off. Its slot stays, empty."""
        slot = int(np.flatnonzero((self.cell_at == cell) & self.is_on)[0])
        self.is_on[slot] = False

        def subtract(blocks: Ints) -> Ints:
            power_mw = received_over_mw(self.links, self.points, np.array([cell]), blocks)
            carrier = self.carrier[cell]
            return blocks[kernels.subtract(self.carriers, power_mw, blocks, slot, carrier)]

        rebuild = np.concatenate(parallel_map(subtract, self._chunks()))
        for array in self.carriers:
            array[:, rebuild] = 0
        self._fold(np.flatnonzero(self.is_on), rebuild)
        self._attach()

    def copy(self) -> Self:
        """Return a field that can be changed without changing this one."""
        twin = copy.copy(self)
        twin.is_on = self.is_on.copy()
        twin.carriers, twin.service = copy.deepcopy((self.carriers, self.service))
        return twin

    def sums(self, users: Floats32, blocks: Ints | None = None) -> Floats:
        """Return per-cell sums, (slots, scenarios, 3), of users shaped (scenarios, blocks, 64)."""
        parts = parallel_map(
            lambda some: tally(self.service, users, some, len(self.cell_at)), self._chunks(blocks)
        )
        return np.asarray(np.sum(parts, axis=0))

    def server(self) -> Ints:
        """Return the index in `links` of the cell that serves each point."""
        return self.cell_at[self.service.slot]

    def rx_power_dbm(self) -> Floats:
        return to_db(self.service.signal_mw)

    def sinr_db(self) -> Floats:
        return to_db(self.service.signal_mw / self.service.unwanted_mw)

    def path_loss_db(self) -> Floats:
        """Return the loss from the serving cell, with shadowing but without its antenna."""
        loss_db = np.empty(self.service.slot.shape)

        def fill(blocks: Ints) -> None:
            slots, n_slots = self.service.slot[blocks], len(self.cell_at)
            pairs, pair = np.unique(blocks[:, None] * n_slots + slots, return_inverse=True)
            gain = self.links.antenna_gain(
                self.points, self.cell_at[pairs % n_slots], pairs // n_slots
            )
            sent_dbm = self.links.cells.eirp_dbm[self.cell_at[slots]]
            loss_db[blocks] = sent_dbm + to_db(
                gain[pair, np.arange(BLOCK)] / self.service.signal_mw[blocks]
            )

        parallel_map(fill, self._chunks())
        return loss_db

    def _chunks(self, blocks: Ints | None = None) -> list[Ints]:
        blocks = self._blocks if blocks is None else blocks
        return [blocks[part] for part in slices(len(blocks), PAIRS_PER_CALL // 2)] or [blocks]

    def _fold(self, slots: Ints, blocks: Ints, description: str | None = None) -> None:
        cells, points = self.cell_at[slots], self.points
        carrier, bias = self.carrier[self.cell_at], self.bias[self.cell_at]
        if has_cluster() and not self.links.is_smooth and len(cells) * len(blocks) > PAIRS_PER_CALL:
            self._fold_remotely(slots, blocks, description)
            return
        pairs = Pairs.every(len(cells), len(blocks))
        is_large = len(cells) >= _LEAST_FAR_CELLS and len(cells) * len(blocks) > _MOST_EXACT_PAIRS
        if is_large and self.links.is_smooth and isinstance(points, PixelPoints):
            pairs, far_mw = split_far(
                self.links, points.take(blocks), cells, self.carrier, self.bias
            )
            self.carriers.interference_mw[:, blocks] += far_mw

        def fold(run: tuple[int, int]) -> None:
            slot, block = pairs.between(*run, slots, blocks)
            power_mw = self.links.received_mw(points, self.cell_at[slot], block)
            kernels.fold(self.carriers, power_mw, block, slot, carrier, bias)

        parallel_map(fold, pairs.runs(), description)

    def _fold_remotely(self, slots: Ints, blocks: Ints, description: str | None) -> None:
        """Send each worker a few blocks of the field, to add the cells to."""
        links, cells = self.links, self.cell_at[slots]
        carrier, bias = self.carrier[self.cell_at], self.bias[self.cell_at]

        def fold(piece: tuple[Points, kernels.Carriers]) -> kernels.Carriers:
            points, field = piece
            own, block = Pairs.every(len(cells), points.n_blocks).listed()
            power_mw = links.received_mw(points, cells[own], block)
            kernels.fold(field, power_mw, block, slots[own], carrier, bias)
            return field

        parts = [blocks[part] for part in slices(len(blocks), PAIRS_PER_CALL // len(cells))]
        pieces = [
            (
                self.points.take(part),
                kernels.Carriers._make(v.take(part, axis=1) for v in self.carriers),
            )
            for part in parts
        ]
        for part, field in zip(parts, spread(fold, pieces, description), strict=True):
            for whole, piece in zip(self.carriers, field, strict=True):
                whole[:, part] = piece

    def _attach(self, blocks: Ints | None = None) -> None:
        noise_mw = self.noise_mw[self.cell_at]
        parallel_map(
            lambda some: kernels.attach(self.carriers, self.service, some, noise_mw, self.ceiling),
            self._chunks(blocks),
        )

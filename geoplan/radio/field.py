"""The signal field: who serves each point, how strongly, and against what interference."""

import copy
from typing import Self

import numpy as np

from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, Points
from geoplan.model.units import from_db, to_db
from geoplan.radio import field_kernels as kernels
from geoplan.radio.links import PAIRS_PER_CALL, Links, received_over_mw
from geoplan.radio.receiver import DATA_SHARE, Receiver
from geoplan.radio.sums import tally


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

    def add(self, cells: Ints, *, description: str | None = None) -> None:
        """Switch cells on, in one pass over the points."""
        slots = len(self.cell_at) + np.arange(len(cells))
        self.cell_at = np.concatenate([self.cell_at, cells])
        self.is_on = np.concatenate([self.is_on, np.ones(len(cells), np.bool_)])
        self._fold(slots, np.arange(self.points.n_blocks), description)
        self._attach()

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

    def sums(self, users: Floats32) -> Floats:
        """Return per-cell sums, (slots, scenarios, 3), of users shaped (scenarios, blocks, 64)."""
        parts = parallel_map(
            lambda blocks: tally(self.service, users, blocks, len(self.cell_at)),
            self._chunks(),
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

    def _chunks(self) -> list[Ints]:
        blocks = np.arange(self.points.n_blocks)
        return [blocks[part] for part in slices(len(blocks), PAIRS_PER_CALL // 4)]

    def _fold(self, slots: Ints, blocks: Ints, description: str | None = None) -> None:
        cells = self.cell_at[slots]
        carrier, bias = self.carrier[cells], self.bias[cells]

        def fold(part: slice) -> None:
            power_mw = received_over_mw(self.links, self.points, cells, blocks[part])
            kernels.fold(self.carriers, power_mw, blocks[part], slots, carrier, bias)

        parallel_map(fold, slices(len(blocks), PAIRS_PER_CALL // max(len(cells), 1)), description)

    def _attach(self) -> None:
        noise_mw = self.noise_mw[self.cell_at]
        parallel_map(
            lambda blocks: kernels.attach(
                self.carriers, self.service, blocks, noise_mw, self.ceiling
            ),
            self._chunks(),
        )

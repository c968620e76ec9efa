"""What a phone would show at each point of a field."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, Ints32
from geoplan.model.channels import SUBCARRIERS_PER_BLOCK
from geoplan.model.grid import BLOCK
from geoplan.model.units import from_db, to_db
from geoplan.radio import radios
from geoplan.radio.field import SignalField
from geoplan.radio.service import Service

OUTDOORS, INDOORS = 0, 1
#: Of a resource block's subcarriers, those that carry reference signals whatever the load.
_REFERENCE_SUBCARRIERS = 2


class Signals:
    """The link on each layer, in a run of blocks. Arrays are (blocks, layers, 64), and ratios."""

    def __init__(self, field: SignalField, blocks: slice = slice(None)) -> None:
        self._field, self._blocks = field, blocks
        self.service = Service._make(array[blocks] for array in field.service)
        self._slot = self.service.slot.astype(np.intp)

    def of_server(self, by_slot: NDArray[Any]) -> Floats32:
        return by_slot.astype(np.float32).take(self._slot)

    def on_best(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return values on the layer with the highest RSRP, shaped (blocks, 64)."""
        if values.shape[1] == 1:
            return values[:, 0]
        return np.take_along_axis(values, self._best, axis=1)[:, 0]

    @cached_property
    def cell(self) -> Ints:
        """The server's index in the links, whether or not it is usable."""
        return self._field.cell_at[self._slot]

    @cached_property
    def is_heard(self) -> Bools:
        """Whether there is any signal at all."""
        field = self._field
        least_dbm = field.links.cells.eirp_dbm[field.cell_at] - field.model.max_loss_db
        return self.service.signal_mw > self.of_server(from_db(least_dbm))

    @property
    def server(self) -> Ints32:
        """The serving slot, or -1 where there is no service even outdoors."""
        return np.where(self.service.efficiency[:, :, OUTDOORS] > 0, self.service.slot, -1)

    def rsrp_mw(self, place: int = OUTDOORS) -> Floats32:
        subcarriers = self._field.links.cells.subcarriers[self._field.cell_at]
        return self.service.signal_mw / self.of_server(subcarriers * self._loss(place))

    def sinr(self, place: int = OUTDOORS) -> Floats32:
        noise_mw = self.of_server(self._field.radios.table[radios.NOISE_MW] * self._loss(place))
        return self.service.signal_mw / (self.service.interference_mw + noise_mw)

    def rate_mbps(self, airtime: Floats, place: int = OUTDOORS) -> Floats32:
        """Return each link's rate on a share of its cell's airtime, which is given by slot."""
        own_mhz = self._field.radios.table[radios.DATA_MHZ] * airtime
        return self.service.efficiency[:, :, place] * self.of_server(own_mhz)

    def rsrq(self) -> Floats32:
        """Return RSRP over the power in one resource block, outdoors."""
        field, service, table = self._field, self.service, self._field.radios.table
        by_channel = (field.channels.signal_mw + field.channels.interference_mw)[self._blocks]
        in_channel = np.einsum("kj,bji->bki", field.spectrum.overlap, by_channel)
        full_mw = np.take_along_axis(in_channel, service.channel.astype(np.intp), axis=1)
        active_mw = service.interference_mw + service.signal_mw * self.of_server(field.activity)
        whole_mw = _REFERENCE_SUBCARRIERS * full_mw
        whole_mw += (SUBCARRIERS_PER_BLOCK - _REFERENCE_SUBCARRIERS) * active_mw
        whole_mw += SUBCARRIERS_PER_BLOCK * self.of_server(table[radios.NOISE_MW])
        return np.asarray(service.signal_mw / whole_mw)

    def path_loss_db(self) -> Floats:
        """Return the loss from the best layer's server, with shadowing but without its antenna."""
        field, links = self._field, self._field.links
        cell, signal_mw = self.on_best(self.cell), self.on_best(self.service.signal_mw)
        every, n_cells = np.arange(field.points.n_blocks)[self._blocks], len(links.cells)

        def loss_db(some: Ints) -> Floats:
            pairs, pair = np.unique(every[some, None] * n_cells + cell[some], return_inverse=True)
            gain = links.antenna_gain(field.points, pairs % n_cells, pairs // n_cells)
            passed = signal_mw[some] / gain[pair, np.arange(BLOCK)].astype(float)
            return np.asarray(links.cells.eirp_dbm[cell[some]] - to_db(passed))

        return np.concatenate(parallel_map(loss_db, field.chunks(np.arange(len(cell)))))

    @cached_property
    def _best(self) -> Ints:
        return np.asarray(self.rsrp_mw().argmax(axis=1, keepdims=True))

    def _loss(self, place: int) -> Floats32 | float:
        return self._field.radios.table[radios.ENTRY_LOSS] if place == INDOORS else 1

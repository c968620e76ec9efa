"""Where each cell's traffic comes from, as sparse matrices of pixels by cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Floats32, Ints
from geoplan.radio.field import SignalField
from geoplan.radio.sharing import traffic_shares


class Footprints(NamedTuple):
    """What 1 Mbit/s at each pixel of some blocks brings each cell, at the present loads."""

    #: In the flattened (blocks, 64) arrays.
    pixels: slice
    #: For outdoors and then indoors: the share of the pixel's users who are there, the share of
    #: their traffic that goes to each cell, and the load that this puts on it.
    places: list[tuple[Floats32, sparse.csr_array, sparse.csr_array]]

    @property
    def traffic(self) -> sparse.csr_array:
        return sum(scaled(traffic, users) for users, traffic, _ in self.places)

    @property
    def load(self) -> sparse.csr_array:
        return sum(scaled(load, users) for users, _, load in self.places)


def footprints(field: SignalField) -> Iterator[Footprints]:
    """Yield the footprints a run of blocks at a time, so that a large area's are never whole."""
    for blocks in field.chunks():
        yield _of_blocks(field, blocks)


def scaled(matrix: sparse.csr_array, by_row: Floats32) -> sparse.csr_array:
    values = matrix.data * np.repeat(by_row, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def _of_blocks(field: SignalField, blocks: Ints) -> Footprints:
    slot, indoor = field.service.slot[blocks], field.indoor_share[blocks].ravel()
    shares = traffic_shares(field.service, field.radios, blocks)
    rate_mbps = field.service.efficiency[blocks] * field.data_mhz[field.cell_at][slot][:, :, None]
    airtimes = (shares / np.maximum(rate_mbps, 1e-9)).astype(np.float32)

    def matrix(values: Floats32) -> sparse.csr_array:
        by_pixel = (each.swapaxes(1, 2).flatten() for each in (values, slot))
        starts = np.arange(0, slot.size + 1, slot.shape[1], dtype=np.int32)
        return sparse.csr_array((*by_pixel, starts), (len(indoor), len(field.cell_at)))

    places = [
        (
            indoor if place else 1 - indoor,
            matrix(shares[:, :, place]),
            matrix(airtimes[:, :, place]),
        )
        for place in range(shares.shape[2])
    ]
    first = blocks[0] * slot.shape[2]
    return Footprints(slice(first, first + len(indoor)), places)

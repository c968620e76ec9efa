"""How cells lie in the spectrum: who interferes with whom, and who competes to serve."""

from typing import NamedTuple, Self

import numpy as np

from geoplan.model.arrays import Floats, Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import CarrierRule


class Spectrum(NamedTuple):
    """A *channel* is a centre and a width, and a *carrier* is the channels with one centre.

    A user has one server on each *layer*. Under shared carriers each carrier is a layer. Otherwise
    all are one layer, and a channel is its centre alone.
    """

    #: By cell.
    channel: Ints
    #: By channel.
    carrier: Ints
    layer: Ints
    #: The share of the power on the column's channel that falls in the row's.
    overlap: Floats32
    #: By carrier.
    frequency_mhz: Floats

    @classmethod
    def of(cls, cells: Cells, rule: CarrierRule) -> Self:
        is_shared = rule == "shared"
        # Complex numbers sort as pairs do, and far faster than rows.
        channels, channel = np.unique(
            cells.frequency_mhz + 1j * cells.bandwidth_mhz * is_shared, return_inverse=True
        )
        frequency_mhz, carrier = np.unique(channels.real, return_inverse=True)
        overlap = np.eye(len(channels))
        if is_shared:
            low, high = channels.real - channels.imag / 2, channels.real + channels.imag / 2
            common_mhz = np.minimum.outer(high, high) - np.maximum.outer(low, low)
            overlap = common_mhz.round(6).clip(min=0) / channels.imag
        return cls(channel, carrier, carrier * is_shared, overlap.astype(np.float32), frequency_mhz)

    @property
    def n_layers(self) -> int:
        return int(self.layer.max()) + 1

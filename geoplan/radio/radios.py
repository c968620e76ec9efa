"""What a kernel needs to know of the cell that serves a point: a table with a column by slot."""

from typing import NamedTuple, Self

import numpy as np

from geoplan.compute.fastmath import f32
from geoplan.compute.jit import inlined
from geoplan.model.arrays import Bools, Floats32, Ints32
from geoplan.model.grid import BLOCK
from geoplan.radio.rates import spectral_efficiency

#: The rows that give a link's efficiency: its noise, the signal that it must exceed, the loss into
#: a building as a ratio, and its rate law.
NOISE_MW, LEAST_MW, ENTRY_LOSS, SLOPE, GAIN, PEAK = range(6)
#: Those that share out traffic: log2 of its weight, and the airtime that one more user would get.
DATA_MHZ, LOG_WEIGHT, FREE_SHARE = range(6, 9)
ACTIVITY, N_ROWS = 9, 10


class Radios(NamedTuple):
    table: Floats32
    #: Which rows differ between cells. The others need no gathering, which is slow.
    varies: Bools

    @classmethod
    def of(cls, table: Floats32) -> Self:
        return cls(table, np.asarray((table != table[:, :1]).any(axis=1)))


@inlined
def look_up(radios: Radios, first: int, last: int, slots: Ints32, own: Floats32) -> None:
    """Fill some rows of `own`, shaped (rows, 64), with the values of a block's servers."""
    table, varies = radios
    for row in range(first, last + 1):
        if varies[row]:
            for i in range(BLOCK):
                own[row, i] = table[row, np.uint32(slots[i])]
        else:
            value = table[row, 0]
            for i in range(BLOCK):
                own[row, i] = value


@inlined
def rate_users(
    signal_mw: Floats32, interference_mw: Floats32, own: Floats32, out: Floats32
) -> None:
    """Write a block's spectral efficiency outdoors and, if `out` has a second row, indoors.

    It is 0 where there is no service. Walls weaken signal and interference alike, which is the
    same as raising the noise.
    """
    for place in range(len(out)):
        for i in range(BLOCK):
            loss = own[ENTRY_LOSS, i] if place else f32(1)
            sinr = signal_mw[i] / (interference_mw[i] + own[NOISE_MW, i] * loss)
            efficiency = spectral_efficiency(sinr, own[SLOPE, i], own[GAIN, i], own[PEAK, i])
            out[place, i] = efficiency if signal_mw[i] > own[LEAST_MW, i] * loss else f32(0)

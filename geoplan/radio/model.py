"""The choices that turn received power into service. The defaults are the papers' network."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Floats, Floats32
from geoplan.model.cells import Cells
from geoplan.model.choices import CarrierRule, FarField, Interference, RateModel
from geoplan.model.grid import Points
from geoplan.model.units import from_db, to_db
from geoplan.radio import radios
from geoplan.radio.rates import MIMO_LAWS, SHANNON

THERMAL_NOISE_DBM_PER_HZ = -174
#: Under Shannon's rate, the share of a channel that carries data: 9 MHz of LTE's 10.
DATA_SHARE = 0.9


@dataclass(frozen=True)
class Indoors:
    """Who is indoors, and what they lose by it."""

    #: The share of each point's users, shaped (blocks, 64).
    share: Callable[[Points], Floats32]
    #: From a frequency in MHz.
    loss_db: Callable[[Floats], Floats]


@dataclass(frozen=True)
class RadioModel:
    """The keys of [radio] that do not shape a link's power."""

    noise_figure_db: float = 9
    #: In bit/s/Hz: the best modulation and coding on offer.
    max_spectral_efficiency: float = 6
    rate: RateModel = "shannon"
    interference: Interference = "full"
    carriers: CarrierRule = "strongest"
    min_rsrp_dbm: float = -np.inf
    #: A link that loses more than this is no link, whatever its RSRP.
    max_loss_db: float = np.inf
    idle_activity: float = 0.1
    #: The least activity of a cell outside the area. None takes that of like cells inside.
    outside_load: float | None = None
    indoors: Indoors | None = None
    #: The links whose distant cells are summed coarsely.
    far_field: FarField = "smooth"

    def occupied_mhz(self, cells: Cells) -> Floats:
        """Return the part of each channel that carries data, and takes in noise."""
        if self.rate == "shannon":
            return DATA_SHARE * cells.bandwidth_mhz
        return cells.subcarriers * cells.spacing_khz / 1000

    def data_mhz(self, cells: Cells) -> Floats:
        """Return the bandwidth that the downlink has, on average over time."""
        return self.occupied_mhz(cells) * (1 if self.rate == "shannon" else cells.downlink_share)

    def noise_dbm(self, occupied_mhz: Floats) -> Floats:
        """Return the noise over a bandwidth.

        >>> float(RadioModel(noise_figure_db=9).noise_dbm(9).round(1))
        -95.5
        """
        return THERMAL_NOISE_DBM_PER_HZ + to_db(occupied_mhz * 1e6) + self.noise_figure_db

    def min_activity(self, cells: Cells) -> Floats:
        """Return each cell's least activity: NaN if it is to be that of like cells in the area."""
        outside = np.nan if self.outside_load is None else self.outside_load
        usual = np.where(cells.in_area, 0, outside)
        stated = np.where(np.isnan(cells.min_activity), usual, cells.min_activity)
        return np.maximum(stated, self.idle_activity)

    def radio_table(self, cells: Cells) -> Floats32:
        """Return the rows of `radios.Radios`, with a column for each cell at full power."""
        table = np.ones((radios.N_ROWS, len(cells)))
        table[radios.NOISE_MW] = from_db(self.noise_dbm(self.occupied_mhz(cells)))
        least_dbm = self.min_rsrp_dbm + to_db(cells.subcarriers)
        table[radios.LEAST_MW] = from_db(np.maximum(least_dbm, cells.eirp_dbm - self.max_loss_db))
        if self.indoors:
            table[radios.ENTRY_LOSS] = from_db(self.indoors.loss_db(cells.frequency_mhz))
        law = table[radios.SLOPE : radios.PEAK + 1].T
        law[:] = SHANNON
        for name, own in MIMO_LAWS.items() if self.rate == "3gpp" else ():
            law[cells.mimo == name] = own
        table[radios.PEAK] = np.minimum(table[radios.PEAK], self.max_spectral_efficiency)
        table[radios.DATA_MHZ] = self.data_mhz(cells)
        return table.astype(np.float32)

"""The user's receiver: its noise, and the rate it draws from an SINR."""

from dataclasses import dataclass

from geoplan.compute.fastmath import f32, larger, log2, smaller
from geoplan.compute.jit import inlined
from geoplan.model.arrays import Floats
from geoplan.model.units import to_db

THERMAL_NOISE_DBM_PER_HZ = -174
#: The share of a channel that carries data: 9 MHz of LTE's 10.
DATA_SHARE = 0.9
#: Keeps a cell's load finite where there is no signal to speak of.
LEAST_SPECTRAL_EFFICIENCY = 1e-6


@dataclass(frozen=True)
class Receiver:
    """What turns received power into a rate."""

    noise_figure_db: float = 9
    #: In bit/s/Hz: the best modulation and coding on offer.
    max_spectral_efficiency: float = 6

    def noise_dbm(self, bandwidth_mhz: Floats) -> Floats:
        """Return the noise over the data part of a channel.

        >>> float(Receiver(noise_figure_db=9).noise_dbm(10).round(1))
        -95.5
        """
        data_hz = DATA_SHARE * bandwidth_mhz * 1e6
        return THERMAL_NOISE_DBM_PER_HZ + to_db(data_hz) + self.noise_figure_db


@inlined
def spectral_efficiency(sinr: f32, ceiling: f32) -> f32:
    """Return Shannon's rate in bit/s/Hz, up to a ceiling."""
    return larger(smaller(log2(f32(1) + sinr), ceiling), f32(LEAST_SPECTRAL_EFFICIENCY))

"""The rate that a link draws from its SINR: min(slope x log2(1 + gain x SINR), peak)."""

from typing import NamedTuple

from geoplan.compute.fastmath import f32, larger, log2, smaller
from geoplan.compute.jit import inlined
from geoplan.model.choices import Mimo

#: Keeps a cell's load finite where there is no signal to speak of.
LEAST_SPECTRAL_EFFICIENCY = 1e-6


class RateLaw(NamedTuple):
    slope: float
    gain: float
    #: In bit/s/Hz.
    peak: float


SHANNON = RateLaw(1, 1, float("inf"))
#: "1x2" is TR 36.942's attenuated bound. The others double its peak with their layers, up to that
#: of TS 38.306, and are fitted to published mean cell efficiencies: see docs/methods/radio.md.
MIMO_LAWS: dict[Mimo, RateLaw] = {
    "1x2": RateLaw(0.6, 1, 4.4),
    "2x2": RateLaw(0.65, 1, 8.8),
    "4x4": RateLaw(0.75, 1, 17.6),
    "massive": RateLaw(1.2, 4, 23.7),
}


@inlined
def spectral_efficiency(sinr: f32, slope: f32, gain: f32, peak: f32) -> f32:
    """Return the rate in bit/s/Hz of data bandwidth."""
    return larger(smaller(slope * log2(f32(1) + gain * sinr), peak), f32(LEAST_SPECTRAL_EFFICIENCY))

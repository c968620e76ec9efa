"""The bands and channel numbers of LTE, NR, UMTS and GSM."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

_EARFCN_STEP_MHZ = 0.1


class Band(NamedTuple):
    nominal_mhz: float
    low_mhz: float
    high_mhz: float
    #: The lower edge of the uplink, or 0 if there is none.
    uplink_mhz: float
    first_earfcn: int | None = None

    @property
    def is_tdd(self) -> bool:
        return self.uplink_mhz == self.low_mhz

    def holds(self, mhz: float) -> bool:
        return self.low_mhz <= mhz <= self.high_mhz


@cache
def _facts() -> dict[str, Any]:
    text = (files("geoplan.io.sites.spectrum") / "bands.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)


@cache
def bands() -> dict[int, Band]:
    """Return the bands by their numbers, which LTE and NR share."""
    return {int(number): Band(*facts) for number, facts in _facts()["bands"].items()}


def earfcn_band(earfcn: float) -> Band | None:
    """Return the band of a downlink EARFCN."""
    for band in bands().values():
        n_channels = round((band.high_mhz - band.low_mhz) / _EARFCN_STEP_MHZ)
        if band.first_earfcn is not None and 0 <= earfcn - band.first_earfcn < n_channels:
            return band
    return None


def channel_mhz(number: float, raster: str) -> float:
    """Return a downlink channel's centre, or NaN if a technology's raster has no such number.

    >>> [channel_mhz(1300, raster) for raster in ("LTE", "UMTS", "NR")]
    [1815.0, 1835.0, nan]
    """
    mhz = math.nan
    if raster != "LTE":
        for first, last, origin_mhz, step_mhz in _facts()["channels"][raster]:
            mhz = origin_mhz + step_mhz * number if first <= number <= last else mhz
    elif band := earfcn_band(number):
        mhz = band.low_mhz + _EARFCN_STEP_MHZ * (number - (band.first_earfcn or 0))
    return round(mhz, 3) if mhz >= 30 and number % 1 == 0 else math.nan


def is_nominal(mhz: float) -> bool:
    """Return whether a frequency may be just the name of a band, as 1800 is."""
    return mhz % 50 == 0 and (mhz >= 2300 or any(b.nominal_mhz == mhz for b in bands().values()))


def is_downlink(mhz: float) -> bool:
    return any(band.holds(mhz) for band in bands().values())


def in_band_named(mhz: float, nominal_mhz: float) -> bool:
    """Return whether a carrier is in a band that may be known by some MHz.

    >>> in_band_named(778, 700), in_band_named(1815, 2100), in_band_named(2150, 1700)
    (True, False, True)
    """
    return any(
        band.holds(mhz) and (band.holds(nominal_mhz) or nominal_mhz in _names(band))
        for band in bands().values()
    )


def fits_band(mhz: float, nominal_mhz: float) -> bool:
    """Return whether a frequency is in either link of a band, or is another name for the band.

    >>> [fits_band(mhz, 1800) for mhz in (1815, 1747.5, 1800, 1300, 2655)]
    [True, True, True, False, False]
    """
    is_name = abs(mhz - nominal_mhz) <= (100 if is_nominal(mhz) else 50)
    return is_name or any(in_band_named(each, nominal_mhz) for each in (mhz, *downlinks_of(mhz)))


def downlinks_of(uplink_mhz: float) -> set[float]:
    """Return the downlinks that a frequency would be paired with, if it were an uplink.

    >>> 816 in downlinks_of(857)
    True
    """
    paired = (band for band in bands().values() if band.uplink_mhz and not band.is_tdd)
    shifted = ((band, uplink_mhz + band.low_mhz - band.uplink_mhz) for band in paired)
    return {round(mhz, 1) for band, mhz in shifted if band.holds(mhz)}


def _names(band: Band) -> set[float]:
    """A band is also named by rounding either link: 2600 and 2500, or 2100 and 1700."""
    return {band.nominal_mhz, round(band.low_mhz, -2), round(band.uplink_mhz, -2)}

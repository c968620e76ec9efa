"""The channels of LTE and NR: their resource blocks, subcarrier spacing and duplex.

The blocks are those of 3GPP TS 36.101 table 5.6-1, and of TS 38.101-1 and -2, table 5.3.2-1.
"""

import re
from functools import cache
from typing import Literal, NamedTuple

SUBCARRIERS_PER_BLOCK = 12
#: The downlink's share of the time in the usual TDD frame, DDDSU.
TDD_DOWNLINK_SHARE = 0.74

#: Resource blocks by channel width in MHz: of LTE, and of NR by subcarrier spacing in kHz.
_LTE = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
_NR: dict[int, dict[float, int]] = {
    15: {3: 15, 5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242,
         50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133,
         60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65, 60: 79, 70: 93,
         80: 107, 90: 121, 100: 135, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}  # fmt: skip
_TDD_MHZ = ((1881, 1920), (2010, 2025), (2300, 2400), (2496, 2619), (3300, float("inf")))
#: Tables give these for the FDD bands 2 and 7, though as centres they would be in TDD bands.
_NOMINAL_FDD_MHZ = (1900, 2600)
_MILLIMETRE_MHZ = 24_000

#: "other" is whatever carries no broadband traffic beside LTE and NR: GSM, UMTS and their like.
Generation = Literal["LTE", "NR", "other"]
#: The first that fits is taken.
_SPELLINGS: list[tuple[Generation, str]] = [
    ("other", r"^nb.?iot$|^lte.?m$"),
    ("LTE", r"lte|4([.,]5)?g(?!hz)|e.?utra|^l\d"),
    ("NR", r"(?<![a-z])nr|(?<![.,])5g(?!hz)|^n\d"),
    ("other", r"gsm|gprs|edge|dcs|umts|cdma|hs[du]?pa|utra|geran|evdo|tetra|[23](.5)?g|^[gu]\d"),
]


class Numerology(NamedTuple):
    """How a channel is cut up."""

    resource_blocks: int
    spacing_khz: int

    @property
    def subcarriers(self) -> int:
        return SUBCARRIERS_PER_BLOCK * self.resource_blocks

    @property
    def data_mhz(self) -> float:
        return self.subcarriers * self.spacing_khz / 1000


def named_generation(technology: str) -> Generation | None:
    """Return what a site table's word for a technology means, if it is known.

    >>> [named_generation(name) for name in ("LTE-A", "5G NSA", "WCDMA", "NB-IoT", "")]
    ['LTE', 'NR', 'other', 'other', None]
    """
    text = technology.casefold()
    return next((name for name, spellings in _SPELLINGS if re.search(spellings, text)), None)


def generation(technology: str, frequency_mhz: float, bandwidth_mhz: float) -> Generation:
    """Return a cell's generation. With no name for it, a high or wide channel is NR."""
    if named := named_generation(technology):
        return named
    if bandwidth_mhz < 1:
        return "other"
    return "NR" if frequency_mhz >= 3300 or bandwidth_mhz > max(_LTE) else "LTE"


def is_tdd(technology: str, frequency_mhz: float, bandwidth_mhz: float) -> bool:
    """Return whether a carrier shares its time with the uplink: as it is named, or by its band.

    >>> is_tdd("NR", 3560, 80), is_tdd("LTE", 2600, 20), is_tdd("TD-LTE", 2600, 20)
    (True, False, True)
    """
    if stated := re.search(r"(?i)fdd|tdd|^td", technology):
        return stated[0].casefold() != "fdd"
    if bandwidth_mhz > max(_NR[15]) and frequency_mhz >= 2300:
        return True
    if frequency_mhz in _NOMINAL_FDD_MHZ and bandwidth_mhz <= max(_LTE):
        return False
    return any(low <= frequency_mhz <= high for low, high in _TDD_MHZ)


def channel_widths(
    technology: str, frequency_mhz: float, bandwidth_mhz: float, stated_khz: int = 0
) -> dict[float, Numerology]:
    """Return the channels that such a cell could have, by their width in MHz.

    NR takes the usual subcarrier spacing of its band, unless one is stated.
    """
    if generation(technology, frequency_mhz, bandwidth_mhz) != "NR":
        return {width: Numerology(blocks, 15) for width, blocks in _LTE.items()}
    spacing_khz = 30 if is_tdd(technology, frequency_mhz, bandwidth_mhz) else 15
    spacing_khz = stated_khz or (120 if frequency_mhz > _MILLIMETRE_MHZ else spacing_khz)
    return {width: Numerology(blocks, spacing_khz) for width, blocks in _NR[spacing_khz].items()}


@cache
def numerology(
    technology: str, frequency_mhz: float, bandwidth_mhz: float, stated_khz: int = 0
) -> Numerology:
    """Return a channel's blocks. Of a width that is no standard one, they fill nine tenths.

    >>> numerology("LTE", 1815, 20), numerology("NR", 3560, 100).resource_blocks
    (Numerology(resource_blocks=100, spacing_khz=15), 273)
    """
    standard = channel_widths(technology, frequency_mhz, bandwidth_mhz, stated_khz)
    spacing_khz = next(iter(standard.values())).spacing_khz
    blocks = round(900 * bandwidth_mhz / (SUBCARRIERS_PER_BLOCK * spacing_khz))
    return standard.get(bandwidth_mhz, Numerology(max(blocks, 1), spacing_khz))


def carrier_name(frequency_mhz: float) -> str:
    """Return a carrier's centre as files and reports write it.

    >>> carrier_name(796.0), carrier_name(27500.04)
    ('796', '27500.04')
    """
    return f"{frequency_mhz:.12g}"

"""Reads what engineers call a band or a layer: "B3", "L18", "2.1G" or "LTE1830 - 15 MHz"."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from geoplan.io.sites.spectrum.bands import bands
from geoplan.model.channels import named_generation

_TECHNOLOGIES = {
    "LTE": "l lte tdlte eutra eutran 4g lf lt tdl fdl",
    "NR": "n nr 5g",
    "UMTS": "u w umts wcdma 3g",
    "GSM": "g d gsm egsm dcs 2g",
}
_TECHNOLOGY_OF = {word: name for name, words in _TECHNOLOGIES.items() for word in words.split()}
_NUMBERED = {"b", "band", "banda", "bande", "n"}
_OTHER_WORDS = {"fdd", "tdd", "td", "e", "utra", "sdl", "sa", "nsa", "apt", "c", "f", "t"}
_NAMED_MHZ = {"aws": 2100, "pcs": 1900, "dcs": 1800, "cbrs": 3500, "brs": 2500, "wcs": 2300}
_TOKEN = re.compile(
    r"(?<![\d.,a-z])(?P<generation>[2-5]g)(?!hz)"
    r"|(?P<amount>\d+(?:[.,]\d+)?)(?: *(?P<unit>mhz|ghz|мгц|ггц|[mg](?![a-z])))?"
    r"|(?P<word>[^\W\d_]+)"
)
_GIGAHERTZ = ("ghz", "g", "ггц")
#: Above every band's number, and every channel's width but the millimetre waves'.
_LOWEST_MHZ = 300
#: After a letter, these are hundreds of MHz: the bands with such numbers are Japan's or unused.
_HUNDREDS = {6, 9, 15, 18, 19, 21, 23, 26, 35, 36, 37}
#: And these are as often either.
_EITHER = {7, 8}


class BandName(NamedTuple):
    #: The frequencies that it may stand for, the likeliest first. None if it is not understood.
    choices_mhz: tuple[float, ...] = ()
    #: Whether the first can be taken with no other evidence.
    is_clear: bool = True
    technology: str | None = None
    is_tdd: bool | None = None
    bandwidth_mhz: float = math.nan

    @property
    def mhz(self) -> float:
        return self.choices_mhz[0] if self.choices_mhz and self.is_clear else math.nan


@cache
def band_name(text: str) -> BandName:
    """Return what the name of a band says.

    >>> [band_name(name).mhz for name in ("GSM1800", "B20", "n78", "2.6 GHz", "L18", "L7", "low")]
    [1800.0, 800.0, 3500.0, 2600.0, 1800.0, nan, nan]
    """
    text = unicodedata.normalize("NFKC", text).casefold()
    words: list[str] = []
    frequencies, widths, numbers = set(), set(), []
    for token in _TOKEN.finditer(text):
        if not token["amount"]:
            words.append(token[0])
            continue
        amount = float(token["amount"].replace(",", "."))
        if token["unit"] in _GIGAHERTZ or amount >= _LOWEST_MHZ:
            frequencies.add(round(amount * (1000 if token["unit"] in _GIGAHERTZ else 1), 3))
        elif token["unit"]:
            widths.add(amount)
        else:
            numbers.append((words[-1] if words else "", token["amount"]))
    if not frequencies and not numbers:
        frequencies = {float(_NAMED_MHZ[word]) for word in words if word in _NAMED_MHZ}
        frequencies, widths = (frequencies, widths) if frequencies else (widths, set())
    if frequencies == {1700, 2100}:  # one band, named by both its links
        frequencies = {2100.0}
    known = _TECHNOLOGY_OF.keys() | _NUMBERED | _OTHER_WORDS | _NAMED_MHZ.keys()
    if max(map(len, (frequencies, widths, numbers))) > 1 or not known.issuperset(words):
        return BandName()
    if frequencies and numbers and numbers[0][0] not in _NUMBERED:
        return BandName()  # such as "L800/L18", or the second carrier of "L1800 C2"

    name = _numbered(*numbers[0]) if numbers else BandName()
    if frequencies:
        name = BandName(tuple(frequencies), is_tdd=name.is_tdd)
    stated_tdd = next((word != "fdd" for word in words if word in ("fdd", "tdd", "td")), None)
    return name._replace(
        technology=next(filter(None, map(_TECHNOLOGY_OF.get, words)), None),
        is_tdd=name.is_tdd if stated_tdd is None else stated_tdd,
        bandwidth_mhz=max(widths, default=math.nan),
    )


def technology_in(text: str) -> str | None:
    """Return "LTE", "NR", "UMTS" or "GSM" for a table's word for a technology, if it is one.

    >>> [technology_in(text) for text in ("4G", "WCDMA", "G900", "TETRA")]
    ['LTE', 'UMTS', 'GSM', None]
    """
    if (generation := named_generation(text)) != "other":
        return generation
    spellings = {"UMTS": r"umts|wcdma|td.?scdma|hs[du]?pa|utra|3g|^u\d", "GSM": r"gsm|dcs|2g|^g\d"}
    return next(
        (name for name, some in spellings.items() if re.search(some, text.casefold())), None
    )


def _numbered(before: str, digits: str) -> BandName:
    """Read a small number after a word: a band's, hundreds of MHz, or GHz."""
    if not digits.isdigit():
        mhz = round(1000 * float(digits.replace(",", ".")), 3)
        return BandName((mhz,) if mhz >= _LOWEST_MHZ and mhz % 50 == 0 else ())
    number = int(digits)
    band, hundreds = bands().get(number), 100.0 * number
    as_band: tuple[float, ...] = () if band is None else (float(band.nominal_mhz),)
    technology = _TECHNOLOGY_OF.get(before)
    if technology and number in _HUNDREDS | _EITHER:
        is_padded = digits.startswith("0")
        if technology == "NR":  # n7, n8, n18 and n26 are its bands' proper names
            is_hundreds = is_padded or number not in (7, 8, 18, 26)
        else:
            is_hundreds = is_padded or technology == "GSM" or number not in _EITHER
        if is_hundreds:
            return BandName((hundreds, *as_band))
        if len(before) == 1 and technology != "NR":
            return BandName((*as_band, hundreds), is_clear=False)
        as_band += (hundreds,)
    return BandName(as_band, is_tdd=band and band.is_tdd)

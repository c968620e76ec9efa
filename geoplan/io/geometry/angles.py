"""Reads longitudes and latitudes as people write them."""

import re
from typing import Literal

Axis = Literal["longitude", "latitude"]

_HEMISPHERES = {"longitude": "EW", "latitude": "NS"}
_LONGEST = 80
_SPELLINGS = str.maketrans("\u2212\u00ba\u02da\u2032\u2019\u00b4\u2033\u201d", "-°°'''\"\"")
_SPELLINGS |= str.maketrans("度分秒도분초", "°'\"°'\"")
_SPELLINGS |= {0xFF00 + n: 0x20 + n for n in range(1, 95)}  # full-width characters
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
# Anatel: degrees, hemisphere, minutes, seconds and any hundredths, with nothing between.
_PACKED = re.compile(r"([0-9]{1,3})([NSEW])([0-9]{2})([0-9]{2})([0-9]{0,2})")
# Aviation: DDMMSS or DDDMMSS, then the hemisphere.
_RUN_TOGETHER = re.compile(r"([0-9]{2,3})([0-9]{2})([0-9]{2}(?:\.[0-9]+)?) ?([NSEW])")
_SPELT_OUT = re.compile(
    rf"(?P<before>[NSEW+-])? ?(?P<d>{_NUMBER})"
    rf"(?:(?: ?(?:°|DEG|D|:|-) ?| | ?(?P<within>[NSEW]) ?)(?P<m>{_NUMBER})"
    rf"(?:(?: ?['M:-] ?| )(?P<s>{_NUMBER}) ?\"?| ?['M])?| ?(?:°|DEG))? ?(?P<after>[NSEW])?"
)
# As in {"lon": 2.3, "lat": 48.8}.
_KEYED = r"""(lat|lon|lng)[a-z]*["']? ?[:=] ?["']?(-?[0-9.]+)"""
_LETTERED_PAIRS = (
    re.compile(r"([^NSEW]+[NSEW])[ ,;/]*([^NSEW]+[NSEW])"),
    re.compile(r"([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)"),
)


def parse_angle(text: str, axis: Axis) -> float | None:
    """Return decimal degrees, or None if the text is not one angle on this axis.

    >>> parse_angle("0°7'30\\"W", "longitude"), parse_angle("21S153600", "latitude")
    (-0.125, -21.26)
    >>> parse_angle("51 30 N", "longitude") is None
    True
    """
    # In 51d30m15s the last letter is a unit; a capital there is the south.
    text = _tidy(re.sub(r"(m ?[0-9.,]{1,20} ?)s", r'\1"', text)).replace(",", ".")
    if len(text) > _LONGEST:
        return None
    if found := _PACKED.fullmatch(text):
        parts, signs = [found[1], found[3], f"{found[4]}.{found[5]}"], [found[2]]
    elif found := _RUN_TOGETHER.fullmatch(text):
        parts, signs = [found[1], found[2], found[3]], [found[4]]
    elif found := _SPELT_OUT.fullmatch(text):
        parts = [part for part in found.group("d", "m", "s") if part]
        signs = [sign for sign in found.group("before", "within", "after") if sign]
    else:
        return None
    if len(signs) > 1 or any(sign not in "+-" + _HEMISPHERES[axis] for sign in signs):
        return None
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    size = sum(float(part) / 60.0**n for n, part in enumerate(parts))
    return -size if signs and signs[0] in "-SW" else size


def parse_pair(text: str, *, lon_first: bool = False) -> tuple[float, float] | None:
    """Return the longitude and latitude in one field, or None. Hemisphere letters fix the order.

    >>> parse_pair("(51.5, -0.25)"), parse_pair("0°15'W 51°30'N"), parse_pair("51,5")
    ((-0.25, 51.5), (-0.25, 51.5), None)
    """
    if keyed := dict(re.findall(_KEYED, text.lower())):
        lon_text, lat_text = keyed.get("lon", keyed.get("lng", "")), keyed.get("lat", "")
        text, lon_first = f"{lat_text}; {lon_text}", False
    text = _tidy(text).strip("()[] ")
    # With no other mark, "51,5" could be one number.
    if len(text) > 2 * _LONGEST or re.fullmatch(r"[+-]?[0-9]+,[0-9]+", text):
        return None
    splits = [text.split(mark) for mark in (";", ", ", "/", ",", " ")]
    splits += [list(found.groups()) for form in _LETTERED_PAIRS if (found := form.fullmatch(text))]
    for halves in (split for split in splits if len(split) == 2):
        for lon_text, lat_text in (halves, halves[::-1]) if lon_first else (halves[::-1], halves):
            lon, lat = parse_angle(lon_text, "longitude"), parse_angle(lat_text, "latitude")
            if lon is not None and lat is not None:
                return lon, lat
    return None


def _tidy(text: str) -> str:
    return " ".join(text.translate(_SPELLINGS).replace("''", '"').upper().split())

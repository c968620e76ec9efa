"""British and Irish grid references."""

import re

_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_REFERENCE = re.compile(r"([HJNOST])([A-HJ-Z])((?:[0-9]{2}){3,5})")
_IRISH_REFERENCE = re.compile(r"I?([A-HJ-Z])((?:[0-9]{2}){3,5})")


def parse_grid_reference(reference: str) -> tuple[float, float] | None:
    """Return the easting and northing of a reference of 6 to 10 digits, or None if it is not one.

    >>> parse_grid_reference("TQ3225075840"), parse_grid_reference("nt 252 735")
    ((532250.0, 175840.0), (325200.0, 673500.0))
    """
    found = _REFERENCE.fullmatch(_joined(reference))
    if found is None:
        return None
    # Each letter picks one of 5 x 5 squares, from the north-west; S is the origin's.
    (down, across), (sub_down, sub_across) = (divmod(_LETTERS.index(found[n]), 5) for n in (1, 2))
    east_m, north_m = _within_square_m(found[3])
    return (
        (across - 2) * 500e3 + sub_across * 100e3 + east_m,
        (3 - down) * 500e3 + (4 - sub_down) * 100e3 + north_m,
    )


def parse_irish_grid_reference(reference: str) -> tuple[float, float] | None:
    """Return the easting and northing in EPSG:29903, or None. An I may precede the one letter.

    >>> parse_irish_grid_reference("O 15904 34671"), parse_irish_grid_reference("IJ338740")
    ((315904.0, 234671.0), (333800.0, 374000.0))
    """
    found = _IRISH_REFERENCE.fullmatch(_joined(reference))
    if found is None:
        return None
    down, across = divmod(_LETTERS.index(found[1]), 5)
    east_m, north_m = _within_square_m(found[2])
    return across * 100e3 + east_m, (4 - down) * 100e3 + north_m


def _joined(reference: str) -> str:
    """Remove the spaces, unless they part the digits into unequal halves."""
    groups = re.findall("[0-9]+", reference)
    if len(groups) == 2 and len(groups[0]) != len(groups[1]):
        return ""
    return "".join(reference.split()).upper()


def _within_square_m(digits: str) -> tuple[float, float]:
    half = len(digits) // 2
    step_m = 10.0 ** (5 - half)
    return int(digits[:half]) * step_m, int(digits[half:]) * step_m

"""Ordnance Survey grid references."""

import re

_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_REFERENCE = re.compile(r"([HJNOST])([A-HJ-Z])((?:[0-9]{2}){3,5})")


def parse_grid_reference(reference: str) -> tuple[float, float] | None:
    """Return the easting and northing of a reference of 6 to 10 digits, or None if it is not one.

    >>> parse_grid_reference("TQ3225075840"), parse_grid_reference("nt 252 735")
    ((532250.0, 175840.0), (325200.0, 673500.0))
    """
    found = _REFERENCE.fullmatch("".join(reference.split()).upper())
    if found is None:
        return None
    # Each letter picks one of 5 x 5 squares, from the north-west; S is the origin's.
    (down, across), (sub_down, sub_across) = (divmod(_LETTERS.index(found[n]), 5) for n in (1, 2))
    digits, half = found[3], len(found[3]) // 2
    step_m = 10.0 ** (5 - half)
    return (
        (across - 2) * 500e3 + sub_across * 100e3 + int(digits[:half]) * step_m,
        (3 - down) * 500e3 + (4 - sub_down) * 100e3 + int(digits[half:]) * step_m,
    )

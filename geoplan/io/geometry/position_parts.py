"""Reads a column of angles, with any minutes, seconds and hemisphere that are given apart."""

import re

import numpy as np
import pandas as pd

from geoplan.io.geometry.angles import Axis, parse_angle
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters, mentions, original
from geoplan.model.arrays import Floats
from geoplan.model.notes import Notes

_PARTS = {
    "degrees": "d|dg|deg|degrees?|degrés|grad|grados|graus|°|º",
    "minutes": "m|mn|mins?|minut[eo][sn]?|'",
    "seconds": 's|sc|secs?|seg|sek|seconde?s?|segundos|sekunden|"',
}
#: "O" is west in some languages, and east in others.
_SIDES = {
    "N": "n|north|nord|norte",
    "S": "s|south|sud|süd|sur|sul",
    "E": "e|l|east|est|este|leste|ost",
    "W": "w|west|oeste|ouest|ovest",
}
_BLANKS = {"nan", "na", "n/a", "#n/a", "null", "none", "-"}
_OF_AXIS = {"latitude": "NS", "longitude": "EW"}
_SIDE_COLUMN = r"ns|ew|we|eo|lo|ow|northsouth|eastwest|h[eé]mi?s?[a-z]*"


def _tokens(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", original(name)).casefold()
    name = re.sub(r"^(lat|long|lon)(?=(deg|min|sec|[dms])$)", r"\1 ", name)
    return re.findall(r"""[^\W\d_]+|[°'"]""", name)


def _side(word: str) -> str:
    return next((side for side, words in _SIDES.items() if re.fullmatch(words, word)), "")


def side_named(name: str) -> str:
    """Return "S" or "W" for a name such as "Lat (S)", and nothing for "Lon (E/W)"."""
    sides = {_side(token) for token in _tokens(name)} - {""}
    return sides.pop() if sides in ({"S"}, {"W"}) else ""


def without_side(table: Table, name: str) -> str:
    """Return the name of a column of degrees without the hemispheres that it states."""
    rest = [token for token in _tokens(name) if not _side(token)]
    axes = mentions(name) & _OF_AXIS.keys()
    if not axes or rest == _tokens(name):
        return name
    # Beside "Lat M", "Lat S" holds seconds.
    is_split = any(is_part(n, "minutes") and axes & mentions(n) for n in table.frame.columns)
    return name if is_split or not table.text(name).str.contains(r"\d").any() else " ".join(rest)


def is_part(name: str, part: str) -> bool:
    return any(re.fullmatch(_PARTS[part], token) for token in _tokens(name))


def parts_of(table: Table, own: str, axis: Axis) -> dict[str, str]:
    """Return the columns of the `minutes`, `seconds` and `side` that go with one of degrees."""
    names, found, last = list(table.frame.columns), dict[str, str](), own
    kin = [name for name in names if name != own and axis in mentions(name)]
    for part in ("minutes", "seconds"):
        beside = [n for n in names[names.index(last) + 1 :][:1] if len(_tokens(n)) == 1]
        named = next((n for n in (*beside, *kin) if n != last and is_part(n, part)), None)
        if named is None or (table.lenient_numbers(last) % 1 > 0).any():
            break
        found[part] = last = named
    at = names.index(own), names.index(last)
    beside = [*names[max(at) + 1 :][:1], *names[: min(at)][-1:]]
    likely = [n for n in names if re.fullmatch(_SIDE_COLUMN, letters(n))]
    # A lone "Dir" is an azimuth, but there is one for each axis here.
    for name in (*kin, *likely, *(n for n in beside if n != original(n))):
        words = table.text(name).head(200).dropna().str.casefold().unique()
        sides = (_side(word) or "W" * (word == "o") for word in words)
        if any(side and side in _OF_AXIS[axis] for side in sides):
            return found | {"side": name}
    return found


def read_angles(table: Table, own: str, axis: Axis, notes: Notes) -> Floats:
    """Return a column's degrees with their minutes, seconds and hemisphere."""
    degrees = _angles(table, own, axis)
    parts, negative = parts_of(table, own, axis), _OF_AXIS[axis][1]
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            added = table.numbers(parts[part], -60, 60).fillna(0).abs().to_numpy() / per_degree
            degrees = degrees + np.copysign(added, degrees)
    if "side" in parts:
        words = table.text(parts["side"]).str.casefold().fillna("")
        sides = words.map({word: _side(word) for word in words.unique()})
        # "O" is the one of east and west that its name or its other rows leave.
        hints = {*sides, *map(_side, _tokens(parts["side"])), *letters(parts["side"])[:1].upper()}
        sides = sides.mask(words == "o", "E" if "W" in hints else "W")
        is_unclear = (words == "o") & ("W" not in hints and "E" not in hints)
        if (is_unclear := is_unclear | (words != "") & ~sides.isin([*_OF_AXIS[axis]])).any():
            notes.warn(
                f'In {table.key}, {parts["side"]} "{words[is_unclear].iloc[0].upper()}" is no '
                f"clear hemisphere. Check the map, or write {' or '.join(_OF_AXIS[axis])}."
            )
        return np.where(sides == negative, -np.abs(degrees), degrees)
    # In "lat_s" beside "lon_s", the letter stands for something else.
    alike = (n for n in table.frame.columns if side_named(n) == negative)
    if side_named(own) != negative or any(mentions(n) & _OF_AXIS.keys() - {axis} for n in alike):
        return degrees
    is_bare = ~table.text(own).str.contains("(?i)[NE]", na=False).to_numpy() & (degrees > 0)
    if is_bare.any() and table.text(own).str.startswith("-").any():
        notes.warn(
            f'In {table.key}, "{own}" has both signs, and is read as written. Check the map.'
        )
        return degrees
    if is_bare.any():
        notes.assume(f'In {table.key}, "{own}" is in the hemisphere that it names.')
    return np.where(is_bare, -degrees, degrees)


def _angles(table: Table, own: str, axis: Axis) -> Floats:
    if pd.api.types.is_numeric_dtype(table.frame[own]):
        return np.asarray(table.numbers(own))
    values = pd.to_numeric(table.frame[own], errors="coerce").astype(float).to_numpy(copy=True)
    is_spelt = ~np.isfinite(values)
    spelt = table.with_frame(table.frame.loc[is_spelt, [own]])
    text = filled_text(spelt, own)
    values[is_spelt] = text.map({t: parse_angle(t, axis) for t in text.dropna().unique()})
    unread = text.notna() & np.isnan(values[is_spelt])
    other: Axis = "latitude" if axis == "longitude" else "longitude"
    swapped = np.array([parse_angle(value, other) is not None for value in text[unread]], bool)
    spelt.with_frame(spelt.frame[unread]).refuse(
        swapped, own, f"is a {other}. Check that the columns are not swapped"
    )
    example = "0°07'39\"W" if axis == "longitude" else "51°30'26\"N"
    spelt.refuse(unread, own, f"is not a number. Write decimal degrees, or as in {example}")
    return np.asarray(values)


def filled_text(table: Table, own: str) -> pd.Series:
    text = table.text(own)
    return text.mask(text.str.casefold().isin(_BLANKS))

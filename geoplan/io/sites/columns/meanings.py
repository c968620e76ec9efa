"""Reads a column's name as a field, a unit and a technology."""

from functools import cache
from typing import NamedTuple

from geoplan.io.sites.layouts import Field, catalogue
from geoplan.io.tables.words import extra_words, letters

_TECHNOLOGIES = {"lte": "LTE", "nr": "NR", "umts": "UMTS", "gsm": "GSM"}
#: The grade of a name that its values must bear out.
WEAK = 5


class Match(NamedTuple):
    """How a column's name gives a field. The surest sorts first."""

    #: 0 for the field's own name, 1 for a listed name with a unit, 2 for one without, and so on.
    grade: int
    nth_name: int
    n_extra_words: int
    field: str
    unit: str | None = None
    technology: str | None = None
    n_words: int = 0


def meaning(name: str) -> Match | None:
    """Return the field that a column's name gives, with any unit and technology that it states.

    >>> meaning("4G Puissance émission (W)")[3:6], meaning("Power saving")
    (('tx_power_dbm', 'w', 'LTE'), None)
    """
    return next(iter(meanings(name)), None)


@cache
def meanings(name: str) -> list[Match]:
    """Return the field that a name gives, and any that its values may show it to give instead."""
    matches = (_match(name, ours, field) for ours, field in catalogue().fields.items())
    # A name that is spelt out wins, then the fewest words left over, then the most accounted for.
    ranked = sorted(
        filter(None, matches), key=lambda m: (min(m.grade, 3), m.n_extra_words, -m.n_words)
    )
    return ranked[:1] + [match for match in ranked[1:] if match.grade == WEAK]


def _match(name: str, ours: str, field: Field) -> Match | None:
    text, units = letters(name), list(catalogue().units.get(field.units or "", {}))
    if text == letters(ours):
        return Match(0, 0, 0, ours, ours.rpartition("_")[2] if field.units else None)
    for nth, listed in enumerate(field.names):
        for unit in (*filter(letters, units), ""):
            if text == letters(listed + unit):
                return Match(1 if unit else 2, nth, 0, ours, unit or None)
    found = []
    for nth, phrase in enumerate([*field.words, *field.weak]):
        extra = extra_words(name, phrase, {*field.also.split(), *units, *_TECHNOLOGIES})
        if extra is not None and len(stated := extra.intersection(units)) < 2:
            unit, kinds = next(iter(stated), ""), sorted(extra & _TECHNOLOGIES.keys())
            grade = WEAK if phrase in field.weak else 3 if unit or field.bare else 4
            kind = _TECHNOLOGIES[kinds[0]] if len(kinds) == 1 else None
            n_extra, n_words = len(extra - stated), len(phrase.split())
            found.append(Match(grade, nth, n_extra, ours, unit or None, kind, n_words))
    return min(found, key=lambda match: (match.n_extra_words, *match[:2]), default=None)

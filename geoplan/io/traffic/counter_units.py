"""Understands what a counter measures, and in what unit, from its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from geoplan.io.tables.words import words_of

UNITS = '"Mbit/s", "kbit/s", "GB", "MB", "Mbit", "%" or "share"'

_AMOUNT = re.compile(
    r"(?i)(?<![a-z])(?P<prefix>[kmgt]|kilo|mega|giga|tera)?(?P<binary>i)? ?"
    r"(?P<what>bits?|bytes?|octets?|b)(?P<rate>ps|(?:/|[ _]per[ _]|_)s(?:ec|econd)?)?(?![a-z])"
)
_RESPELT = {r"\b([KkMG])o\b": r"\1B", "бит": "bit", "байт|Б": "B", "/с": "/s"}  # noqa: RUF001
_RESPELT |= {r"\b[Кк](?=[bB])": "k", r"\bМ(?=[bB])": "M", r"\bГ(?=[bB])": "G"}  # noqa: RUF001
_PERIODS_MIN = {
    r"hourly|(/|per )h(ou)?r?|(busy|peak) ?hour|bh": 60,
    r"daily|(/|per )d(ay)?": 1440,
    r"weekly|(/|per )week": 7 * 1440,
    r"monthly|(/|per )month": 30 * 1440,
}
#: The IP throughput of TS 32.450 and 36.314 is a user's rate while it has data waiting.
_USERS_RATE = r"(?i)ip[\W_]*((dl|downlink)[\W_]*)?(thp|thr|tput)|perceived|experienced"
_CAMEL = r"(?<=[a-z]{2})(?=[A-Z])"


@dataclass(frozen=True)
class Unit:
    name: str
    #: "rate", "volume" or "load".
    kind: str
    #: One of it, in Mbit/s, in Mbit or as a share.
    size: float


PERCENT, SHARE = Unit("%", "load", 0.01), Unit("a share", "load", 1)


def unit_in(text: str) -> Unit | None:
    """Return the unit that a text states, unless it could be another.

    >>> [unit_in(text).size for text in ("DL volume (GB)", "thp_kbps", "MB/s", "PRB [%]")]
    [8000.0, 0.001, 8.0, 0.01]
    >>> unit_in("Traffic (Gb)")
    """
    for spelling, plain in _RESPELT.items():
        text = re.sub(spelling, plain, text)
    text = re.sub(_CAMEL, " ", text)
    found = [m for m in _AMOUNT.finditer(text) if len(m[0].strip()) > 1 or "(B)" in text]
    if not found:
        if re.search(r"(?i)%|(?<![a-z])(pct|percent|per cent)", text):
            return PERCENT
        return SHARE if re.search(r"(?i)(?<![a-z])(share|fraction)(?![a-z])", text) else None
    prefix, binary, what, rate = found[-1].groups("")  # "L.Thrp.bits.DL (kbit)" is in kbit
    is_bytes = what.lower()[:2] in ("by", "oc")
    if what.lower() == "b" and rate:
        is_bytes = what == "B" and not rate.isupper()
    elif what.lower() == "b":
        if what == "b" and prefix.isupper():
            return None  # "Gb" means bits, but is as often typed for bytes
        is_bytes = True
    power = " kmgt".index(prefix[:1].lower() or " ")
    name = f"{' kMGT'[power].strip()}{binary.lower()}{'B' if is_bytes else 'bit'}"
    size = (1024 if binary else 1000) ** power * (8 if is_bytes else 1) / 1e6
    return Unit(f"{name}/s", "rate", size) if rate else Unit(name, "volume", size)


def period_in(text: str) -> float | None:
    """Return the minutes that a name says its volume was counted over.

    >>> period_in("Traffic (GB/day)"), period_in("volume_mb_15min"), period_in("Traffic (GB)")
    (1440, 15, None)
    """
    text = re.sub(_CAMEL, " ", text).replace("_", " ").lower()
    if counted := re.search(r"(?<![\d.])([1-9]\d*) ?(min(ute)?s?|h)\b", text):
        return int(counted[1]) * (60 if counted[2] == "h" else 1)
    stated = (n for words, n in _PERIODS_MIN.items() if re.search(rf"((?=/)|\b)({words})\b", text))
    return next(stated, None)


def why_not_traffic(name: str) -> str | None:
    """Return what a counter is instead, if its name says that it is not a cell's traffic."""
    words, unit = words_of(name), unit_in(name)
    is_rate = "throughput" in words or (unit is not None and unit.kind == "rate")
    if "uplink" in words and "downlink" not in words:
        return "is of the uplink"
    is_of_users = "user" in words and (is_rate or "per" in words or "traffic" not in words)
    if is_of_users or re.search(_USERS_RATE, name):
        return "is about users, and not the cell's traffic"
    if words & {"max", "peak"} and "hour" not in words:
        return "is a peak, and not a mean"
    return "is of signalling" if "control" in words else None


def likeliest(names: Sequence[str], given: Unit | None) -> list[str]:
    """Return the names that best say they hold downlink traffic or, failing that, load."""

    def rank(name: str) -> tuple[bool, int, bool] | None:
        words, unit = words_of(name), unit_in(name)
        is_amount = unit is not None and unit.kind != "load"
        if "traffic" in words and (is_amount or not (unit or "utilisation" in words)):
            kind = 3
        elif is_amount or ("throughput" in words and not unit):
            kind = 3 if unit and unit.kind == "volume" else 2
        elif "utilisation" in words or ("rb" in words and unit):
            kind = 1 if "rb" in words else 0
        else:
            return None
        if why_not_traffic(name) or (given and (given.kind == "load") != (kind < 2)):
            return None
        is_clear = bool(unit or given) or kind < 2
        return is_clear, kind, "downlink" in words and "uplink" not in words

    ranks = {name: own for name in names if (own := rank(name))}
    return [name for name, own in ranks.items() if own == max(ranks.values())]

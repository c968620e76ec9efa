"""Joins a row of groups, such as "Tilt" over "Mech" and "Elec", to the names under it."""

from itertools import zip_longest

from geoplan.io.tables.words import count_known, mentions, readings

#: Quantities, and the words that say which of its kinds one is.
_KINDS = {
    "height": "tower altitude terrain size antenna agl",
    "tilt": "electrical mechanical total",
    "power": "rs epre ssb pilot eirp erp consumption rx uplink tx",
    "beamwidth": "vertical horizontal",
    **dict.fromkeys(("frequency", "bandwidth", "earfcn", "arfcn", "channel"), "uplink downlink"),
}
#: A quantity is of these kinds unless it says otherwise.
_USUAL = {"antenna", "agl", "tx", "downlink"}
_UNITS = {"deg", "0.1deg", "m", "ft", "dbm", "w", "mhz"}


def is_sparse_groups(row: list[str]) -> bool:
    """Tell a few groups from a title, which is in the first column or is one unknown phrase."""
    return count_known(row[1:]) > 0 or sum(map(bool, row[1:])) > 1


def under_groups(groups: list[str], names: list[str]) -> list[str]:
    """Return the lower row's names, with their group's where they need it to be understood."""
    pairs = [*zip_longest(groups, names, fillvalue="")]
    # A merged cell holds its text at its left.
    spans: list[str] = []
    for group, _ in pairs:
        spans.append(group or "".join(spans[-1:]))
    whole = []
    for (group, name), span in zip(pairs, spans, strict=True):
        both = f"{span} {name}".strip()
        shared_by = {each for each, other in zip(spans, names, strict=False) if other == name}
        is_part = len(shared_by) > 1 or count_known([both]) > count_known([name])
        whole.append(group if not name else both if is_part or _qualifies(span, name) else name)
    return whole


def _qualifies(group: str, name: str) -> bool:
    """Return whether one of the two names a quantity, and only the other says of which kind."""
    if not group:
        return False
    above, below = mentions(group), mentions(name)
    for quantity, words in _KINDS.items():
        kinds = set(words.split())
        if quantity in below:
            if above & kinds and not (above & kinds & _USUAL or below & kinds):
                return True
        elif quantity in above and any(
            own & kinds and own <= kinds | _UNITS for own in readings(name)
        ):
            return True
    return False

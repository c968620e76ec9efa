"""Understands a column's name as words, in any order, spacing and language of words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache
from importlib.resources import files

#: Letters that Unicode does not take apart into a base and a mark.
_STROKED = str.maketrans("łøđ\N{LATIN SMALL LETTER DOTLESS I}", "lodi")
_COPY = re.compile(r" \(copy \d+\)$")
_FEET = re.compile(r"[(\[] ?['\u2019\u2032] ?[)\]]")
_TENTHS = re.compile(r"(?:0[.,]1|1/10) ?(?:[°º]|deg(?:rees?)?)")
_PART = r"[^\W\d_]+\.?"
_CAMEL = r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})"
_MOST_LETTERS, _MOST_WORDS = 60, 7
#: A shorter spelling is found inside other words by chance.
_SHORTEST_INSIDE = 4
_FIRST_IDEOGRAPH = "\u2e80"

Words = frozenset[str]


def letters(name: str) -> str:
    """Return a name without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", _spelt(original(name))).casefold().translate(_STROKED)
    return "".join(filter(str.isalnum, plain))


def _spelt(name: str) -> str:
    """Spell out the units that are written as signs."""
    return _TENTHS.sub("0.1deg", _FEET.sub("(ft)", name))


def copy_name(name: str, nth: int) -> str:
    """Return what tells one of several columns with the same name from the others."""
    return f"{name} (copy {nth})"


def original(name: str) -> str:
    return _COPY.sub("", name)


@cache
def readings(name: str) -> frozenset[Words]:
    """Return each way in which a whole name can be cut into known words.

    >>> {"electrical", "tilt"} in readings("ELECTTILT") & readings("电下倾角")
    True
    >>> readings("Tilt reviewed by")
    frozenset()
    """
    text = letters(name)
    if not 0 < len(text) <= _MOST_LETTERS:
        return frozenset()
    ending_at: list[set[Words]] = [{frozenset()}, *(set() for _ in text)]
    for start in range(len(text)):
        for end in range(start + 1, len(text) + 1) if ending_at[start] else ():
            for meaning in _meanings().get(text[start:end], ()):
                joined = (words | meaning for words in ending_at[start])
                ending_at[end].update(words for words in joined if len(words) <= _MOST_WORDS)
    return frozenset(ending_at[-1])


def extra_words(name: str, phrase: str, also: Collection[str]) -> Words | None:
    """Return the fewest words that a name adds to a phrase, or None unless all are in `also`.

    >>> extra_words("Hauteur de l'antenne", "height", ["antenna"])
    frozenset({'antenna'})
    """
    needed = frozenset(phrase.split())
    extras = (words - needed for words in readings(name) if words >= needed)
    allowed = (extra for extra in extras if all(word in also for word in extra))
    return min(allowed, key=lambda extra: (len(extra), sorted(extra)), default=None)


@cache
def mentions(name: str) -> Words:
    """Return the known words anywhere in a name, whole, cut short or inflected.

    >>> sorted(mentions("Wys. środka anteny") & {"antenna", "height", "tilt"})
    ['antenna', 'height']
    """
    name = unicodedata.normalize("NFKC", _spelt(original(name)))
    parts = re.findall(_PART, name) + re.findall(
        _PART, re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    )
    # A whole word is not also read as the shorter words that could be strung into it.
    found = [words for part in parts for words in _meanings().get(letters(part), readings(part))]
    stems = [letters(p) for p in parts if p[-1] == "." or (len(p) > 2 and not readings(p))]
    stems, text = [stem for stem in stems if len(stem) > 1], letters(name)
    for spelling, meanings in _meanings().items():
        is_distinct = len(spelling) >= (2 if spelling >= _FIRST_IDEOGRAPH else _SHORTEST_INSIDE)
        is_inside = is_distinct and spelling in text
        is_inflected = len(spelling) > 2 and any(stem[:-1] == spelling for stem in stems)
        if is_inside or is_inflected or any(map(spelling.startswith, stems)):
            found += meanings
    return frozenset().union(*found)


@cache
def words_of(name: str) -> Words:
    """Return the known words that stand whole in a name, beside any unknown ones.

    >>> sorted(words_of("L.Thrp.bits.DL") & words_of("DLThroughput"))
    ['downlink', 'throughput']
    """
    found: set[str] = set()
    for part in re.findall(r"[^\W\d_]+", re.sub(_CAMEL, " ", original(name))):
        ways = _meanings().get(letters(part)) or readings(part)
        fewest = min(map(len, ways), default=0)
        found.update(*(words for words in ways if len(words) == fewest))
        if not ways and not part.isascii():  # some scripts have no spaces
            found |= mentions(part)
    return frozenset(found)


def count_known(names: Iterable[str]) -> int:
    """Return how many of some names are made wholly of known words."""
    return sum(any(readings(name)) for name in names)


@cache
def _meanings() -> dict[str, list[Words]]:
    text = (files("geoplan.io.tables") / "words.toml").read_text(encoding="utf-8")
    meanings: dict[str, list[Words]] = {}
    for meaning, spellings in tomllib.loads(text).items():
        for spelling in filter(None, map(letters, [meaning, *spellings.split()])):
            meanings.setdefault(spelling, []).append(frozenset(meaning.split()))
    return meanings

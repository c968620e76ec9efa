"""Knows an operator under any spelling: "TIM S A", "Tim S/A" and "TIM S.A." are one."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from geoplan.io.sites.identifiers import numbered
from geoplan.io.tables.table import Table
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: The marks of Latin, Greek and Cyrillic. In other scripts a mark makes another word.
_ACCENTS = re.compile("[\u0300-\u036f]")
#: A company's legal form, which the same firm writes in one register and not in the next.
_LEGAL_FORM = re.compile(
    r"( (s ?a( ?[su])?|s ?p ?a|sp z o ?o|ltda?|limited|plc|inc|llc|gmbh|ag|ohg|b ?v|pty|co))+$"
)


def operator_key(name: str) -> str:
    """Return a name without its accents, case, spaces, punctuation and legal form.

    >>> [operator_key(name) for name in ("Telefônica  S/A", "234-15", "?")]
    ['telefonica', '234 15', '?']
    """
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", name)).casefold()
    words = "".join(" " if unicodedata.category(c)[0] in "PZC" else c for c in plain).split()
    # A gap between digits parts two numbers, such as a country's and a network's.
    return re.sub(r"(?<!\d) | (?!\d)", "", _LEGAL_FORM.sub("", " ".join(words))) or name


def in_every_spelling(
    where: Mapping[str, Sequence[Any]], table: Table, own: str | None = None
) -> dict[str, Sequence[Any]]:
    """Add the table's spellings to each condition on `operator`, or on its `own` column for it."""
    widened = dict(where)
    for name, wanted in where.items():
        if (column := table.find(name)) and column in (own, table.find("operator")):
            keys = {operator_key(str(value)) for value in wanted}
            held = table.text(column).dropna().unique()
            widened[name] = [*wanted, *(text for text in held if operator_key(text) in keys)]
    return widened


def one_spelling(names: pd.Series, held: pd.Series, notes: Notes) -> pd.Series:
    """Respell names, each as it is best written among all that a database holds.

    Accents are lost more often than added, so the best has most of them. Then it is the commonest.
    """
    counts = pd.concat([held, names[~names.isin(held.unique())]]).value_counts().to_dict()

    def rank(name: Any) -> tuple[int, int, str]:
        return -len(_ACCENTS.findall(unicodedata.normalize("NFD", name))), -counts[name], name

    spellings: dict[str, list[str]] = {}
    for name in map(str, sorted(counts, key=rank)):
        spellings.setdefault(operator_key(name), []).append(name)
    used = set(names.dropna().unique())
    best = {name: group[0] for group in spellings.values() for name in group}
    for first, *others in spellings.values():
        if others := [f'"{name}"' for name in others if name in used]:
            notes.assume(f'The operator "{first}" is also written {listing(others)}.')
    return names.map(best).astype("str")


def ids_kept_apart(cells: pd.DataFrame, notes: Notes) -> pd.Series:
    """Return the cells' ids, with "~2" on one that another `spelling` of its operator has."""
    ids, as_written = cells["cell_id"], cells["spelling"]
    if as_written.nunique() == cells["operator"].nunique():
        return ids
    spelling = pd.Series(pd.factorize(as_written, sort=True)[0], cells.index)
    nth = spelling.groupby([cells["operator"].array, ids.array]).rank(method="dense")
    if (clashes := nth > 1).any():
        notes.warn(
            f"These cell ids are used under two spellings of one operator, so the second gets "
            f'"~2": {listing(ids[clashes])}. If they are one cell, remove a row.'
        )
    return numbered(ids, nth)

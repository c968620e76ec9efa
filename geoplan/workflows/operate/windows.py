"""A schedule as a network's management system takes it: when each cell sleeps and wakes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoplan.model.arrays import Bools
from geoplan.model.traffic import TrafficProfile

_KINDS = {"weekday": {"Mon", "Tue", "Wed", "Thu", "Fri"}, "weekend": {"Sat", "Sun"}}
_COLUMNS = ["cell_id", "day", "sleep_from", "wake_at"]


def window_table(on: Bools, profile: TrafficProfile, ids: pd.Series) -> pd.DataFrame:
    """Return a row for each stretch of sleep. `on` is shaped (steps, cells)."""
    days = list(dict.fromkeys(label.rpartition(" ")[0] or "daily" for label in profile.labels))
    n_steps = len(on) // len(days)
    clock = [*(label.rpartition(" ")[2] for label in profile.labels[:n_steps]), "24:00"]
    rows = []
    for cell in np.flatnonzero(~on.all(axis=0)):
        days_of: dict[tuple[int, int], list[str]] = {}
        for day, own in zip(days, on[:, cell].reshape(len(days), n_steps), strict=True):
            for stretch in _stretches(own, wraps=len(days) == 1):
                days_of.setdefault(stretch, []).append(day)
        for (start, end), named in sorted(days_of.items()):
            rows += [(ids.iloc[cell], day, clock[start], clock[end]) for day in _kinds(named)]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype="str")


def _stretches(on: Bools, *, wraps: bool) -> list[tuple[int, int]]:
    """Return the first step of each stretch of sleep, and the step after its last.

    >>> _stretches(np.array([0, 1, 0, 1, 0], bool), wraps=True)
    [(2, 3), (4, 1)]
    """
    edges = np.flatnonzero(np.diff(np.concatenate([[True], on, [True]]))).tolist()
    found = list(zip(edges[::2], edges[1::2], strict=True))
    if wraps and len(found) > 1 and not (on[0] or on[-1]):
        return [*found[1:-1], (found[-1][0], found[0][1])]
    return found


def _kinds(days: list[str]) -> Iterator[str]:
    """Yield "weekday" for all five, and likewise "weekend"; any other day goes by its name."""
    whole = {kind: own for kind, own in _KINDS.items() if own.issubset(days)}
    yield from whole
    yield from (day for day in days if not any(day in own for own in whole.values()))

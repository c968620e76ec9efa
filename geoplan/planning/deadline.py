"""Time limits, and the record of why a search stopped before its end."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from numba.core import event

from geoplan.model.errors import SolverError
from geoplan.model.notes import Notes

Interruption = Literal["time", "solver"]
#: However short the limit, the search for a first plan may take this long.
FIRST_PLAN_S = 2


class OutOfTimeError(Exception):
    """Unwinds a search to the place that holds its best plan."""


class _Clock(event.Listener):  # type: ignore[misc]
    """Stands still while numba compiles, so that a first run plans as well as later ones."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._stopped_s = self._lost_s = 0.0

    def now_s(self) -> float:
        with self._lock:
            return (self._stopped_s if self._depth else time.monotonic()) - self._lost_s

    def on_start(self, _: object) -> None:
        with self._lock:
            self._stopped_s = self._stopped_s if self._depth else time.monotonic()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._depth == 1:
                self._lost_s += time.monotonic() - self._stopped_s
            self._depth = max(self._depth - 1, 0)


_clock = _Clock()
event.register("numba:compiler_lock", _clock)


class Deadline:
    """When a search must stop. Those made from it share its record of interruptions."""

    def __init__(self, seconds: float = math.inf, record: set[Interruption] | None = None) -> None:
        self._end_s = _clock.now_s() + seconds
        self.interruptions: set[Interruption] = set() if record is None else record

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.left_s,)  # a worker's clock is its own

    @property
    def left_s(self) -> float:
        return max(self._end_s - _clock.now_s(), 0)

    def has_passed(self) -> bool:
        """Ask only where there is work left, since a yes is recorded as an interruption."""
        if is_late := self.left_s <= 0:
            self.interruptions.add("time")
        return is_late

    def check(self) -> None:
        if self.has_passed():
            raise OutOfTimeError

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.left_s), self.interruptions)

    def share(self, share: float) -> "Deadline":
        """Return the deadline of a stage that may take a share of the time that is left."""
        return self.within(share * self.left_s)

    def at_least(self, seconds: float) -> "Deadline":
        return Deadline(max(seconds, self.left_s), self.interruptions)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Leave the block, and record why, if time runs out or a solver fails."""
        try:
            yield
        except OutOfTimeError:
            self.interruptions.add("time")
        except SolverError:
            self.interruptions.add("solver")

    def warn(self, notes: Notes, key: str, limit_s: float) -> None:
        if "time" in self.interruptions:
            notes.warn(
                f"The search was cut short by its time limit of {limit_s:g} s, so a better plan "
                f"may exist. Raise {key}."
            )
        if "solver" in self.interruptions:
            notes.warn(
                "A solver failed on part of the search, so a better plan may exist. The plan keeps "
                "every rule, and no bound rests on that part."
            )

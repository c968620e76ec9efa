"""Progress reports from long work: to the log, and to a display if a caller has asked for one."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TextIO

Advance = Callable[[], None]
#: Opens a bar with a description and a total (None if unknown), and yields how to advance it.
Display = Callable[[str, int | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)
#: No context variable, since kernels also compile on the pool's threads.
_compile_notices: list[Callable[[], None]] = []

_logger = logging.getLogger("geoplan.progress")
#: Work that ends sooner than the first logs nothing. The gaps then double, up to the second.
_FIRST_LINE_S, _LONGEST_GAP_S = 2.0, 10.0
_TICK_S = 0.25


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None
    done: int = 0

    def __str__(self) -> str:
        if self.total:
            return f"{self.description} ({self.done:,} of {self.total:,})"
        return f"{self.description} ({self.done:,})" if self.done else self.description


class _Log:
    """Logs the open tasks now and then. A thread keeps that up through a single long step."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._lock, self._ended = threading.RLock(), threading.Event()
        self._began_s = self._due_s = 0.0

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        opened = _Task(description, total)

        def advance() -> None:
            opened.done += 1
            self._write_if_due()

        with self._lock:
            if not self._tasks:
                self._began_s, self._ended = time.monotonic(), threading.Event()
                self._due_s = self._began_s + _FIRST_LINE_S
                threading.Thread(target=self._tick, args=[self._ended], daemon=True).start()
            self._tasks.append(opened)
        try:
            yield advance
        finally:
            with self._lock:
                self._tasks.remove(opened)
                if not self._tasks:
                    self._ended.set()

    def _tick(self, ended: threading.Event) -> None:
        while not ended.wait(_TICK_S):
            self._write_if_due()

    def _write_if_due(self) -> None:
        with self._lock:
            if self._tasks and (now_s := time.monotonic()) >= self._due_s:
                spent_s = now_s - self._began_s
                self._due_s = now_s + min(spent_s, _LONGEST_GAP_S)
                # Several threads may be at the same stage.
                stages = {each.description: str(each) for each in self._tasks}
                _logger.info("[%.0f s] %s", spent_s, ": ".join(stages.values()))


_log = _Log()


@contextmanager
def logged_to(stream: TextIO) -> Iterator[None]:
    """Write the progress of all work inside the block as plain lines."""
    handler, level = logging.StreamHandler(stream), _logger.level
    _logger.addHandler(handler)
    _logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        _logger.removeHandler(handler)
        _logger.setLevel(level)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    """Send the progress of all work inside the block to a display."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def task(description: str | None, total: int | None = None) -> Iterator[Advance]:
    """Open a piece of work; call what it yields after each step. Nameless work is not shown."""
    displays = _display.get(), _log.task if _logger.isEnabledFor(logging.INFO) else None
    with ExitStack() as stack:
        shown = [
            stack.enter_context(on(description, total)) for on in displays if on and description
        ]

        def advance() -> None:
            for each in shown:
                each()

        yield advance


@contextmanager
def on_first_compile(tell: Callable[[], None]) -> Iterator[None]:
    """Call a function once, should anything inside the block need compiling."""
    _compile_notices.append(tell)
    try:
        yield
    finally:
        _compile_notices.clear()


def compiling() -> None:
    """Report that a kernel is being compiled. numba compiles one at a time."""
    while _compile_notices:
        _compile_notices.pop()()

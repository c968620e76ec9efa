"""Progress reports from long work, shown only where a caller has asked for them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[], None]
#: Opens a bar with a description and a total (None if unknown), and yields how to advance it.
Display = Callable[[str, int | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)
#: No context variable, since kernels also compile on the pool's threads.
_compile_notices: list[Callable[[], None]] = []


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    """Send the progress of all work inside the block to a display."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def task(description: str | None, total: int | None = None) -> AbstractContextManager[Advance]:
    """Open a piece of work; call what it yields after each step. Nameless work is not shown."""
    display = _display.get()
    if display is None or description is None:
        return nullcontext(lambda: None)
    return display(description, total)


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

"""Lets a process that is told to stop clean up first, as it does after Ctrl-C."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
#: After this long, the process ends whether or not it has cleaned up.
_GRACE_S = 20


@contextmanager
def clean_exit() -> Iterator[None]:
    """Inside the block, SIGTERM raises SystemExit. A program's own handler is left in charge."""
    codes: list[int] = []

    def stop(number: int, _frame: object) -> None:
        if not codes:  # a second signal must not cut the cleaning short
            codes.append(128 + number)
            deadline = threading.Timer(_GRACE_S, os._exit, codes)
            deadline.daemon = True
            deadline.start()
            raise SystemExit(codes[0])

    is_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in _SIGNALS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, stop)
        yield
    finally:
        if codes:  # again, since compiled code may have dropped the exception, or changed it
            raise SystemExit(codes[0]) from None
        for number in taken:
            signal.signal(number, signal.SIG_DFL)

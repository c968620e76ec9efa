"""A second Python process, for work that holds the GIL: compiling kernels, and drawing charts.

It only ever saves time. Whatever it cannot do, or is not there to do, its caller does instead.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeGuard

#: Imports and the compiler make millions of objects that last, so garbage is swept for seldom.
OBJECTS_A_SWEEP = 50_000


class _Process:
    """Starts with its first call, and makes one call at a time."""

    def __init__(self) -> None:
        self.child: subprocess.Popen[bytes] | None = None
        self._queue = ThreadPoolExecutor(1)

    def submit(self, name: str, arguments: tuple[Any, ...]) -> Future[Any]:
        # Not multiprocessing, whose workers outlive a killed run. This one ends with its pipe.
        self.child = self.child or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        return self._queue.submit(_ask, self.child, pickle.dumps((name, arguments)))

    def end(self) -> None:
        if self.child:
            with suppress(OSError), self.child:
                self.child.kill()
                self._queue.shutdown(cancel_futures=True)


_process: _Process | None = None


@contextmanager
def allowed() -> Iterator[None]:
    """Let work inside the block go aside, if the run may use a second core."""
    global _process
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    is_alone = n_cores == 1 or os.environ.get("NUMBA_NUM_THREADS") == "1"
    _process = process = None if is_alone else _Process()
    try:
        yield
    finally:
        _process = None
        if process:
            process.end()


def is_allowed() -> bool:
    return _process is not None


def is_running() -> bool:
    return bool(_process and _process.child)


def submit(name: str, *arguments: Any) -> Future[Any] | None:
    """Begin a call to "module:function" aside, if that is possible. The module loads only there."""
    with suppress(OSError, RuntimeError):  # no more processes, or threads
        return _process.submit(name, arguments) if _process else None
    return None


def has_done(begun: Future[Any] | None) -> TypeGuard[Future[Any]]:
    """Wait for a call, and return whether it succeeded."""
    return begun is not None and not begun.cancelled() and begun.exception() is None


def call(name: str, *arguments: Any) -> Any:
    """Make the same call here."""
    module, function = name.split(":")
    return getattr(importlib.import_module(module), function)(*arguments)


def _ask(child: Any, request: bytes) -> Any:
    child.stdin.write(request)
    child.stdin.flush()
    return pickle.load(child.stdout)


def _serve() -> None:
    """Answer until the pipe closes. Any failure ends the process, and its caller sees that."""
    gc.set_threshold(OBJECTS_A_SWEEP)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no reply
    while True:
        name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(call(name, *arguments), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()

"""The two ways in which geoplan compiles a function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would also assume that NaN and infinity never occur; both carry meaning here.
_OPTIONS = {"fastmath": {"contract", "arcp", "nsz", "reassoc"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a loop that is called from Python. It is cached on disk and releases the GIL."""
    return cast("Function", numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops still vectorise."""
    return cast("Function", numba.njit(forceinline=True, **_OPTIONS)(function))


@contextmanager
def on_first_compile(tell: Callable[[], None]) -> Iterator[None]:
    """Call a function once, should anything inside the block need compiling."""
    told = False

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            nonlocal told
            if not told:
                told = True
                tell()

        def on_end(self, _: object) -> None: ...

    with event.install_listener("numba:compile", Watcher()):
        yield

"""The two ways in which geoplan compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from geoplan.compute import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would also assume that NaN and infinity never occur; both carry meaning here.
_OPTIONS = {"fastmath": {"contract", "arcp", "nsz", "reassoc"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a loop that is called from Python. It is cached on disk and releases the GIL."""
    return cast("Function", numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops still vectorise."""
    return cast("Function", numba.njit(forceinline=True, **_OPTIONS)(function))


class _Herald(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        progress.compiling()

    def on_end(self, _: object) -> None: ...


event.register("numba:compile", _Herald())

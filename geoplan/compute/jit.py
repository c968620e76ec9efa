"""The two ways in which geoplan compiles a function."""

import importlib
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from geoplan.compute import aside, progress
from geoplan.compute.inlining import Helper

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would also assume that NaN and infinity never occur; both carry meaning here.
_OPTIONS = {"fastmath": {"contract", "arcp", "nsz", "reassoc"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a loop that is called from Python. It frees the GIL, and is cached if it can be."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # numba finds no folder that it can write to
        compiled._cache = _OptionalCache(function)  # as cache=True does
    return cast("Function", compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops still vectorise.

    It can neither make an array nor return one.
    """
    return cast("Function", Helper(function, _OPTIONS))


def compile_aside(compiled: Any, *arguments: Any) -> None:
    """Have another process put a kernel in the cache, for arguments like these, if it is not."""
    cache = compiled._cache
    if isinstance(cache, _OptionalCache) and not (cache.coming or cache.any()):
        signature = tuple(map(numba.typeof, arguments))
        name = compiled.__module__, compiled.__name__
        cache.coming = aside.submit(f"{__name__}:_compile", *name, signature)


def _compile(module: str, name: str, signature: tuple[Any, ...]) -> None:
    getattr(importlib.import_module(module), name).compile(signature)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache whose full disk or damaged file costs only a compilation."""

    #: Its compilation in another process.
    coming: Future[None] | None = None

    def any(self) -> bool:
        """Return whether it holds the kernel as it now is, for any arguments."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return bool(self._cache_file._load_index())
        return False

    def load_overload(self, signature: object, context: object) -> object:
        if self.coming and not self.coming.cancel():  # if it has not begun, it is quicker here
            aside.has_done(self.coming)
        # numba would first load all that it can compile, but a cached kernel needs only memory.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._forget()
            return None

    def save_overload(self, *entry: object) -> None:
        try:
            super().save_overload(*entry)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._forget()  # the index is written first, and may now name an older kernel's file

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


class _Herald(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        progress.compiling()

    def on_end(self, _: object) -> None: ...


event.register("numba:compile", _Herald())

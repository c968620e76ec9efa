"""Compiles a helper only as far as the kernels that take it in need.

Left to itself, numba wraps each helper for Python and for C, makes machine code of it, and
does so again for each constant that it is called with. A kernel uses none of that.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

#: The kernel holds the arrays for as long as a helper runs, so the helper counts no references.
_BARE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


class Helper:
    """A function that kernels inline, and that Python can call too."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._whole = numba.njit(**options)(function)
        options = {"nopython": True, "forceinline": True, **_BARE, **options}
        self._part = _PartDispatcher(function, {}, options, _PartCompiler)
        self._numba_type_ = types.Dispatcher(self._part)  # what a kernel sees

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._whole(*arguments, **named)


class _PartDispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Constants are folded after inlining, so one compilation serves them all.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class _PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _Part(context.codegen(), function.__qualname__)
        # numba finds a function's code by its entry point, so it needs one, if only as a key.
        result = super().compile_extra(function)._replace(entry_point=object())
        if context.data_model_manager[result.signature.return_type].contains_nrt_meminfo():
            raise TypeError(f"{function.__name__} returns an array, which only a kernel may do")
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into kernels."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

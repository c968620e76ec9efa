"""Arithmetic that the parts of P.1812 share."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from geoplan.compute.jit import inlined

LN10 = math.log(10)
#: Below anything that a search of a profile can find.
LOWEST = -1e300

_INDEX_BITS = 20
MOST_POINTS = 1 << _INDEX_BITS


def _greatest(_context: Any, _a: Any, _b: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        shape = ir.FunctionType(double, [double, double])
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [double], shape)
        return builder.call(maximum, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


#: `max` with a promise that neither value is NaN, without which a running maximum stays scalar.
greatest: Any = intrinsic(_greatest)


@inlined
def tagged(value: float, index: int) -> float:
    """Put an index in a value's last bits, so that a running maximum also finds its place.

    The value moves by less than one part in 10^9.
    """
    bits = np.float64(value).view(np.int64)
    return float(np.int64((bits & -MOST_POINTS) | index).view(np.float64))


@inlined
def tag_of(value: float) -> int:
    """Return the index that `tagged` put in a value."""
    return int(np.float64(value).view(np.int64) & (MOST_POINTS - 1))


@inlined
def log10(x: float) -> float:
    """Return the common logarithm, by the C library's natural one, which is twice as fast."""
    return math.log(x) / LN10


@inlined
def soft_max(a: float, b: float, width: float) -> float:
    """Return width * ln(exp(a / width) + exp(b / width)), without overflow."""
    gap = abs(a - b) / width
    return max(a, b) + (width * math.log(1 + math.exp(-gap)) if gap < 25 else 0.0)


@inlined
def step_down(x: float) -> float:
    """Return 1 - (1 + tanh(x)) / 2."""
    return 1 / (1 + math.exp(2 * x)) if x < 20 else 0.0


@inlined
def normal_exceeded(percent: float) -> float:
    """Return the value that a standard normal variable exceeds so often (Attachment 2)."""
    tail = max(min(percent, 100 - percent) / 100, 1e-6)
    t = math.sqrt(-2 * math.log(tail))
    above = (0.010328 * t + 0.802853) * t + 2.515516698
    below = ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    return t - above / below if percent <= 50 else above / below - t

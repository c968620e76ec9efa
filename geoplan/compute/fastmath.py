"""float32 elementary functions as branch-free polynomials.

A call to the C library stops a loop from vectorising; these do not. Their errors amount to
less than 0.001 dB.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from geoplan.compute.jit import inlined

f32 = np.float32
OCTAVES_PER_DB = math.log2(10) / 10

_SQRT_HALF_BITS = 0x3F3504F3
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_LN2 = math.log(2)


def _bit_cast(source: Any, target: Any) -> Any:
    def typed(_context: Any, _value: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typed)


_to_bits = _bit_cast(types.float32, types.int32)
_from_bits = _bit_cast(types.int32, types.float32)


@inlined
def larger(a: f32, b: f32) -> f32:
    """Return the larger value, in one instruction: `max` also tests for NaN."""
    return a if a > b else b


@inlined
def smaller(a: f32, b: f32) -> f32:
    """Return the smaller value, in one instruction: `min` also tests for NaN."""
    return a if a < b else b


@inlined
def log2(x: f32) -> f32:
    """Return log2 of a positive number, by the atanh series on its mantissa."""
    bits = _to_bits(x)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa: f32 = _from_bits(np.int32(bits - (exponent << _MANTISSA_BITS)))
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    s2 = s * s
    series = f32(1) + s2 * (f32(1 / 3) + s2 * (f32(1 / 5) + s2 * f32(1 / 7)))
    return f32(exponent) + f32(2 / _LN2) * s * series


@inlined
def exp2(x: f32) -> f32:
    """Return 2**x, by Taylor's series on the fraction. x is held within +-120."""
    x = smaller(larger(x, f32(-120)), f32(120))
    whole = np.floor(x + f32(0.5))
    t = (x - whole) * f32(_LN2)
    series = f32(1 / 6) + t * (f32(1 / 24) + t * f32(1 / 120))
    series = f32(1) + t * (f32(1) + t * (f32(1 / 2) + t * series))
    scale: f32 = _from_bits(np.int32((np.int32(whole) + _EXPONENT_BIAS) << _MANTISSA_BITS))
    return f32(series * scale)


@inlined
def bearing_deg(east: f32, north: f32) -> f32:
    """Return the angle clockwise from north, in -180..180 (Abramowitz and Stegun 4.4.49)."""
    across, along = abs(east), abs(north)
    t = smaller(across, along) / larger(larger(across, along), f32(1e-20))
    t2 = t * t
    series = f32(0.1801410) + t2 * (f32(-0.0851330) + t2 * f32(0.0208351))
    angle = f32(180 / math.pi) * t * (f32(0.9998660) + t2 * (f32(-0.3302995) + t2 * series))
    angle = f32(90) - angle if across > along else angle
    angle = f32(180) - angle if north < 0 else angle
    return -angle if east < 0 else angle

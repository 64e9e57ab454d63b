"""exp and log in plain arithmetic, good to about 1e-15. Unlike the C library's, these vectorise."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from apps.survival.engine.likelihood.compiling import exact

LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))
HALF_ROOT_TWO_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))


def _reinterpret(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast


_bits = _reinterpret(types.float64, types.int64)
_float = _reinterpret(types.int64, types.float64)


@exact
def exp(x: float) -> float:
    """For x from -700 to 700."""
    rounded = x * (1 / math.log(2)) + ROUNDER
    twos = rounded - ROUNDER
    rest = x - twos * LN2_HIGH - twos * LN2_LOW
    total = 0.0
    for coefficient in EXP_SERIES:
        total = total * rest + coefficient
    return _float(_bits(total) + (_bits(rounded) << 52))


@exact
def _twice_atanh(x: float) -> float:
    total = 0.0
    for coefficient in ATANH_SERIES:
        total = total * (x * x) + coefficient
    return total * x


@exact
def log(x: float) -> float:
    """For positive x that is not subnormal."""
    twos = (_bits(x) - HALF_ROOT_TWO_BITS) >> 52
    rest = _float(_bits(x) - (twos << 52))
    return (_float(twos + ROUNDER_BITS) - ROUNDER) * math.log(2) + _twice_atanh((rest - 1) / (rest + 1))


@exact
def log1p(x: float) -> float:
    """For x from 0 to 1."""
    halved = x > math.sqrt(2) - 1
    shift = 1.0 if halved else 0.0
    return shift * math.log(2) + _twice_atanh((x - shift) / (x + 2 + shift))

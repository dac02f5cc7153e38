"""Float32 exp and log as plain arithmetic, which vectorises where library calls do not."""

from typing import Any

import numpy as np

from shingen_base.intrinsics import bits_to_float, float_to_bits, truncate
from shingen_base.jit import inline

f32 = np.float32
_ONE_BITS = 0x3F800000
_SQRT_HALF_BITS = 0x3F3504F3


@inline
def exp_of_negative(value: Any) -> Any:
    """exp(value) for value <= 0, to 1 part in 100,000. It levels off at 2**-80."""
    halvings = min(value * f32(-1.44269504), f32(80))
    whole = truncate(halvings + f32(0.5))
    x = (f32(whole) - halvings) * f32(0.69314718)
    series = f32(1 / 6) + x * (f32(1 / 24) + x * f32(1 / 120))
    series = f32(1) + x * (f32(1) + x * (f32(0.5) + x * series))
    return series * bits_to_float(np.int32(_ONE_BITS - (whole << 23)))


@inline
def log_of_positive(value: Any) -> Any:
    """log(value), to 0.00001."""
    bits = float_to_bits(value)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = bits_to_float(np.int32(bits - (exponent << 23)))
    x = (mantissa - f32(1)) / (mantissa + f32(1))
    return f32(exponent) * f32(0.69314718) + x * (f32(2) + x * x * (f32(2 / 3) + x * x * f32(0.4)))


@inline
def bell(residual: Any, variance: Any) -> Any:
    """The Gaussian, with a height of 1."""
    return exp_of_negative(f32(-0.5) * residual * residual / variance)

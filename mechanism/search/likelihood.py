"""The likelihood of first motions and S/P ratios, for a block of mechanisms at a time."""

from typing import Any, NamedTuple

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.fast_math import exp_of_negative, log_of_positive
from shingen_base.intrinsics import stack_floats
from shingen_base.jit import inline, subkernel

f32 = np.float32

BLOCK = 32

# The share of wrong polarities is not known, so the likelihood is averaged over these multiples.
_FEW, _SOME, _MANY = f32(0.25), f32(1.0), f32(2.5)
# A parabola with this half-width has about the unit variance of a Gaussian.
_EDGE_SIGMAS = f32(2.2)
_PRODUCTS_BEFORE_LOG = 12
# S is this much larger than P for the same radiation: (Vp / Vs)³, as in HASH.
_LOG10_S_OVER_P = f32(0.69)
# Scattered waves fill in the nodes of either radiation pattern, to about this amplitude.
_NODAL_FLOOR = f32(0.05)


class Readings(NamedTuple):
    """``rays`` is (samples + 1, 3, readings): the hypocentre's own rays, then its samples'.

    ``signed_weight`` is positive for up, and 0 with no polarity. ``log_ratio`` may be NaN.
    ``sigma_rad`` is (2, readings): a ray's error with the samples' spread, and without it.
    ``stretch_rad`` is (3, readings): a further error that acts in one direction only.
    """

    rays: Floats
    signed_weight: Floats
    log_ratio: Floats
    sigma_rad: Floats
    stretch_rad: Floats
    wrong_fraction: np.float32
    ratio_error: np.float32


@inline
def axes_of(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    """T and P, for the rotation (1, x, y, z)."""
    s = f32(2) / (f32(1) + x * x + y * y + z * z)
    return (
        *(f32(1) - s * (y * y + z * z), s * (x * y + z), s * (x * z - y)),
        *(s * (x * y - z), f32(1) - s * (x * x + z * z), s * (y * z + x)),
    )


@inline
def radiation(axes: tuple[Any, ...], ray: tuple[Any, Any, Any]) -> tuple[Any, Any]:
    """The P amplitude, and the squared S amplitude, which is a quarter of P's squared slope."""
    t = axes[0] * ray[0] + axes[1] * ray[1] + axes[2] * ray[2]
    p = axes[3] * ray[0] + axes[4] * ray[1] + axes[5] * ray[2]
    amplitude = t * t - p * p
    return amplitude, t * t + p * p - amplitude * amplitude


@inline
def _half_slope(axes: tuple[Any, ...], ray: tuple[Any, Any, Any], step: tuple[Any, ...]) -> Any:
    """Half the change in the P amplitude as the ray takes a small step."""
    t = axes[0] * ray[0] + axes[1] * ray[1] + axes[2] * ray[2]
    p = axes[3] * ray[0] + axes[4] * ray[1] + axes[5] * ray[2]
    along_t = axes[0] * step[0] + axes[1] * step[1] + axes[2] * step[2]
    along_p = axes[3] * step[0] + axes[4] * step[1] + axes[5] * step[2]
    return t * along_t - p * along_p


@subkernel
def score_block(
    readings: Readings, first: int, end: int, sample: int, blur_rad: Any, r: Floats, score: Floats
) -> None:
    """Log likelihoods of readings ``first`` to ``end``, for the mechanisms (1, r[0], r[1], r[2]).

    A polarity is the sign of P along a ray that is known only so well; ``blur_rad`` adds to that.
    """
    tx, ty, tz = stack_floats(BLOCK), stack_floats(BLOCK), stack_floats(BLOCK)
    px, py, pz = stack_floats(BLOCK), stack_floats(BLOCK), stack_floats(BLOCK)
    few, some, many = stack_floats(BLOCK), stack_floats(BLOCK), stack_floats(BLOCK)
    log_few, log_some, log_many = stack_floats(BLOCK), stack_floats(BLOCK), stack_floats(BLOCK)
    log_ratios = stack_floats(BLOCK)
    x, y, z = r[0], r[1], r[2]
    for n in range(BLOCK):
        tx[n], ty[n], tz[n], px[n], py[n], pz[n] = axes_of(x[n], y[n], z[n])
        log_few[n] = log_some[n] = log_many[n] = log_ratios[n] = f32(0)
    wrong = f32(2) * readings.wrong_fraction
    for group in range(first, end, _PRODUCTS_BEFORE_LOG):
        for n in range(BLOCK):
            few[n] = some[n] = many[n] = f32(1)
        for i in range(group, min(group + _PRODUCTS_BEFORE_LOG, end)):
            ray = (
                readings.rays[sample, 0, i],
                readings.rays[sample, 1, i],
                readings.rays[sample, 2, i],
            )
            sigma_rad = readings.sigma_rad[min(sample, 1), i]
            reach2 = (
                f32(4) * _EDGE_SIGMAS * _EDGE_SIGMAS * (sigma_rad * sigma_rad + blur_rad * blur_rad)
            )
            sign, observed = readings.signed_weight[i], readings.log_ratio[i]
            stretch = (
                f32(2) * _EDGE_SIGMAS * readings.stretch_rad[0, i],
                f32(2) * _EDGE_SIGMAS * readings.stretch_rad[1, i],
                f32(2) * _EDGE_SIGMAS * readings.stretch_rad[2, i],
            )
            for n in range(BLOCK if sign else 0):
                axes = tx[n], ty[n], tz[n], px[n], py[n], pz[n]
                amplitude, shear2 = radiation(axes, ray)
                slope = _half_slope(axes, ray, stretch)
                clear = amplitude / np.sqrt(reach2 * (abs(shear2) + f32(1e-4)) + slope * slope)
                clear = min(max(clear, f32(-1)), f32(1))
                agreement = sign * clear * (f32(1.5) - f32(0.5) * clear * clear)
                few[n] *= f32(1) + (f32(1) - _FEW * wrong) * agreement
                some[n] *= f32(1) + (f32(1) - _SOME * wrong) * agreement
                many[n] *= f32(1) + (f32(1) - _MANY * wrong) * agreement
            floor2 = _NODAL_FLOOR * _NODAL_FLOOR + sigma_rad * sigma_rad + blur_rad * blur_rad
            for n in range(0 if np.isnan(observed) else BLOCK):
                amplitude, shear2 = radiation((tx[n], ty[n], tz[n], px[n], py[n], pz[n]), ray)
                squared = (abs(shear2) + floor2) / (amplitude * amplitude + floor2)
                misfit = _LOG10_S_OVER_P + f32(0.21714724) * log_of_positive(squared) - observed
                misfit /= readings.ratio_error
                # Student's t with 4 degrees of freedom, as amplitudes have many outliers.
                log_ratios[n] -= f32(2.5) * log_of_positive(f32(1) + f32(0.25) * misfit * misfit)
        for n in range(BLOCK):
            log_few[n] += log_of_positive(few[n])
            log_some[n] += log_of_positive(some[n])
            log_many[n] += log_of_positive(many[n])
    for n in range(BLOCK):
        top = max(log_few[n], max(log_some[n], log_many[n]))
        total = f32(0.4) * (exp_of_negative(log_few[n] - top) + exp_of_negative(log_some[n] - top))
        total += f32(0.2) * exp_of_negative(log_many[n] - top)
        log_ratios[n] += top + log_of_positive(total)
    for n in range(BLOCK):
        score[n] = log_ratios[n]

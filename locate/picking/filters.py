"""Causal filters that start afresh after each gap."""

from functools import cache

import numpy as np
from scipy import signal

from catalog.waveforms.records import RATE_HZ, stretches
from shingen_base.arrays import Floats

ONSET_HIGHPASS_HZ = 2.0
"""Onsets are timed and polarities read above this, clear of the microseisms."""


@cache
def butterworth(low_hz: float, high_hz: float | None) -> Floats:
    corners, kind = (low_hz, "highpass") if high_hz is None else ((low_hz, high_hz), "bandpass")
    return np.asarray(signal.butter(2, corners, kind, fs=RATE_HZ, output="sos"))


def filtered(samples: Floats, low_hz: float, high_hz: float | None = None) -> Floats:
    """Each row through a second-order Butterworth filter, without its offset. NaN stays."""
    result = np.full(samples.shape, np.nan)
    for row, target in zip(samples, result, strict=True):
        for first, end in stretches(~np.isnan(row)):
            target[first:end] = signal.sosfilt(
                butterworth(low_hz, high_hz), row[first:end] - row[first]
            )
    return result


def windows(values: Floats, index: np.ndarray, first: int, end: int) -> Floats:
    """For each index, the samples from ``first`` to ``end`` after it; NaN beyond the record.

    The last two axes of the result are the indices and the samples.
    """
    places = index[:, None] + np.arange(first, end)
    is_inside = (places >= 0) & (places < values.shape[-1])
    return np.where(is_inside, values.take(places, axis=-1, mode="clip"), np.nan)

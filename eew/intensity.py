"""JMA's instrumental seismic intensity, by its official definition."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError

CLASSES = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")
GAL_PER_M_S2 = 100.0
LASTING_S = 0.3

_CLASS_FROM = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)
_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)
_LEAST_GAL = 1e-6


def filter_gain(frequency_hz: Floats) -> Floats:
    high_cut = np.polynomial.polynomial.polyval((frequency_hz / 10) ** 2, _HIGH_CUT)
    low_cut = 1 - np.exp(-((frequency_hz / 0.5) ** 3))
    return np.asarray(np.sqrt(low_cut / (high_cut * np.where(frequency_hz > 0, frequency_hz, 1))))


def lasting_samples(rate_hz: float) -> int:
    return int(np.ceil(LASTING_S * rate_hz - 1e-9))


def intensity_of_level(level_gal: Any) -> Any:
    return 2 * np.log10(np.maximum(level_gal, _LEAST_GAL)) + 0.94


def as_samples(values: ArrayLike) -> Floats:
    """Masked ones, which is how ObsPy marks a gap, become NaN."""
    if type(values) is np.ndarray:  # Masked arrays are slow, and packets are many.
        return values
    return np.ma.asarray(values, float).filled(np.nan)


def instrumental_intensity(acceleration_gal: ArrayLike, rate_hz: float) -> float:
    """Of a whole record with a row for each of three components. It is not rounded."""
    samples = np.asarray(as_samples(acceleration_gal), float)
    if samples.ndim != 2 or len(samples) != 3 or not np.isfinite(samples).all():
        raise ShingenError("an intensity needs three rows of samples, with no gaps")
    if not rate_hz > 0 or (count := samples.shape[1]) < rate_hz:
        raise ShingenError("an intensity needs a positive rate, and at least a second of samples")
    spectra = fft.rfft(samples) * filter_gain(fft.rfftfreq(count, 1 / rate_hz))
    motion_gal = np.sort(np.linalg.norm(fft.irfft(spectra, count), axis=0))
    return float(intensity_of_level(motion_gal[-lasting_samples(rate_hz)]))


def published(intensity: Any) -> Any:
    """Rounded to two decimals and then cut to one, as JMA does."""
    return np.floor(np.floor(np.multiply(intensity, 100) + 0.5 + 1e-9) / 10) / 10


def class_number(intensity: Any) -> Any:
    """The place in ``CLASSES``. NaN counts as 0."""
    return np.searchsorted(_CLASS_FROM, np.nan_to_num(published(intensity)), "right")


def intensity_class(intensity: float) -> str:
    """One of 0, 1, 2, 3, 4, 5-, 5+, 6-, 6+ and 7."""
    return CLASSES[int(class_number(intensity))]

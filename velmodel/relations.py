"""Empirical relations between Vp, Vs and density, in km/s and g/cm³."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from shingen_base.arrays import Floats


def _in_proportion_beyond(
    value: Floats, coefficients: tuple[float, ...], low: float, high: float
) -> Floats:
    # The polynomials swing wildly outside their range, so the ratio at its end is kept instead.
    inside = np.clip(value, low, high)
    return polyval(inside, coefficients) * value / inside


def brocher_vs(vp_km_s: Floats) -> Floats:
    """Brocher (2005), equation 6, fitted for Vp of 1.5 to 8 km/s."""
    return _in_proportion_beyond(vp_km_s, (0.7858, -1.2344, 0.7949, -0.1238, 0.0064), 1.5, 8.0)


def brocher_vp(vs_km_s: Floats) -> Floats:
    """Brocher (2005), equation 9, for Vs up to 4.5 km/s."""
    return _in_proportion_beyond(vs_km_s, (0.9409, 2.0947, -0.8206, 0.2683, -0.0251), 1e-3, 4.5)


def brocher_density(vp_km_s: Floats) -> Floats:
    """Brocher (2005), equation 1 (the Nafe-Drake curve), fitted for Vp of 1.5 to 8.5 km/s."""
    coefficients = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
    return _in_proportion_beyond(np.maximum(vp_km_s, 1.5), coefficients, 1.5, 8.5)

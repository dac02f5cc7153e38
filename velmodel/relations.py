"""Empirical relations between Vp, Vs and density, in km/s and g/cm³."""

from collections.abc import Callable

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


Relation = Callable[[Floats], Floats]

VS_RELATIONS: dict[str, tuple[Relation, str]] = {
    "brocher": (brocher_vs, "Brocher (2005), equation 6"),
    "mudrock": (lambda vp: (vp - 1.36) / 1.16, "the mudrock line of Castagna et al. (1985)"),
    "mafic": (lambda vp: 2.88 + 0.52 * (vp - 5.25), "the mafic line of Brocher (2005)"),
}
DENSITY_RELATIONS: dict[str, tuple[Relation, str]] = {
    "brocher": (brocher_density, "Brocher (2005), equation 1"),
    "gardner": (lambda vp: 1.74 * vp**0.25, "Gardner et al. (1974)"),
    "christensen_mooney": (lambda vp: 0.541 + 0.3601 * vp, "Christensen & Mooney (1995)"),
}
BROCHER_NOTES = {
    "vp": "Vp comes from Vs by Brocher (2005), equation 9",
    "vs": "Vs comes from Vp by Brocher (2005), equation 6",
    "density": "Density comes from Vp by Brocher (2005), equation 1",
}

"""Intensity at sites: from a source, and from shaking nearby (PLUM)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from shingen_base.arrays import Floats, Integers
from shingen_base.geodesy import earth_centred_km

INTENSITY_PER_LOG_VELOCITY = 1.72

_MJ_LESS_MW = 0.171
_LEAST_DISTANCE_KM = 3.0


def source_intensity(magnitude: Any, depth_km: Any, hypocentral_km: Any) -> Any:
    """On ground with Vs = 600 m/s, from JMA's magnitude, by Si and Midorikawa (1999)."""
    moment_magnitude = magnitude - _MJ_LESS_MW
    root_size = 10 ** (0.5 * moment_magnitude)
    fault_km = np.maximum(hypocentral_km - root_size * 10**-1.85 / 2, _LEAST_DISTANCE_KM)
    log_cm_s = 0.58 * moment_magnitude + 0.0038 * depth_km - 1.29 - 0.002 * fault_km
    return 2.68 + INTENSITY_PER_LOG_VELOCITY * (log_cm_s - np.log10(fault_km + 0.0028 * root_size))


def surface_km(places: pd.DataFrame) -> Floats:
    return earth_centred_km(places["longitude"].to_numpy(), places["latitude"].to_numpy(), 0.0)


@dataclass(frozen=True)
class Plum:
    """Each site with each station in its reach, and how much harder the site's ground shakes."""

    site: Integers
    station: Integers
    step: Floats
    site_count: int

    @classmethod
    def of(
        cls,
        sites: pd.DataFrame,
        stations: pd.DataFrame,
        radius_km: float,
        leaves_out_own: bool = False,
    ) -> Self:
        """Both tables have the columns station, longitude, latitude and site_term."""
        trees = KDTree(surface_km(sites)), KDTree(surface_km(stations))
        pairs = trees[0].sparse_distance_matrix(trees[1], radius_km, output_type="ndarray")
        site, station = pairs["i"], pairs["j"]
        if leaves_out_own:
            is_other = sites["station"].to_numpy()[site] != stations["station"].to_numpy()[station]
            site, station = site[is_other], station[is_other]
        step = sites["site_term"].to_numpy()[site] - stations["site_term"].to_numpy()[station]
        return cls(site, station, step, len(sites))

    def __call__(self, observed: Floats) -> Floats:
        """NaN for a station that has no value, and for a site with no such station in reach."""
        predicted = np.full(self.site_count, -np.inf)
        np.maximum.at(
            predicted, self.site, np.nan_to_num(observed, nan=-np.inf)[self.station] + self.step
        )
        return np.where(np.isinf(predicted), np.nan, predicted)

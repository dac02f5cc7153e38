"""Site terms from the intensities of past earthquakes."""

import numpy as np
import pandas as pd

from eew.prediction import source_intensity, surface_km
from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.geodesy import earth_centred_km

_LEAST_MAGNITUDE, _DEEPEST_KM, _FARTHEST_KM = 4.0, 150.0, 300.0
# Only shaking that was felt is listed, so where less is expected the list is biased upward.
_LEAST_EXPECTED = 1.5
_LEAST_READINGS = 5
_ROUNDS = 20
# As if each site also had this many readings at the mean of all.
_PRIOR_READINGS = 1.0


def rock_intensity(felt: pd.DataFrame, places: pd.DataFrame) -> tuple[Floats, Floats]:
    """For each reading and its place: the prediction with no site term, and the distance in km."""
    source = [felt[name].to_numpy() for name in ("longitude", "latitude", "depth_km")]
    distance_km = np.linalg.norm(earth_centred_km(*source) - surface_km(places), axis=1)
    return source_intensity(felt["magnitude"].to_numpy(), source[2], distance_km), distance_km


def estimate_site_terms(felt: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The sites with ``site_term`` and ``n_events``. One with no readings gets the mean term.

    Each residual is split into a term for its site and one for its earthquake. The latter have a
    mean of zero, so the terms also take up the prediction's overall bias.
    """
    row = pd.Index(sites["station"]).get_indexer(felt["station"])
    felt, row = felt[row >= 0], row[row >= 0]
    expected, distance_km = rock_intensity(felt, sites.iloc[row])
    is_used = (felt["magnitude"] >= _LEAST_MAGNITUDE) & (felt["depth_km"] <= _DEEPEST_KM)
    is_used &= (distance_km <= _FARTHEST_KM) & (expected >= _LEAST_EXPECTED)
    is_used &= is_used.groupby(felt["event_id"]).transform("sum") >= _LEAST_READINGS
    if not is_used.any():
        raise ShingenError(
            f"no earthquake of magnitude {_LEAST_MAGNITUDE:g} or more has {_LEAST_READINGS} "
            f"readings at these sites where {_LEAST_EXPECTED:g} or more is expected"
        )
    residual, site = (felt["intensity"] - expected)[is_used].to_numpy(), row[is_used]
    event = pd.factorize(felt["event_id"][is_used])[0]
    count = np.bincount(site, minlength=len(sites))
    mean, term = residual.mean(), np.zeros(len(sites))
    for _ in range(_ROUNDS):
        event_term = (np.bincount(event, residual - term[site]) / np.bincount(event))[event]
        left = residual - (event_term - event_term.mean())
        term = (np.bincount(site, left, len(sites)) + _PRIOR_READINGS * mean) / (
            count + _PRIOR_READINGS
        )
    return sites.assign(site_term=term.round(3), n_events=count)

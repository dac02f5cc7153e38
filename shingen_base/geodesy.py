"""The WGS84 ellipsoid, and a sphere fitted to it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shingen_base.arrays import Floats, Integers

EQUATORIAL_RADIUS_KM = 6378.137
ECCENTRICITY_SQUARED = 6.69437999014e-3
MEAN_RADIUS_KM = 6371.0088


def wrap_longitude(longitude: Any, west: float = -180.0) -> Any:
    """The same meridian within [west, west + 360); a value already there is unchanged."""
    return longitude - 360.0 * np.floor((longitude - west) / 360.0)


def curvature_radii_km(latitude: ArrayLike) -> tuple[Any, Any]:
    """Radii of curvature along the meridian and across it."""
    flattening_term = 1.0 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    across_km = EQUATORIAL_RADIUS_KM / np.sqrt(flattening_term)
    return across_km * (1.0 - ECCENTRICITY_SQUARED) / flattening_term, across_km


def km_per_degree(latitude: ArrayLike) -> tuple[Any, Any]:
    """Length of a degree of longitude and of a degree of latitude, at sea level."""
    along_km, across_km = curvature_radii_km(latitude)
    return np.radians(across_km * np.cos(np.radians(latitude))), np.radians(along_km)


def depth_km_of(elevation_m: Any) -> Any:
    return -elevation_m / 1e3 + 0.0  # The sum turns -0 into 0.


def earth_centred_km(longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> Floats:
    """Earth-centred, Earth-fixed coordinates, with x, y and z on the last axis."""
    _, across_km = curvature_radii_km(latitude)
    longitude_rad, latitude_rad = np.radians(longitude), np.radians(latitude)
    from_axis_km = (across_km - depth_km) * np.cos(latitude_rad)
    z_km = (across_km * (1.0 - ECCENTRICITY_SQUARED) - depth_km) * np.sin(latitude_rad)
    x_km, y_km = from_axis_km * np.cos(longitude_rad), from_axis_km * np.sin(longitude_rad)
    return np.stack(np.broadcast_arrays(x_km, y_km, z_km), axis=-1)


def epicentral_distance_km(
    longitude: Any, latitude: Any, other_longitude: Any, other_latitude: Any
) -> Any:
    """Distance along the surface: the geodesic's, to 10 m over 1,000 km."""
    offset_km = earth_centred_km(longitude, latitude, 0.0) - earth_centred_km(
        other_longitude, other_latitude, 0.0
    )
    half_chord = np.linalg.norm(offset_km, axis=-1) / (2 * MEAN_RADIUS_KM)
    return 2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1))


def azimuthal_gaps_deg(event: Integers, azimuth_deg: Floats, event_count: int) -> Floats:
    """For each event, the widest angle in which it has no station."""
    # One sort orders by event and then by azimuth, which must be from 0 to 360.
    owner, ordered_deg = np.divmod(np.sort(event * 512.0 + azimuth_deg), 512.0)
    owner = owner.astype(int)
    first = np.searchsorted(owner, owner)
    is_last = np.diff(owner, append=event_count) > 0
    next_deg = np.where(is_last, ordered_deg[first] + 360, np.roll(ordered_deg, -1))
    gaps_deg = np.full(event_count, 360.0)
    gaps_deg[owner] = 0
    np.maximum.at(gaps_deg, owner, next_deg - ordered_deg)
    return gaps_deg


@dataclass(frozen=True)
class FittedSphere:
    """Gauss's sphere, which has the ellipsoid's scale and curvature at one latitude.

    Geographic degrees map linearly to the sphere's angles, so a regular grid stays regular.
    """

    radius_km: float
    fitted_latitude: float
    sphere_latitude_rad: float
    rad_per_degree_north: float
    rad_per_degree_east: float

    @classmethod
    def at(cls, latitude: float) -> Self:
        along_km, across_km = curvature_radii_km(latitude)
        radius_km = math.sqrt(along_km * across_km)
        sine = math.sin(math.radians(latitude))
        cosine = math.cos(math.radians(latitude)) * across_km / radius_km
        return cls(
            radius_km,
            latitude,
            math.atan2(sine, cosine),
            math.radians(along_km / radius_km),
            math.radians(math.hypot(sine, cosine)),
        )

    def latitude_rad(self, latitude: float) -> float:
        offset_rad = (latitude - self.fitted_latitude) * self.rad_per_degree_north
        return self.sphere_latitude_rad + offset_rad

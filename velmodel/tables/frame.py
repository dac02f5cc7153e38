"""The coordinates in which kernels move through a volume.

A point is (x, y, z): longitude and latitude scaled to km at the region's centre, and depth.
Straight distances come from Earth-centred coordinates, shifted to that centre so that float32
keeps them to a few centimetres.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from shingen_base.geodesy import (
    ECCENTRICITY_SQUARED,
    EQUATORIAL_RADIUS_KM,
    earth_centred_km,
    km_per_degree,
    wrap_longitude,
)
from shingen_base.jit import inline
from shingen_base.region import Region

Vector = tuple[Any, Any, Any]


class Frame(NamedTuple):
    longitude: float
    latitude: float
    rad_per_x: float
    rad_per_y: float
    sin_latitude: float
    cos_latitude: float
    from_axis_km: float
    from_equator_km: float

    @classmethod
    def of(cls, region: Region) -> Self:
        longitude, latitude = region.centre
        from_axis_km, _, from_equator_km = earth_centred_km(0.0, latitude, 0.0)
        rad_per_x, rad_per_y = np.radians(1 / np.array(km_per_degree(latitude)))
        trigonometry = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        values = longitude, latitude, rad_per_x, rad_per_y, *trigonometry
        return cls(*map(float, (*values, from_axis_km, from_equator_km)))

    def to_x(self, longitude: Any) -> Any:
        return np.radians(wrap_longitude(longitude - self.longitude)) / self.rad_per_x

    def to_y(self, latitude: Any) -> Any:
        return np.radians(latitude - self.latitude) / self.rad_per_y

    def to_longitude(self, x: Any) -> Any:
        return wrap_longitude(self.longitude + np.degrees(np.asarray(x, float) * self.rad_per_x))

    def to_latitude(self, y: Any) -> Any:
        return self.latitude + np.degrees(np.asarray(y, float) * self.rad_per_y)

    def centred_km(self, longitude: float, latitude: float, depth_km: float) -> Any:
        """What the kernel of this name gives, for a geographic position."""
        centre_km = self.from_axis_km, 0.0, self.from_equator_km
        return earth_centred_km(longitude - self.longitude, latitude, depth_km) - centre_km


@inline
def _sin_cos(angle_rad: float) -> tuple[float, float]:
    """Taylor series, which vectorise. They are good to 1e-11 within 45 degrees."""
    a2 = angle_rad * angle_rad
    sine = cosine = 1.0
    for order in range(10, 0, -2):
        sine = 1 - a2 * (1 / (order * (order + 1))) * sine
        cosine = 1 - a2 * (1 / ((order + 1) * (order + 2))) * cosine
    return angle_rad * sine, 1 - 0.5 * a2 * cosine


@inline
def _bearings(frame: Frame, x: Any, y: Any) -> tuple[float, float, float, float, float]:
    """Sine and cosine of longitude and of latitude, and the radius across the meridian."""
    sin_lon, cos_lon = _sin_cos(x * frame.rad_per_x)
    sine, cosine = _sin_cos(y * frame.rad_per_y)
    sin_lat = frame.sin_latitude * cosine + frame.cos_latitude * sine
    cos_lat = frame.cos_latitude * cosine - frame.sin_latitude * sine
    q = ECCENTRICITY_SQUARED * sin_lat * sin_lat
    across_km = EQUATORIAL_RADIUS_KM * (1 + q * (0.5 + q * (0.375 + q * 0.3125)))
    return sin_lon, cos_lon, sin_lat, cos_lat, across_km


@inline
def centred_km(frame: Frame, point: Vector) -> Vector:
    """Earth-centred coordinates, from the frame's centre and with its meridian as zero."""
    x, y, z = point
    sin_lon, cos_lon, sin_lat, cos_lat, across_km = _bearings(frame, x, y)
    from_axis_km = (across_km - z) * cos_lat
    return (
        np.float32(from_axis_km * cos_lon - frame.from_axis_km),
        np.float32(from_axis_km * sin_lon),
        np.float32((across_km * (1 - ECCENTRICITY_SQUARED) - z) * sin_lat - frame.from_equator_km),
    )


@inline
def tangents(frame: Frame, point: Vector) -> tuple[Vector, Vector, Vector]:
    """How the centred coordinates change with x, with y and with z: east, north and down."""
    x, y, z = point
    sin_lon, cos_lon, sin_lat, cos_lat, across_km = _bearings(frame, x, y)
    along_km = across_km**3 * (1 - ECCENTRICITY_SQUARED) / EQUATORIAL_RADIUS_KM**2
    east = (across_km - z) * cos_lat * frame.rad_per_x
    north = (along_km - z) * frame.rad_per_y
    f = np.float32
    return (
        (f(-east * sin_lon), f(east * cos_lon), f(0)),
        (f(-north * sin_lat * cos_lon), f(-north * sin_lat * sin_lon), f(north * cos_lat)),
        (f(-cos_lat * cos_lon), f(-cos_lat * sin_lon), f(-sin_lat)),
    )


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def difference(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]

"""A rectangle in longitude and latitude, which may cross the date line."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from shingen_base.errors import ShingenError
from shingen_base.geodesy import km_per_degree, wrap_longitude

# About a metre: coordinates rounded in a file still count as on the edge.
EDGE_TOLERANCE_DEG = 1e-5


@dataclass(frozen=True)
class Region:
    """Bounds in degrees. ``west`` is kept in [-180, 180), and ``east`` above it, even past 180."""

    west: float
    east: float
    south: float
    north: float

    def __post_init__(self) -> None:
        if not (abs(self.west) <= 360 and abs(self.east) <= 360 + 180):
            raise ShingenError(f"region {self}: longitudes must lie between -180 and 360")
        if not -90 <= self.south < self.north <= 90:
            raise ShingenError(
                f"region {self}: south must be less than north, both between -90 and 90. "
                "The order is west/east/south/north."
            )
        if self.west == self.east:
            raise ShingenError(f"region {self}: west and east are the same meridian")
        west = float(wrap_longitude(self.west))
        east = self.east + (west - self.west) + (360.0 if self.east < self.west else 0.0)
        for name, value in zip(vars(self), (west, east, self.south, self.north), strict=True):
            object.__setattr__(self, name, float(value))

    @classmethod
    def around(cls, longitude: ArrayLike, latitude: ArrayLike, margin_km: float = 0.0) -> Self:
        """The narrowest region that holds the points, widened by a margin."""
        meridians = wrap_longitude(np.asarray(longitude, float))
        is_narrow = np.ptp(meridians) < 180  # Then the widest gap is outside, with no need to sort.
        meridians = np.unique([meridians.min(), meridians.max()] if is_narrow else meridians)
        widest_gap = int(np.argmax(np.diff(meridians, append=meridians[0] + 360.0)))
        west, east = meridians[(widest_gap + 1) % len(meridians)], meridians[widest_gap]
        east += 360.0 if east < west else 0.0
        south, north = float(np.min(latitude)), float(np.max(latitude))
        east_km, north_km = km_per_degree((south + north) / 2)
        return cls(
            west - margin_km / east_km,
            east + margin_km / east_km,
            max(south - margin_km / north_km, -90.0),
            min(north + margin_km / north_km, 90.0),
        )

    @property
    def centre(self) -> tuple[float, float]:
        """Longitude and latitude of the middle."""
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def size_km(self) -> tuple[float, float]:
        """Width and height through the middle."""
        east_km, north_km = km_per_degree(self.centre[1])
        return (self.east - self.west) * east_km, (self.north - self.south) * north_km

    def unwrap(self, longitude: Any) -> Any:
        """Longitudes made continuous across this region."""
        return wrap_longitude(longitude, self.centre[0] - 180.0)

    def contains(self, longitude: Any, latitude: Any) -> Any:
        longitude = self.unwrap(longitude)
        return (
            (longitude >= self.west - EDGE_TOLERANCE_DEG)
            & (longitude <= self.east + EDGE_TOLERANCE_DEG)
            & (latitude >= self.south - EDGE_TOLERANCE_DEG)
            & (latitude <= self.north + EDGE_TOLERANCE_DEG)
        )

    def __str__(self) -> str:
        bounds = (self.west, self.east, self.south, self.north)
        return "/".join(f"{round(b, 4):.10g}" if math.isfinite(b) else str(b) for b in bounds)

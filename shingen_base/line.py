"""The line of a vertical section: a great circle between two points."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.geodesy import MEAN_RADIUS_KM, epicentral_distance_km, wrap_longitude
from shingen_base.region import Region


def _direction(longitude: Any, latitude: Any) -> Floats:
    east, north = np.radians(longitude), np.radians(latitude)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@dataclass(frozen=True)
class Line:
    start_longitude: float
    start_latitude: float
    end_longitude: float
    end_latitude: float

    def __post_init__(self) -> None:
        if not (abs(self.start_latitude) <= 90 and abs(self.end_latitude) <= 90):
            raise ShingenError("a line is LON/LAT/LON/LAT. Are latitude and longitude swapped?")
        if not 1e-3 < self.length_km < 15_000:
            raise ShingenError("the ends of a line must be from 1 m to 15,000 km apart")

    @classmethod
    def across(cls, region: Region) -> Self:
        """From south to north through the middle."""
        return cls(region.centre[0], region.south, region.centre[0], region.north)

    @property
    def length_km(self) -> float:
        return float(epicentral_distance_km(*vars(self).values()))

    def _frame(self) -> tuple[Floats, Floats, float]:
        """The direction of the start, the way along at the start, and the arc in radians."""
        start = _direction(self.start_longitude, self.start_latitude)
        end = _direction(self.end_longitude, self.end_latitude)
        along = end - start * (start @ end)
        sine = np.linalg.norm(along)
        return start, along / sine, float(np.arctan2(sine, start @ end))

    def points(self, distance_km: Floats) -> tuple[Floats, Floats]:
        """Longitudes, which are continuous from the start's, and latitudes."""
        start, along, arc_rad = self._frame()
        angle = distance_km / self.length_km * arc_rad
        x, y, z = np.outer(start, np.cos(angle)) + np.outer(along, np.sin(angle))
        longitude = wrap_longitude(np.degrees(np.arctan2(y, x)), self.start_longitude - 180)
        return longitude, np.degrees(np.arctan2(z, np.hypot(x, y)))

    def project_km(self, longitude: Any, latitude: Any) -> tuple[Floats, Floats]:
        """Distance along the line from its start, and to the left of it."""
        start, along, arc_rad = self._frame()
        place = _direction(np.asarray(longitude, float), np.asarray(latitude, float))
        along_km = np.arctan2(along @ place, start @ place) / arc_rad * self.length_km
        return along_km, np.arcsin(np.cross(start, along) @ place) * MEAN_RADIUS_KM

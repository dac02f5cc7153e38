"""A geographic grid placed on a sphere, as seen from the source of the wave."""

from dataclasses import dataclass

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.geodesy import FittedSphere
from velmodel.grid import Axis, Grid


@dataclass(frozen=True)
class Shell:
    """``source`` is (depth_km, latitude, longitude), anywhere between the nodes."""

    grid: Grid
    sphere: FittedSphere
    source: tuple[float, float, float]

    @property
    def radius_km(self) -> Axis:
        depth_km = self.grid.depth_km
        return Axis(self.sphere.radius_km - depth_km.start, -depth_km.step, depth_km.count)

    @property
    def latitude_rad(self) -> Axis:
        latitude = self.grid.latitude
        step_rad = latitude.step * self.sphere.rad_per_degree_north
        return Axis(self.sphere.latitude_rad(latitude.start), step_rad, latitude.count)

    @property
    def longitude_rad(self) -> Axis:
        """Counted from the source's meridian, so that the date line is never in the way."""
        longitude, scale = self.grid.longitude, self.sphere.rad_per_degree_east
        start_rad = (longitude.start - self.source[2]) * scale
        return Axis(start_rad, longitude.step * scale, longitude.count)

    @property
    def source_radius_km(self) -> float:
        return self.sphere.radius_km - self.source[0]

    @property
    def source_latitude_rad(self) -> float:
        return self.sphere.latitude_rad(self.source[1])

    def haversine(self) -> Floats:
        """The haversine of each column's angle from the source, on (latitude, longitude)."""
        latitude_rad = self.latitude_rad.values[:, None]
        across = np.cos(latitude_rad) * np.cos(self.source_latitude_rad)
        return (
            np.sin((latitude_rad - self.source_latitude_rad) / 2) ** 2
            + across * np.sin(self.longitude_rad.values / 2) ** 2
        )

    def towards_source_km(self) -> tuple[Floats, Floats]:
        """How far east and north of each column the source lies, in that column's own frame."""
        latitude_rad, longitude_rad = self.latitude_rad.values[:, None], self.longitude_rad.values
        sine, cosine = np.sin(self.source_latitude_rad), np.cos(self.source_latitude_rad)
        north = sine * np.cos(latitude_rad) - cosine * np.sin(latitude_rad) * np.cos(longitude_rad)
        east = -cosine * np.sin(longitude_rad)
        return self.source_radius_km * east, self.source_radius_km * north

    def chord_km(self) -> Floats:
        """The straight distance from the source to every node."""
        radius_km = self.radius_km.values[:, None, None]
        squared = (4 * radius_km * self.source_radius_km).astype(np.float32)
        squared = squared * self.haversine().astype(np.float32)
        squared += ((radius_km - self.source_radius_km) ** 2).astype(np.float32)
        return np.sqrt(squared, out=squared)

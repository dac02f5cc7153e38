"""The shapes in the scene, in true km: east and north of the region's middle, and up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from mechanism.comparison import axes_of
from mechanism.tensor import p_radiation
from shingen_base.arrays import Floats
from shingen_base.geodesy import km_per_degree
from shingen_base.region import Region
from velmodel.grid import Grid
from velmodel.volume import Volume
from viewer.slices import gridded_values

# The radius, in sigmas, that holds 68 % of a Gaussian in three dimensions.
_SIGMAS_FOR_68 = 1.878
_SLICE_PIXELS = 300


@dataclass(frozen=True)
class Space:
    region: Region

    def points(self, longitude: Any, latitude: Any, depth_km: Any) -> Floats:
        (west, south), (east_km, north_km) = (
            self.region.centre,
            km_per_degree(self.region.centre[1]),
        )
        x, y = (
            (self.region.unwrap(np.asarray(longitude)) - west) * east_km,
            (np.asarray(latitude) - south) * north_km,
        )
        return np.stack(np.broadcast_arrays(x, y, -np.asarray(depth_km)), axis=-1).astype(float)

    def of(self, rows: pd.DataFrame, suffix: str = "") -> Floats:
        return self.points(*(rows[name + suffix] for name in ("longitude", "latitude", "depth_km")))

    def lattice(self, longitude: Any, latitude: Any, depth_km: Any) -> Any:
        """Its point data are flattened in Fortran's order."""
        return pv.StructuredGrid(*np.moveaxis(self.points(longitude, latitude, depth_km), -1, 0))


def model_slice(space: Space, volume: Volume, name: str, axis: str, position: float) -> Any:
    """The plane on which ``axis``, which is depth_km, latitude or longitude, has this value."""
    spans = {
        key: np.linspace(own.start, own.end, _SLICE_PIXELS)
        for key, own in vars(volume.grid).items()
    }
    spans[axis] = np.array([position])
    depth_km, latitude, longitude = np.meshgrid(*spans.values(), indexing="ij")
    values = gridded_values(
        volume, name, longitude[0].ravel(), latitude[0].ravel(), spans["depth_km"]
    )
    mesh = space.lattice(longitude, latitude, depth_km)
    mesh["value"] = values.reshape(depth_km.shape).ravel("F")
    return mesh.extract_points(np.isfinite(mesh["value"]), adjacent_cells=False)


def surface(space: Space, grid: Grid, depth_km: Floats) -> Any:
    every = (slice(None, None, max(depth_km.shape) // _SLICE_PIXELS + 1),) * 2
    longitude, latitude = (
        own[every] for own in np.meshgrid(grid.longitude.values, grid.latitude.values)
    )
    mesh = space.lattice(longitude, latitude, np.nan_to_num(depth_km[every]))
    return mesh.extract_points(
        (depth_km[every] <= grid.depth_km.end).ravel("F"), adjacent_cells=False
    )


def _copies(shape: Any, points: Floats) -> Any:
    """``points`` is (copies, the shape's points, 3)."""
    faces = shape.regular_faces + shape.n_points * np.arange(len(points))[:, None, None]
    return pv.PolyData.from_regular_faces(points.reshape(-1, 3), faces.reshape(-1, 3))


def ellipsoids(space: Space, events: pd.DataFrame) -> Any:
    """Each holds 68 % of its hypocentre's posterior."""
    east, north, down = (events[f"sigma_{name}_km"] ** 2 for name in ("east", "north", "depth"))
    across, east_down, north_down = (
        events[f"cov_{pair}_km2"].fillna(0) for pair in ("east_north", "east_depth", "north_depth")
    )
    covariance = np.array(
        [[east, across, -east_down], [across, north, -north_down], [-east_down, -north_down, down]],
        float,
    )
    variances, directions = np.linalg.eigh(covariance.transpose(2, 0, 1))
    root = (directions * np.sqrt(variances.clip(0))[:, None]) @ directions.transpose(0, 2, 1)
    sphere = pv.Icosphere(nsub=2)
    return _copies(
        sphere, space.of(events)[:, None] + _SIGMAS_FOR_68 * np.asarray(sphere.points) @ root
    )


def beachballs(
    space: Space, mechanisms: pd.DataFrame, radius_km: float, exaggeration: float
) -> Any:
    """Whole focal spheres, which stay round when heights are exaggerated."""
    sphere = pv.Icosphere(nsub=3)
    east, north, up = np.asarray(sphere.points).T
    mesh = _copies(
        sphere,
        space.of(mechanisms)[:, None]
        + radius_km * np.column_stack([east, north, up / exaggeration]),
    )
    mesh["radiation"] = np.concatenate(
        [p_radiation(axes, np.column_stack([north, east, -up])) for axes in axes_of(mechanisms)]
    )
    return mesh


def lines(points: Floats) -> Any:
    """Through the points in turn, broken at each NaN."""
    is_known = np.asarray(np.isfinite(points).all(axis=1))
    first = (np.cumsum(is_known) - 1)[:-1][is_known[:-1] & is_known[1:]]
    cells = np.column_stack([np.full(len(first), 2), first, first + 1])
    return pv.PolyData(points[is_known], lines=cells) if len(first) else pv.PolyData()


def paths(space: Space, each: Any) -> Any:
    """From arrays whose rows are longitude, latitude and depth."""
    gap = np.full((1, 3), np.nan)
    return lines(
        space.points(*np.concatenate([gap, *(part for path in each for part in (path, gap))]).T)
    )


def wavefronts(space: Space, grid: Grid, time_s: Floats, at_s: Any) -> Any:
    depth_km, latitude, longitude = np.meshgrid(*(axis.values for axis in grid.axes), indexing="ij")
    mesh = space.lattice(longitude, latitude, depth_km)
    mesh["time_s"] = np.nan_to_num(time_s, nan=float(np.nanmax(time_s))).ravel("F")
    return mesh.contour(at_s, scalars="time_s")

"""The paths of rays, and the times of wavefronts, from tables."""

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.geodesy import earth_centred_km, km_per_degree
from velmodel.grid import Grid
from velmodel.tables.store import TableStore
from velmodel.tables.table import Sensor

_MOST_STEPS = 400


def ray_paths(store: TableStore, sensor: Sensor, starts: Floats, phase: str = "P") -> list[Floats]:
    """Each start's way down the time gradient, as rows of longitude, latitude and depth.

    A start beyond the table's reach gives no path.
    """
    tables, grid = store.load([(sensor, phase)]), store.volume.grid
    which, ends = np.zeros(len(starts), np.int32), np.tile(sensor[1:], (len(starts), 1))

    def left_km(places: Floats) -> Floats:
        return np.linalg.norm(earth_centred_km(*places.T) - earth_centred_km(*ends.T), axis=1)

    def moved(places: Floats, aim_from: Floats, km: Floats) -> Floats:
        longitude, latitude, depth_km = aim_from.T
        rays = tables.rays(
            which, np.array([tables.frame.to_x(longitude), tables.frame.to_y(latitude), depth_km])
        )
        takeoff, azimuth = np.radians(rays.takeoff_deg), np.radians(rays.azimuth_deg)
        east_km, north_km = km_per_degree(latitude)
        way = (
            np.sin(takeoff) * np.sin(azimuth) / east_km,
            np.sin(takeoff) * np.cos(azimuth) / north_km,
            np.cos(takeoff),
        )
        return places + np.nan_to_num(km * np.array(way)).T

    step_km = np.minimum(
        left_km(starts) / 20, np.maximum(left_km(starts) / 200, grid.depth_km.step / 2)
    )
    steps = [starts]
    while len(steps) < _MOST_STEPS and (km := step_km * (left_km(steps[-1]) > step_km)).any():
        steps.append(moved(steps[-1], moved(steps[-1], steps[-1], km / 2), km))
    has_arrived = (left_km(steps[-1]) <= 3 * step_km) & (left_km(starts) <= store.reach_km)
    return list(np.stack([*steps, ends], axis=1)[has_arrived])


def times_on_grid_s(store: TableStore, sensor: Sensor, grid: Grid, phase: str = "P") -> Floats:
    """NaN beyond the table's reach."""
    tables = store.load([(sensor, phase)])
    depth_km, latitude, longitude = (
        a.ravel() for a in np.meshgrid(*(axis.values for axis in grid.axes), indexing="ij")
    )
    points = np.array([tables.frame.to_x(longitude), tables.frame.to_y(latitude), depth_km])
    rays = tables.rays(np.zeros(grid.size, np.int32), points)
    return np.where(rays.distance_km <= store.reach_km, rays.travel_time_s, np.nan).reshape(
        grid.shape
    )

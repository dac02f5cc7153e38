"""Generated model files, and short ways from them to volumes and tables."""

import numpy as np
import pandas as pd
import xarray as xr

from velmodel import TableStore, grid_model, plan_grid, read_model, write_volume
from velmodel.sources.base import Cells
from velmodel.tables.query import query_sensors

# A layer's number, and the depth in km of its top.
CRUST = {14: 0.0, 16: 15.0, 17: 30.0, 21: 200.0, 22: 202.0, 23: 207.0}


def write_jivsm(path, tops_km, region=(135.0, 135.5, 33.0, 33.5), scale=-1e3):
    """``tops_km`` maps layer numbers to depths, or to functions of longitude and latitude."""
    west, east, south, north = region
    longitude, latitude = np.meshgrid(
        np.linspace(west, east, round((east - west) * 80) + 1),
        np.linspace(south, north, round((north - south) * 120) + 1),
    )
    longitude, latitude = longitude.ravel(), latitude.ravel()
    columns = []
    for layer in range(1, 24):
        top = tops_km[min(number for number in tops_km if number >= layer)]
        columns.append(top(longitude, latitude) if callable(top) else np.full(len(longitude), top))
    rows = np.column_stack([longitude, latitude, scale * np.transpose(columns)])
    np.savetxt(path, rows, "%.4f")
    return path


def write_grid(path, value, region=(135.0, 136.0, 33.0, 34.0), count=41, format=None):
    """A GMT-like grid of a function of longitude and latitude."""
    x, y = np.linspace(*region[:2], count), np.linspace(*region[2:], count)
    z = value(*np.meshgrid(x, y)) + np.zeros((count, count))
    xr.Dataset({"z": (("y", "x"), z)}, {"x": x, "y": y}).to_netcdf(path, format=format)
    return path


def material_at(source, longitude, latitude, depth_km):
    """Vp, Vs and density at one point."""
    level = np.array([[float(depth_km)]])
    cells = Cells(np.array([float(longitude)]), np.array([float(latitude)]), level, level)
    return [float(values[0, 0]) for values in source.sample(cells)]


def surfaces_at(source, longitude, latitude):
    found = source.surfaces_km(np.array([float(longitude)]), np.array([float(latitude)]))
    return {name: float(depth_km[0]) for name, depth_km in found.items()}


def volume_of(files, **grid):
    source = read_model(files)
    return grid_model(source, plan_grid(source, **grid))


def store_of(volume, folder, settings=None):
    write_volume(volume, folder / "volume.nc")
    return TableStore(folder / "tables", folder / "volume.nc", settings)


def times_s(store, sensor, longitude, latitude, depth_km):
    """P times and S times from points to one sensor."""
    store.build([(sensor, "P"), (sensor, "S")], jobs=1)
    places = np.broadcast_arrays(*np.atleast_1d(longitude, latitude, depth_km))
    points = pd.DataFrame(dict(zip(("longitude", "latitude", "depth_km"), places, strict=True)))
    rows = query_sensors(store, [sensor], points.assign(event_id=""))
    return rows["travel_time_s"].to_numpy(float).reshape(-1, 2).T

"""EarthScope EMC netCDF, and Shingen's own volumes."""

from pathlib import Path
from typing import Any

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.errors import InputError
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.emc_variables import AXIS_NAMES, Parameters, depths_km, model_from_variables
from velmodel.formats.foreign_netcdf import is_netcdf, open_foreign
from velmodel.limits import refuse_oversize
from velmodel.sources.base import Source
from velmodel.sources.gridded import volume_source
from velmodel.sources.meshes import GeographicMesh, Mesh, ScatteredMesh


def detect(files: ModelFiles) -> bool:
    return not files.head and is_netcdf(files.paths[0])


def _axis(dataset: Any, axis: str, path: Path) -> Any:
    variables = {str(name).lower(): dataset[name] for name in dataset.variables}
    by_name = [variables[name] for name in AXIS_NAMES[axis] if name in variables]
    units = {"longitude": "degrees_east", "latitude": "degrees_north"}.get(axis, "no such unit")
    described = [
        variable
        for variable in variables.values()
        if variable.attrs.get("standard_name") == axis or variable.attrs.get("units") == units
    ]
    for variable in by_name + described:
        if variable.ndim == 1 or (variable.ndim == 2 and axis != "depth"):
            if not np.isfinite(variable.values).all():
                raise InputError(f"the axis {variable.name} has gaps", path)
            return variable
    raise InputError(
        f"no {axis} axis was found among the variables ({', '.join(map(str, dataset.variables))}). "
        f"Name it {' or '.join(AXIS_NAMES[axis][:2])}.",
        path,
    )


def _decimal(variable: Any) -> Floats:
    """135.1 in single precision is 135.100006, which would leave a region's edge uncovered."""
    return variable.values.astype(str).astype(float)


def _order(values: Floats, name: str, path: Path, steps: bool = False) -> slice:
    for order in (slice(None), slice(None, None, -1)):
        gaps = np.diff(values[order])
        if len(gaps) and (gaps >= 0 if steps else gaps > 0).all():
            return order
    raise InputError(f"the axis {name} needs two or more values, rising or falling", path)


def _map(longitude: Any, latitude: Any, path: Path) -> tuple[Mesh, dict[str, slice]]:
    """The mesh, and the way along each of its dimensions, the slower first."""
    if np.abs(latitude.values).max() > 90 or np.abs(longitude.values).max() > 540:
        raise InputError(
            "the positions are not degrees. If latitude and longitude are swapped, exchange the "
            "names of the two variables.",
            path,
        )
    if longitude.ndim == 2 and set(longitude.dims) == set(latitude.dims):
        east, north = _decimal(longitude), _decimal(latitude.transpose(*longitude.dims))
        return ScatteredMesh(east.ravel(), north.ravel()), dict.fromkeys(
            longitude.dims, slice(None)
        )
    if longitude.ndim + latitude.ndim > 2 or longitude.dims == latitude.dims:
        raise InputError("longitude and latitude do not span a grid", path)
    east, north = _decimal(longitude), _decimal(latitude)
    if np.abs(np.diff(east)).max(initial=0) > 180:
        east = np.unwrap(east, period=360)
    up, across = _order(north, "latitude", path), _order(east, "longitude", path)
    return GeographicMesh(east[across], north[up]), {
        latitude.dims[0]: up,
        longitude.dims[0]: across,
    }


def _read_dataset(dataset: Any, files: ModelFiles, parameters: Parameters) -> Source:
    from netCDF4 import default_fillvals

    path = files.only
    longitude, latitude, depth = (_axis(dataset, axis, path) for axis in AXIS_NAMES)
    sizes = {**depth.sizes, **latitude.sizes, **longitude.sizes}
    refuse_oversize(list(sizes.values()), "Cut the file down to the region first.")
    mesh, ways = _map(longitude, latitude, path)
    notes = {k: dataset.attrs.get(f"geospatial_vertical_{k}", "") for k in ("units", "positive")}
    depth_km = depths_km(str(depth.name), _decimal(depth), notes | depth.attrs, parameters, path)
    down = _order(depth_km, "depth", path, steps=True)
    ways = {depth.dims[0]: down, **ways}
    variables = {str(name): dataset[name].squeeze() for name in dataset.data_vars}

    def load(name: str) -> tuple[Floats, str]:
        values = variables[name].isel(ways).transpose(*ways).to_numpy().astype(np.float32)
        values[values == np.float32(default_fillvals["f4"])] = np.nan
        return values.reshape(len(depth_km), -1), str(variables[name].attrs.get("units", ""))

    names = [name for name, variable in variables.items() if set(variable.dims) == set(ways)]
    layout = str(dataset.attrs.get("data_layout", ""))
    return model_from_variables(files, parameters, mesh, depth_km[down], names, load, layout)


def read(files: ModelFiles, parameters: Parameters) -> Source:
    from velmodel.volume_file import read_volume

    with open_foreign(files.only) as dataset:
        if dataset.attrs.get("shingen_kind") != "volume" or parameters.model_fields_set:
            return _read_dataset(dataset, files, parameters)
    return volume_source(read_volume(files.only))


FORMAT = ModelFormat(detect, read, Parameters)

"""A volume as EarthScope EMC netCDF: compressed, and with the attributes of a publication."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shingen_base.files import atomic_path
from shingen_base.settings import Settings
from velmodel.volume import Volume
from velmodel.volume_file import write_volume


class Parameters(Settings):
    """Global attributes. The model is named after the file unless ``model`` is given."""

    model: str | None = None
    title: str | None = None
    summary: str | None = None
    reference: str | None = None
    author_name: str | None = None
    author_institution: str | None = None


def write(volume: Volume, path: Path, parameters: Parameters) -> list[Path]:
    name = parameters.model or path.stem
    with atomic_path(path) as scratch, tempfile.TemporaryDirectory(dir=path.parent) as folder:
        write_volume(volume, own := Path(folder) / "volume.nc")
        with xr.open_dataset(own) as dataset:
            dataset.attrs |= {"model": name, "id": name, "title": f"Velocity model {name}"}
            dataset.attrs |= parameters.model_dump(exclude_none=True)
            encoding: dict[Any, Any] = {axis: {"_FillValue": None} for axis in dataset.coords}
            for key, variable in dataset.data_vars.items():
                gap = variable.dtype.type(np.nan)
                encoding[key] = {"zlib": True, "_FillValue": gap, "missing_value": gap}
            dataset.to_netcdf(
                scratch, format="NETCDF4_CLASSIC", engine="netcdf4", encoding=encoding
            )
    return [path]

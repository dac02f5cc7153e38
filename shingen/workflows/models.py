"""Building a tag's volume."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from catalog.database.observations import read_stations
from catalog.tables import Observations
from shingen.project import Project
from shingen.workflows.provenance import refuse_to_orphan_results
from shingen_base.errors import ShingenError
from shingen_base.files import hash_file
from shingen_base.parallel import Progress, no_progress
from shingen_base.region import Region
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions
from velmodel.formats.base import ModelFiles
from velmodel.formats.registry import as_paths, read_source
from velmodel.grid_plan import plan_grid
from velmodel.gridding import grid_model
from velmodel.volume import Volume
from velmodel.volume_file import read_volume, write_volume

log = logging.getLogger("shingen")

# A 1D model with no region reaches this far beyond the stations.
_MARGIN_KM = 50.0


def stored_stations(project: Project) -> pd.DataFrame:
    if not project.has_database:
        return Observations().stations
    with project.database.transaction() as cursor:
        return read_stations(cursor)


def existing_model_path(project: Project, tag: str) -> Path:
    path = project.model_path(tag)
    if not path.exists():
        others = sorted(other.stem for other in path.parent.glob("*.nc"))
        raise ShingenError(
            f"the tag {tag} has no model. Run `shingen model build {tag} FILE` first."
            + (f" There are models for: {', '.join(others)}." if others else "")
        )
    return path


def build_model(
    project: Project,
    tag: str,
    files: Path | str | Sequence[Path | str],
    *,
    format: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    region: Region | tuple[float, float, float, float] | None = None,
    depth_km: tuple[float, float] | None = None,
    spacing_km: float | None = None,
    options: ReadOptions = DEFAULT_READ_OPTIONS,
    reuse: bool = False,
    progress: Progress = no_progress,
) -> Volume:
    """Grid a model into ``models/<tag>.nc``.

    ``parameters`` tell the format's reader what its files do not, such as a local grid's origin.
    ``region`` is (west, east, south, north), and ``depth_km`` is (top, bottom). What is not given
    follows from the model and the imported stations. With ``reuse``, a volume that was built from
    the same files and arguments is kept, even if stations were imported since.
    """
    target = project.model_path(tag)
    model_files = ModelFiles(as_paths(files), options)
    region = Region(*region) if isinstance(region, tuple | list) else region
    source = read_source(model_files, format, parameters)
    provenance: dict[str, Any] = {
        "inputs": [{"name": path.name, "sha256": hash_file(path)} for path in model_files.inputs],
        "format": format,
        "parameters": dict(parameters or {}),
        "region": region and asdict(region),
        "depth_km": depth_km and list(depth_km),
        "spacing_km": spacing_km,
    }
    if reuse and target.exists() and (built := read_volume(target)).provenance == provenance:
        return built

    stations = stored_stations(project)
    if region is None and source.region is None and len(stations):
        region = Region.around(stations["longitude"], stations["latitude"], _MARGIN_KM)
    if covered := region or source.region:
        stations = stations[covered.contains(stations["longitude"], stations["latitude"])]
    highest_km = stations["elevation_m"].dropna().to_numpy().max(initial=0.0) / 1e3
    grid = plan_grid(source, region, depth_km, spacing_km, highest_km)
    if source.region and grid.depth_km.end > source.depth_range_km[1] + grid.depth_km.step:
        log.warning(
            "the model ends at %g km; its last values are held below", source.depth_range_km[1]
        )
    volume = grid_model(source, grid, provenance, progress)
    refuse_to_orphan_results(project, tag, volume.content_hash)
    write_volume(volume, target)
    return volume

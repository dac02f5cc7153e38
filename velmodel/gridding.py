"""From a source model to a volume."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.parallel import Progress, no_progress
from velmodel.grid import Axis, Grid
from velmodel.sources.base import GROUND, Cells, Material, Source
from velmodel.sources.columns import hold_upward
from velmodel.sources.profile import Profile
from velmodel.volume import Volume

SEA_WATER = (1.5, 0.0, 1.03)
"""Vp, Vs and density."""

_BLOCK_NODES = 200_000
_THINNEST_CELL_KM = 1e-3
_RELATIONS = {
    "vp": "Vp comes from Vs by Brocher (2005), equation 9",
    "vs": "Vs comes from Vp by Brocher (2005), equation 6",
    "density": "Density comes from Vp by Brocher (2005), equation 1",
}


def _sample_columns(
    source: Source, depth_km: Axis, longitude: Floats, latitude: Floats, ground_km: Floats | None
) -> Material:
    """Each cell's solid part. Cells above the ground hold the values of the first one below."""
    centre_km = depth_km.values[:, None]
    top_km, bottom_km = centre_km - depth_km.step / 2, centre_km + depth_km.step / 2
    if ground_km is None:
        return source.sample(Cells(longitude, latitude, top_km, bottom_km))
    above_ground = bottom_km < ground_km + _THINNEST_CELL_KM
    top_km = np.fmax(top_km, ground_km)
    bottom_km = np.fmax(bottom_km, ground_km + _THINNEST_CELL_KM)
    material = source.sample(Cells(longitude, latitude, top_km, bottom_km))
    return Material(*(hold_upward(values, above_ground) for values in material))


def _flood(material: Material, depth_km: Axis, ground_km: Floats) -> None:
    """Put sea water in the cells that lie wholly above the sea floor."""
    centre_km = depth_km.values[:, None]
    above_ground = centre_km + depth_km.step / 2 < ground_km + _THINNEST_CELL_KM
    for values, water in zip(material, SEA_WATER, strict=True):
        values[above_ground & (centre_km >= 0)] = water


def _refuse_gaps(material: Material, source: Source, grid: Grid, cells: Cells) -> None:
    gaps = np.argwhere(~(material.vp_km_s > 0) | ~(material.vs_km_s > 0))
    if len(gaps):
        level, place = gaps[0]
        raise ShingenError(
            f"the model has no value at longitude {cells.longitude[place]:.4f}, latitude "
            f"{cells.latitude[place]:.4f}, depth {cells.centre_km[level, 0]:g} km, inside the "
            f"region {grid.region}. It spans {source.region} but does not fill that. Choose a "
            "--region and --depth that it covers."
        )


def grid_model(
    source: Source,
    grid: Grid,
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Volume:
    """Sample a source at a grid's nodes, filling missing properties by Brocher's relations."""
    longitude, latitude = (
        a.ravel() for a in np.meshgrid(grid.longitude.values, grid.latitude.values)
    )
    surfaces_km = source.surfaces_km(longitude, latitude)
    material = Material(*np.empty((3, grid.depth_km.count, len(longitude)), np.float32))
    centre_km = grid.depth_km.values[:, None]
    missing = np.zeros(3)
    width = max(_BLOCK_NODES // grid.depth_km.count, 1)
    for first in range(0, len(longitude), width):
        block = slice(first, first + width)
        ground_km = surfaces_km[GROUND][block] if GROUND in surfaces_km else None
        given = _sample_columns(source, grid.depth_km, longitude[block], latitude[block], ground_km)
        missing += [np.isnan(values).sum() for values in given]
        complete = given.completed()
        _refuse_gaps(
            complete, source, grid, Cells(longitude[block], latitude[block], centre_km, centre_km)
        )
        if ground_km is not None:
            _flood(complete, grid.depth_km, ground_km)
        for stored, values in zip(material, complete, strict=True):
            stored[:, block] = values
        progress("Gridding", min(first + width, len(longitude)), len(longitude))
    return Volume(
        grid,
        Material(*(values.reshape(grid.shape) for values in material)),
        {name: km.reshape(grid.shape[1:]).astype(np.float32) for name, km in surfaces_km.items()},
        source.completed(grid.depth_km.step / 2) if isinstance(source, Profile) else None,
        {
            name: f"{relation}, at {100 * count / grid.size:.3g} % of the nodes."
            for (name, relation), count in zip(_RELATIONS.items(), missing, strict=True)
            if count
        },
        provenance or {},
    )

"""From a source model to a volume."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.errors import ShingenError
from shingen_base.parallel import Progress, no_progress
from velmodel.grid import Axis, Grid
from velmodel.relations import BROCHER_NOTES
from velmodel.smoothing import sigmas_in_cells, smooth
from velmodel.sources.base import GROUND, SEA_WATER, Cells, Material, Source
from velmodel.sources.columns import hold_upward
from velmodel.sources.profile import Profile
from velmodel.volume import NearSurface, Volume

_BLOCK_NODES = 200_000
_THINNEST_CELL_KM = 1e-3
_NEAR_SURFACE_EDGES_KM = np.append(0, np.geomspace(0.01, 4, 24))


def sample_solid(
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
    centre_km = depth_km.values[:, None, None]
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


def _near_surface(source: Source, cells: Cells, ground_km: Floats) -> Floats:
    edges_km = np.nan_to_num(ground_km) + _NEAR_SURFACE_EDGES_KM[:, None]
    slices = replace(cells, top_km=edges_km[:-1], bottom_km=edges_km[1:])
    return np.array(source.sample(slices).completed()[:2])


def _derived(source: Source, missing_share: Floats) -> dict[str, str]:
    filled = {
        name: f"{note}, at {100 * share:.3g} % of the nodes."
        for (name, note), share in zip(BROCHER_NOTES.items(), missing_share, strict=True)
        if share
    }
    return {**source.derived, **filled}


def grid_model(
    source: Source,
    grid: Grid,
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Volume:
    """Sample a source at a grid's nodes, filling missing properties by Brocher's relations."""
    sigma_cells = sigmas_in_cells(grid, source.advice.smooth_km, source.advice.smooth_depth_km)
    profile = source.completed(grid.depth_km.step / 2) if isinstance(source, Profile) else None
    longitude, latitude = (
        a.ravel() for a in np.meshgrid(grid.longitude.values, grid.latitude.values)
    )
    count, centre_km = len(longitude), grid.depth_km.values[:, None]
    material = Material(*np.empty((3, *grid.shape), np.float32))
    near_surface = np.empty((2, len(_NEAR_SURFACE_EDGES_KM) - 1, count), np.float32)
    surfaces_km: dict[str, Floats] = {}
    missing = np.zeros(3)
    width = max(_BLOCK_NODES // grid.depth_km.count, 1)
    for first in range(0, count, width):
        block = slice(first, first + width)
        nodes = Cells(longitude[block], latitude[block], centre_km, centre_km)
        own_surfaces_km = source.surfaces_km(nodes.longitude, nodes.latitude)
        for name, depth_km in own_surfaces_km.items():
            surfaces_km.setdefault(name, np.empty(grid.shape[1:], np.float32)).flat[block] = (
                depth_km
            )
        ground_km = own_surfaces_km.get(GROUND)
        given = sample_solid(source, grid.depth_km, nodes.longitude, nodes.latitude, ground_km)
        missing += [np.isnan(values).sum() for values in given]
        complete = given.completed()
        _refuse_gaps(complete, source, grid, nodes)
        for stored, values in zip(material, complete, strict=True):
            stored.reshape(-1, count)[:, block] = values
        if ground_km is not None:
            near_surface[..., block] = _near_surface(source, nodes, ground_km)
        progress("Gridding", min(first + width, count), count)

    near = None
    if any(sigma_cells):
        material = smooth(material, sigma_cells)
        profile = profile and Profile(
            grid.depth_km.values, Material(*(v[:, 0, 0] for v in material))
        )
    elif GROUND in surfaces_km and profile is None:
        near = NearSurface(_NEAR_SURFACE_EDGES_KM, *near_surface.reshape(2, -1, *grid.shape[1:]))
    if GROUND in surfaces_km:
        _flood(material, grid.depth_km, surfaces_km[GROUND])
    derived = _derived(source, missing / grid.size)
    return Volume(grid, material, surfaces_km, profile, near, derived, provenance or {})

"""Models given at nodes, as tomography is."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.region import Region
from velmodel.sources.base import GROUND, Cells, Material, Source
from velmodel.sources.columns import drain, sample_columns, sample_one
from velmodel.sources.meshes import Mesh


class NodeModel(Source):
    """Values on (depth, column), with the same ascending depths in every column of a mesh.

    Velocity is linear between nodes, or else slowness is.
    """

    def __init__(
        self, mesh: Mesh, depth_km: Floats, material: Material, *, linear_slowness: bool = False
    ) -> None:
        self.mesh, self.region = mesh, mesh.region
        self.depth_km = np.asarray(depth_km, float)
        self.material, self._floor_km = drain(self.depth_km, material)
        self.depth_range_km = float(self.depth_km[0]), float(self.depth_km[-1])
        self._slowness_s_km = [1 / v for v in self.material[:2]] if linear_slowness else None

    @cached_property
    def default_region(self) -> Region | None:
        gaps = np.isnan(self.material.vp_km_s) & np.isnan(self.material.vs_km_s)
        return self.mesh.filled_region(np.asarray(~gaps.any(axis=0))) or self.region

    def sample(self, cells: Cells) -> Material:
        def columns(values: Floats) -> Floats:
            return self.mesh.interpolate(values, cells.longitude, cells.latitude)

        if self._slowness_s_km is None:
            return sample_columns(self.depth_km, Material(*map(columns, self.material)), cells)

        def plain_mean(values: Floats) -> Floats:
            return sample_one(self.depth_km, columns(values), cells, of_inverse=False)

        vp_km_s, vs_km_s = (1 / plain_mean(values) for values in self._slowness_s_km)
        return Material(vp_km_s, vs_km_s, plain_mean(self.material.density_g_cm3))

    def surfaces_km(self, longitude: Floats, latitude: Floats) -> dict[str, Floats]:
        if self._floor_km is None:
            return {}
        return {GROUND: self.mesh.interpolate(self._floor_km, longitude, latitude)}


class PerturbedModel(Source):
    """The properties marked ``relative`` are factors on a reference, whose steps are kept."""

    def __init__(self, factors: Source, reference: Source, relative: Sequence[bool]) -> None:
        self._factors, self._reference, self._relative = factors, reference, relative
        self.region, self.depth_range_km = factors.region, factors.depth_range_km

    @cached_property
    def default_region(self) -> Region | None:
        return self._factors.default_region

    def sample(self, cells: Cells) -> Material:
        parts = self._factors.sample(cells), self._reference.sample(cells), self._relative
        return Material(
            *(own * base if relative else own for own, base, relative in zip(*parts, strict=True))
        )

    def surfaces_km(self, longitude: Floats, latitude: Floats) -> dict[str, Floats]:
        return self._reference.surfaces_km(longitude, latitude)

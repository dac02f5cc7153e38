"""A model given at nodes, as tomography is."""

import numpy as np

from shingen_base.arrays import Floats
from velmodel.sources.base import GROUND, Cells, Material, Source
from velmodel.sources.columns import drain, sample_columns
from velmodel.sources.meshes import Mesh


class NodeModel(Source):
    """Values on (depth, column), with the same ascending depths in every column of a mesh."""

    def __init__(self, mesh: Mesh, depth_km: Floats, material: Material) -> None:
        self.mesh, self.region = mesh, mesh.region
        self.depth_km = np.asarray(depth_km, float)
        self.material, self._floor_km = drain(self.depth_km, material)
        self.depth_range_km = float(self.depth_km[0]), float(self.depth_km[-1])

    def sample(self, cells: Cells) -> Material:
        columns = Material(
            *(self.mesh.interpolate(v, cells.longitude, cells.latitude) for v in self.material)
        )
        return sample_columns(self.depth_km, columns, cells)

    def surfaces_km(self, longitude: Floats, latitude: Floats) -> dict[str, Floats]:
        if self._floor_km is None:
            return {}
        return {GROUND: self.mesh.interpolate(self._floor_km, longitude, latitude)}

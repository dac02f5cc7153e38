"""Zhao, Hasegawa & Kanamori (1994): perturbations within layers bounded by three interfaces."""

from typing import NamedTuple

import numpy as np

from shingen_base.arrays import Floats
from shingen_base.region import Region
from velmodel.grid import bracket
from velmodel.sources.base import Cells, Material, Source
from velmodel.sources.meshes import GeographicMesh

INTERFACES = ("conrad", "moho", "pacific_plate")

# Vp and Vs of the background, which is not in the model's files.
_CRUST_KM_S = ((6.0, 3.5), (6.7, 3.8))
_MANTLE_DEPTH_KM = 40 + 63.2559 * np.arange(11)
_MANTLE_KM_S = (
    (7.75, 7.94, 8.13, 8.33, 8.54, 8.75, 8.97, 9.50, 9.91, 10.26, 10.55),
    (4.353, 4.444, 4.539, 4.638, 4.741, 4.850, 4.962, 5.227, 5.463, 5.670, 5.850),
)
_SHALLOW_MANTLE_GRADIENT_PER_S = 0.003
_THINNEST_KM = 1e-6


class Planes(NamedTuple):
    """Perturbations of Vp in percent, on (depth, column)."""

    mesh: GeographicMesh
    depth_km: Floats
    values: Floats


def _background_km_s(layer: int, wave: int, depth_km: Floats) -> Floats | float:
    if layer < len(_CRUST_KM_S):
        return _CRUST_KM_S[layer][wave]
    above_km = np.maximum(_MANTLE_DEPTH_KM[0] - depth_km, 0)
    mantle_km_s = np.interp(depth_km, _MANTLE_DEPTH_KM, _MANTLE_KM_S[wave])
    return mantle_km_s - _SHALLOW_MANTLE_GRADIENT_PER_S * above_km


class ZhaoModel(Source):
    """``above`` and ``below`` apply on either side of the top of the slab."""

    def __init__(
        self,
        mesh: GeographicMesh,
        interfaces_km: Floats,
        above: Planes,
        below: Planes,
        vs_scaling: float,
    ) -> None:
        self._mesh, self._depths_km = mesh, interfaces_km
        self._grids, self._scalings = (above, below), (1, vs_scaling)
        # The outermost nodes are far padding.
        self.region = Region(*above.mesh.longitude[[1, -2]], *above.mesh.latitude[[1, -2]])
        self.depth_range_km = 0.0, float(above.depth_km[-2])

    def _interfaces_km(self, longitude: Floats, latitude: Floats) -> Floats:
        return self._mesh.interpolate(self._depths_km, longitude, latitude)

    def surfaces_km(self, longitude: Floats, latitude: Floats) -> dict[str, Floats]:
        return dict(zip(INTERFACES, self._interfaces_km(longitude, latitude), strict=True))

    def sample(self, cells: Cells) -> Material:
        place = cells.longitude, cells.latitude
        top_km = np.broadcast_to(cells.top_km, cells.shape)
        bottom_km = np.maximum(cells.bottom_km, top_km + _THINNEST_KM)
        # Where the slab's top lies above the Moho, the crust prevails.
        interfaces_km = np.maximum.accumulate(self._interfaces_km(*place))
        cuts_km = [top_km, *(np.clip(km, top_km, bottom_km) for km in interfaces_km), bottom_km]
        columns = [grid.mesh.interpolate(grid.values, *place) for grid in self._grids]
        time_s = np.zeros((2, *cells.shape))
        for layer in range(len(INTERFACES) + 1):
            side = layer // len(INTERFACES)
            middle_km = np.nan_to_num((cuts_km[layer] + cuts_km[layer + 1]) / 2)
            *nodes, weight = bracket(self._grids[side].depth_km, middle_km)
            upper, lower = (np.take_along_axis(columns[side], node, 0) for node in nodes)
            change = (upper + weight * (lower - upper)) / 100
            for wave, scaling in enumerate(self._scalings):
                speed_km_s = _background_km_s(layer, wave, middle_km) * (1 + scaling * change)
                time_s[wave] += (cuts_km[layer + 1] - cuts_km[layer]) / speed_km_s
        inside = self.region is not None and self.region.contains(*place)
        vp_km_s, vs_km_s = np.where(inside, (bottom_km - top_km) / time_s, np.nan)
        return Material(vp_km_s, vs_km_s, np.full(cells.shape, np.nan))

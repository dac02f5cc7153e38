"""A model whose nodes are at two-way times below sea level."""

import numpy as np

from shingen_base.arrays import Floats, Integers
from shingen_base.region import Region
from velmodel.sources.base import GROUND, Cells, Material, Source
from velmodel.sources.nodes import NodeModel

_FASTEST_WATER_KM_S = 1.55
_STEP_S = 0.02


class TimeModel(Source):
    """Interval velocities, linear in time. Columns are interpolated in time, then converted."""

    def __init__(self, in_time: NodeModel) -> None:
        self.in_time, self.region = in_time, in_time.region
        nodes_s = in_time.depth_km
        self._edges_s = np.union1d(np.arange(0, nodes_s[-1], _STEP_S), nodes_s)[:, None]
        vp = in_time.material.vp_km_s
        deepest_km = nodes_s[0] * vp[0] / 2 + np.trapezoid(vp, nodes_s, axis=0) / 2
        self.depth_range_km = 0.0, float(np.nanmax(deepest_km))

    @property
    def default_region(self) -> Region | None:
        return self.in_time.default_region

    def _slices(self, longitude: Floats, latitude: Floats) -> tuple[Material, Floats, Integers]:
        """Thin slices of time: their material, their edges in km, and which of them are water."""
        middle_s = (self._edges_s[1:] + self._edges_s[:-1]) / 2
        material = self.in_time.sample(Cells(longitude, latitude, middle_s, middle_s))
        thickness_km = material.vp_km_s * np.diff(self._edges_s, axis=0) / 2
        edges_km = np.vstack([np.zeros(len(longitude)), np.cumsum(thickness_km, axis=0)])
        return material, edges_km, np.cumprod(material.vp_km_s <= _FASTEST_WATER_KM_S, axis=0)

    def surfaces_km(self, longitude: Floats, latitude: Floats) -> dict[str, Floats]:
        _, edges_km, is_water = self._slices(longitude, latitude)
        return {GROUND: (np.diff(edges_km, axis=0) * is_water).sum(axis=0)}

    def sample(self, cells: Cells) -> Material:
        material, edges_km, _ = self._slices(cells.longitude, cells.latitude)
        top_km = np.broadcast_to(np.maximum(cells.top_km, 0), cells.shape)
        bottom_km = np.maximum(cells.bottom_km, top_km + 1e-6)
        # The last slice is stretched, to hold its values below the table.
        edges_km[-1] = np.maximum(edges_km[-1], bottom_km.max())
        means = np.empty((3, *cells.shape))
        for mean, values in zip(
            means, (1 / material[0], 1 / material[1], material[2]), strict=True
        ):
            sums = np.vstack([edges_km[0], np.cumsum(values * np.diff(edges_km, axis=0), axis=0)])
            for place in range(cells.shape[1]):
                limits_km = top_km[:, place], bottom_km[:, place]
                above, below = np.interp(limits_km, edges_km[:, place], sums[:, place])
                mean[:, place] = (below - above) / (limits_km[1] - limits_km[0])
        return Material(1 / means[0], 1 / means[1], means[2])

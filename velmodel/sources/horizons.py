"""Layer tops that are worked out from others: converted from time, or moved onto a new surface."""

from collections.abc import Sequence

import numpy as np

from shingen_base.arrays import Floats
from velmodel.sources.base import SEA_WATER
from velmodel.sources.layered import Layer, LayeredModel
from velmodel.sources.surfaces import Coverage, Field

_PINCHED_KM = 1e-4
_WATER_VP_KM_S = SEA_WATER[0]


class DepthsFromTime(Field):
    """Tops in km, from rows of which some are two-way times in seconds below sea level.

    Rays are vertical. Above the ground is sea water.
    """

    def __init__(self, tops: Field, is_time: Sequence[bool], layers: Sequence[Layer]) -> None:
        self.tops, self.is_time, self.layers, self.region = tops, is_time, layers, tops.region

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        given = self.tops.at(longitude, latitude)
        tops_km = np.full_like(given, np.nan)
        tops_km[0] = given[0] * (_WATER_VP_KM_S / 2 if self.is_time[0] else 1)
        depth_km, one_way_s = tops_km[0].copy(), np.maximum(tops_km[0], 0) / _WATER_VP_KM_S
        # The layer that leads down to the next top is the last one that is present.
        above = np.zeros(len(longitude), int)
        for index in range(1, len(given)):
            for upper in np.unique(above):
                here = (above == upper) & np.isfinite(given[index])
                vp, places = self.layers[upper].vp_km_s, (longitude[here], latitude[here])
                if self.is_time[index]:
                    crossing_s = np.maximum(given[index, here] / 2 - one_way_s[here], 0)
                    thickness_km = vp.thickness_km(*places, crossing_s)
                else:
                    thickness_km = np.maximum(given[index, here] - depth_km[here], 0)
                    crossing_s = vp.one_way_s(*places, thickness_km)
                depth_km[here] += thickness_km
                one_way_s[here] += crossing_s
                tops_km[index, here] = depth_km[here]
            above[np.isfinite(given[index])] = index
        return tops_km


class MovedInterface(Field):
    """A model's tops, with a named interface moved towards another surface.

    The interface's own layers move with it and keep their thickness. Layers above are cut where
    it rises into them, and those that had closed onto it stay closed.
    """

    def __init__(
        self, model: LayeredModel, name: str, onto_km: Field, weight: float, taper_km: float
    ) -> None:
        self.model, self.unit, self.region = model, model.unit_of(name), model.region
        self.onto_km, self.weight = onto_km, weight
        self.coverage = Coverage(
            onto_km.region, lambda *place: np.isfinite(onto_km.at(*place)), taper_km
        )

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        boundaries_km = self.model.boundaries_km(longitude, latitude)
        first, end = self.unit.start, self.unit.stop
        old_km, tops_km = boundaries_km[first].copy(), boundaries_km[:-1]
        weight = self.weight * self.coverage.weight(longitude, latitude)
        with np.errstate(invalid="ignore"):
            shift_km = weight * (self.onto_km.at(longitude, latitude) - old_km)
        shift_km[~np.isfinite(shift_km)] = 0
        if first == 0:
            tops_km += shift_km * (tops_km < old_km + _PINCHED_KM)
            return tops_km
        shift_km[~(boundaries_km[end] > old_km + _PINCHED_KM)] = 0
        shift_km = np.maximum(shift_km, tops_km[0] - old_km)
        new_km = old_km + shift_km
        tops_km[first:end] += shift_km
        overlying = tops_km[1:first]
        overlying[:] = np.where(
            overlying > old_km - _PINCHED_KM, new_km, np.minimum(overlying, new_km)
        )
        return tops_km

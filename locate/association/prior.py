"""Where to look for an earthquake whose P was picked at some station."""

from dataclasses import dataclass

import numpy as np

from locate.particle_filter.past import weigh_by_past
from locate.particle_filter.state import Domain
from shingen_base.arrays import Floats, Integers

_DRAWS_PER_PARTICLE = 4
_RIVALS = 16
# The chance that a station has the first pick falls by this for each station that is nearer.
_PER_NEARER_STATION = 0.5
_LEAST_VORONOI_WEIGHT = 0.01


@dataclass(frozen=True)
class Prior:
    """``places`` has the stations' x and y. ``past`` is a ``past_grid``."""

    domain: Domain
    places: Floats
    past: Floats

    def particles(
        self, by_distance: Integers, spacing_km: float, radius_km: float, count: int, seed: int
    ) -> Floats:
        """Rows of x, y and z. Their density falls with distance, as that of what can be told apart.

        ``by_distance`` lists the stations, from the one in question.
        """
        rng, domain, draws = np.random.default_rng(seed), self.domain, _DRAWS_PER_PARTICLE * count
        turn, outward, down = rng.random((3, draws))
        nearest_km = min(spacing_km, radius_km / 4)
        distance_km = nearest_km * np.sqrt((1 + (radius_km / nearest_km) ** 2) ** outward - 1)
        bearing = 2 * np.pi * turn
        offset_km = distance_km * [np.sin(bearing), np.cos(bearing)]
        x, y = self.places[:, by_distance[:1]] + offset_km
        thickness_km = domain.bottom_km - domain.top_km
        shallow_km = np.hypot(distance_km, nearest_km)
        z = domain.top_km + shallow_km * ((1 + thickness_km / shallow_km) ** down - 1)
        rivals = self.places[:, by_distance[1:_RIVALS], None]
        nearer = (np.hypot(x - rivals[0], y - rivals[1]) < distance_km).sum(axis=0)
        weight = np.maximum(_PER_NEARER_STATION**nearer, _LEAST_VORONOI_WEIGHT)
        weigh_by_past(domain, self.past, x, y, weight)
        weight *= 1e-12 + ((np.abs(x) <= domain.half_x) & (np.abs(y) <= domain.half_y))
        chosen = rng.choice(draws, count, p=weight / weight.sum())
        x, y = x.clip(-domain.half_x, domain.half_x), y.clip(-domain.half_y, domain.half_y)
        return np.array([x, y, z], np.float32)[:, chosen]

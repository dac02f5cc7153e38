"""What all events share, and what is estimated of each."""

from dataclasses import dataclass, field

import numpy as np

from eew.settings import WarningSettings
from eew.source.particles import Model
from eew.triggers import Readings
from shingen_base.arrays import Booleans, Floats, Integers
from shingen_base.geodesy import earth_centred_km
from velmodel.tables.rays import LoadedTables

_CODA_S, _CODA_SHARE = 8.0, 0.5


@dataclass(frozen=True)
class Source:
    """``time_s`` is since 1970. ``magnitudes`` are the stations' that gave ``magnitude``."""

    time_s: float
    longitude: float
    latitude: float
    depth_km: float
    sigma_km: float = np.nan
    magnitude: float = np.nan
    magnitudes: Floats = field(default_factory=lambda: np.zeros(0))
    time_rms_s: float = np.nan

    @property
    def place_km(self) -> Floats:
        return earth_centred_km(self.longitude, self.latitude, self.depth_km)


@dataclass(frozen=True)
class Waves:
    """A source, with its distance to each station and when its P and its S come there.

    The source could well be nearer, by the factor ``nearness``.
    """

    source: Source
    distance_km: Floats
    p_due_s: Floats
    s_due_s: Floats
    nearness: float

    def coda_end_s(self, stations: Integers) -> Floats:
        s_due_s, rupture_s = self.s_due_s[stations], 10 ** (0.5 * self.source.magnitude - 2)
        return np.asarray(
            s_due_s
            + _CODA_S
            + _CODA_SHARE * (s_due_s - self.source.time_s)
            + np.nan_to_num(rupture_s)
        )


@dataclass(frozen=True)
class Scene:
    """Tables are numbered by twice the station, plus 1 for S. ``waves`` is by event number."""

    model: Model
    tables: LoadedTables
    places_km: Floats
    term_s: Floats
    is_time_only: Booleans
    settings: WarningSettings
    readings: Readings
    waves: dict[int, Waves] = field(default_factory=dict)

    @property
    def sensors(self) -> Floats:
        """Rows of x, y and z."""
        return np.array([self.model.views[f"sensor_{axis}"][::2] for axis in "xyz"])

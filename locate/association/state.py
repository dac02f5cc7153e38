"""What the association kernels are given, and the space they work in."""

from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from locate.association.settings import AssociateSettings
from locate.particle_filter.state import Domain, Swarm
from locate.particle_filter.swarm import BLOCK
from shingen_base.arrays import Booleans, Floats, Integers, Records
from shingen_base.chance import Chance
from shingen_base.jit import inline

f32 = np.float32

NO_PICK = -1

# log10 of amplitude and of distance, as they enter Watanabe's magnitude.
MAGNITUDE_PER_LOG_AMPLITUDE = 1 / 0.85
MAGNITUDE_PER_LN_KM2 = f32(0.5 * 1.73 / 0.85 / np.log(10))


class Verdict(IntEnum):
    """What became of a P pick's search. The name is what the counts show."""

    ACCEPTED = 0
    NO_GROUP_TRIGGER = 1
    TOO_FEW_PICKS = 2
    TOO_FEW_P = 3
    TOO_FEW_STATIONS_WITH_P_AND_S = 4
    P_RMS_TOO_LARGE = 5
    S_RMS_TOO_LARGE = 6
    COULD_BE_CHANCE = 7
    LOST_ITS_PICKS_TO_A_BETTER_EVENT = 8
    MERGED_INTO_ANOTHER_EVENT = 9
    NOT_SEARCHED = 10

    @property
    def text(self) -> str:
        return " ".join(
            word if len(word) == 1 and word != "A" else word.lower()
            for word in self.name.split("_")
        )


CANDIDATE = np.dtype(
    [
        *((name, "f4") for name in ("x", "y", "z", "origin_s", "evidence", "error_scale")),
        *((name, "i4") for name in ("station", "profile", "verdict")),
    ]
)
"""``station`` is the key's. ``profile`` is the row of ``Sites.detection`` that suits it best."""


NEST = np.dtype([(name, "f4") for name in ("x", "y", "z", "radius_km", "odds")])
"""Where clear earthquakes have just been. At its centre the prior is ``odds`` times the usual."""


class Rules(NamedTuple):
    """The settings as numbers. Zero stands for what follows from the network."""

    is_jma: bool
    trigger_neighbours: int
    trigger_stations: int
    steady_rounds: int
    jitter_km: np.float32
    jitter_depth_km: np.float32
    error_fraction: np.float32
    p_window_s: np.float32
    s_window_s: np.float32
    rank_scale: np.float32
    magnitude_error: np.float32
    min_evidence: np.float32
    min_picks: int
    min_p: int
    min_both: int
    p_without_s: int
    max_p_rms_s: np.float32
    max_s_rms_s: np.float32

    @classmethod
    def of(cls, settings: AssociateSettings) -> Self:
        values = settings.model_dump() | {"is_jma": settings.likelihood == "jma"}
        if settings.min_evidence is None:
            values["min_evidence"] = -np.inf
        return cls(*(kind(values[name] or 0) for name, kind in cls.__annotations__.items()))


class Sites(NamedTuple):
    """The stations. Tables are numbered by twice the station, plus 1 for S.

    ``by_distance`` lists all stations from each, itself first. ``spacing_s`` is the P time to a
    near neighbour. A row of ``detection`` is the chance of a pick at each rank by distance, for
    one size of earthquake.
    """

    domain: Domain
    views: Records
    sketches: Records
    by_distance: Integers
    spacing_s: Floats
    error_s: Floats
    detection: Floats
    log_miss: Floats
    reach_km: np.float32


class Picks(NamedTuple):
    """Sorted by table and then time; ``first`` is where each table's begin.

    ``size`` is the amplitude's part of a magnitude, or NaN. ``nest`` has one record, which is all
    zero unless events are being sought near others. ``nest_rank`` then takes the place of each
    table's rank by distance.
    """

    first: Integers
    time_s: Floats
    variance_s2: Floats
    size: Floats
    is_taken: Booleans
    nest: Records
    nest_rank: Integers
    has_sizes: bool


class Matches(NamedTuple):
    """For each table, one event's pick and how it fits. ``ranked`` has the stations by time."""

    pick: Integers
    ranked: Integers
    travel_s: Floats
    residual_s: Floats
    variance_s2: Floats
    rate_hz: Floats
    magnitude: Floats
    agreement: Floats
    gain: Floats

    @classmethod
    def allocate(cls, station_count: int) -> Self:
        indices = np.zeros(2 * station_count, np.int32), np.zeros(station_count, np.int32)
        return cls(*indices, *np.zeros((len(cls._fields) - 2, 2 * station_count), f32))


class Neighbourhood(NamedTuple):
    """The tables around a key pick, with the picks of each that could be the same earthquake's."""

    table: Integers
    first: Integers
    end: Integers
    rate_hz: Floats
    travel_s: Floats
    residual_s: Floats
    variance_s2: Floats
    magnitude: Floats
    odds: Floats

    @classmethod
    def allocate(cls, station_count: int) -> Self:
        count = 2 * station_count
        table, first, end = np.zeros((3, count), np.int32)
        by_particle = np.zeros((len(cls._fields) - 4, count, BLOCK), f32)
        return cls(table, first, end, np.zeros(count, f32), *by_particle)


class Workspace(NamedTuple):
    near: Neighbourhood
    matches: Matches
    scattered: Swarm
    parents: Swarm
    children: Swarm
    chance: Chance

    @classmethod
    def allocate(cls, settings: AssociateSettings, station_count: int) -> Self:
        counts = settings.particles, settings.resampled_particles, settings.resampled_particles
        scattered, parents, children = (Swarm.allocate(-(-n // BLOCK) * BLOCK) for n in counts)
        near, matches = Neighbourhood.allocate(settings.neighbours), Matches.allocate(station_count)
        return cls(near, matches, scattered, parents, children, Chance.allocate())


@inline
def is_picking(picks: Picks, station: int) -> bool:
    """A station with no pick at all for a long while is taken to be off."""
    return picks.first[2 * station + 2] > picks.first[2 * station]


@inline
def first_from(picks: Picks, table: int, time_s: Any) -> int:
    low, high = picks.first[table], picks.first[table + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if picks.time_s[middle] < time_s else (low, middle)
    return low


RATE_REACH_S = f32(150)


@inline
def rate_hz(picks: Picks, table: int, time_s: Any) -> Any:
    """How often the table has a pick around this time."""
    count = first_from(picks, table, time_s + RATE_REACH_S)
    count -= first_from(picks, table, time_s - RATE_REACH_S)
    return f32(max(count, 1)) / (f32(2) * RATE_REACH_S)


@inline
def window_s(rules: Rules, table: int, variance_s2: Any) -> Any:
    fixed_s = rules.s_window_s if table & 1 else rules.p_window_s
    return fixed_s if fixed_s > 0 else f32(4) * np.sqrt(variance_s2)


@inline
def model_variance_s2(sites: Sites, rules: Rules, table: int, travel_s: Any) -> Any:
    return sites.error_s[table] ** 2 + (rules.error_fraction * travel_s) ** 2

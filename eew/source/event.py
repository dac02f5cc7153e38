"""A running event: its particles, and the source that they stand for."""

from dataclasses import dataclass, field, replace

import numpy as np

from eew.settings import WarningSettings
from eew.source import particles
from eew.source.magnitude import event_magnitude, station_magnitudes
from eew.triggers import Readings
from locate.particle_filter.state import Swarm
from locate.particle_filter.swarm import BLOCK
from shingen_base.arrays import Booleans, Floats, Integers, Records
from shingen_base.chance import Chance
from shingen_base.geodesy import earth_centred_km
from velmodel.tables.rays import LoadedTables

f32 = np.float32

MOST_TRIGGERS = 20
"""An event's source rests on its first triggers only, since later ones add little."""

_MOST_SILENT = 8
_DRAW_NEAR_KM, _DRAW_FAR_KM = 20.0, 300.0
_FIRST_MOVES, _MOVES, _STEADY_MOVES = 10, 5, 1
_TEST_PARTICLES = 64
_FIT_ERRORS = 3.0
# A station that has triggered this recently may not be able to trigger again.
_BUSY_S = 30.0


@dataclass(frozen=True)
class Scene:
    """What all events share. Tables are numbered by twice the station, plus 1 for S."""

    model: particles.Model
    tables: LoadedTables
    places_km: Floats
    term_s: Floats
    is_time_only: Booleans
    settings: WarningSettings
    readings: Readings

    @property
    def sensors(self) -> Floats:
        """Rows of x and y."""
        return np.array([self.model.views[f"sensor_{axis}"][::2] for axis in "xy"])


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


class Event:
    """Times in its particles count from its first trigger."""

    def __init__(self, number: int, scene: Scene, first: Records) -> None:
        self.number, self._scene, self.zero_s = number, scene, float(first["time_s"])
        self.first_station, self._seen = int(first["station"]), b""
        count = scene.settings.particles
        rng = np.random.default_rng([scene.settings.seed, round(abs(self.zero_s) * 100)])
        stations = MOST_TRIGGERS + 2 * _MOST_SILENT
        implied_s, travel_s, magnitude = np.zeros((3, stations, BLOCK), f32)
        self._work = particles.Work(
            Swarm.allocate(count), implied_s, travel_s, magnitude, Chance.allocate()
        )
        self._work.chance.state[0] = rng.integers(2**63)
        self._swarm = swarm = Swarm.allocate(count)
        domain, (turn, outward, down) = scene.model.domain, rng.random((3, count))
        distance_km = _DRAW_NEAR_KM * np.sqrt(
            (1 + (_DRAW_FAR_KM / _DRAW_NEAR_KM) ** 2) ** outward - 1
        )
        x, y = scene.sensors[:, self.first_station, None] + distance_km * [
            np.sin(2 * np.pi * turn),
            np.cos(2 * np.pi * turn),
        ]
        thickness_km = domain.bottom_km - domain.top_km
        below_km = _DRAW_NEAR_KM * ((1 + thickness_km / _DRAW_NEAR_KM) ** down - 1)
        swarm.x[:], swarm.y[:], swarm.z[:] = x, y, domain.top_km + below_km
        swarm.log_proposal[:] = -np.log(
            (distance_km**2 + _DRAW_NEAR_KM**2) * (below_km + _DRAW_NEAR_KM)
        )
        self._point = np.array([*scene.sensors[:, self.first_station], 10.0])
        self.source = self._source_at(-2.0)

    def _source_at(self, origin_s: float) -> Source:
        frame, (x, y, z) = self._scene.model.domain.frame, self._point
        return Source(
            self.zero_s + origin_s,
            float(frame.to_longitude(x)),
            float(frame.to_latitude(y)),
            float(z),
        )

    @property
    def is_at_edge(self) -> bool:
        domain = self._scene.model.domain
        clearance_km = min(domain.half_x - abs(self._point[0]), domain.half_y - abs(self._point[1]))
        return bool(clearance_km < min(1.5 * self.source.sigma_km, 15.0))

    def members(self) -> Integers:
        """The rows of its P triggers."""
        triggers = self._scene.readings.triggers
        return np.flatnonzero((triggers["owner"] == self.number) & triggers["is_p"])

    def distances_km(self, stations: Integers | slice = slice(None)) -> Floats:
        return np.asarray(
            np.linalg.norm(self._scene.places_km[stations] - self.source.place_km, axis=1)
        )

    def due_s(self, stations: Integers, wave: int) -> Floats:
        """When P (0) or S (1) comes, from the source as it is estimated."""
        tables, points = 2 * stations + wave, self._point[:, None].repeat(len(stations), axis=1)
        travel_s = self._scene.tables.rays(tables, points).travel_time_s.astype(float)
        return np.asarray(self.source.time_s + travel_s + self._scene.term_s[tables])

    def error_s(self, time_s: Floats) -> Floats:
        return np.hypot(
            self._scene.settings.time_error_s,
            particles.ERROR_FRACTION * (time_s - self.source.time_s),
        )

    def fit(self, triggers: Records) -> tuple[Floats, Floats]:
        """For each: the share of particles whose P it could be, and its probability density."""
        due_s, tables = np.empty((len(triggers), _TEST_PARTICLES), f32), 2 * triggers["station"]
        spaced = Swarm(
            *(np.ascontiguousarray(v[:: len(v) // _TEST_PARTICLES]) for v in self._swarm)
        )
        particles.arrival_times(self._scene.model, tables, spaced, due_s)
        error_s = self.error_s(triggers["time_s"])[:, None]
        errors = (
            (triggers["time_s"] - self.zero_s - self._scene.term_s[tables])[:, None] - due_s
        ) / error_s
        return (np.abs(errors) < _FIT_ERRORS).mean(axis=1), (
            np.exp(-(errors**2) / 2) / error_s
        ).mean(axis=1)

    def magnitudes(self, rows: Integers, now_s: float, delay_s: Floats | float) -> Floats:
        """At these triggers, each until its station's next trigger that is another event's P."""
        readings, source = self._scene.readings, self.source
        triggers, every = readings.triggers[rows], readings.triggers
        later = every[readings.latest(triggers["station"])]
        is_foreign = (
            (later["time_s"] > triggers["time_s"]) & (later["owner"] != self.number) & later["is_p"]
        )
        until_s = np.where(
            is_foreign & ~triggers["is_pick"],
            later["time_s"],
            now_s - delay_s * triggers["is_pick"],
        )
        stations = triggers["station"]
        values = station_magnitudes(
            readings,
            triggers,
            until_s,
            source.time_s,
            self.due_s(stations, 1),
            self.distances_km(stations),
            source.depth_km,
        )
        heard_s = np.where(
            triggers["is_pick"], now_s, np.minimum(until_s, readings.measured_until_s[stations])
        )
        return np.where(
            (heard_s >= triggers["time_s"] + delay_s) & ~self._scene.is_time_only[stations],
            values,
            np.nan,
        )

    def _silent(self, triggered: Integers) -> Integers:
        """The stations with no trigger that are nearest the source, and nearest the first one."""
        readings, sensors = self._scene.readings, self._scene.sensors
        is_silent = readings.silent_until_s > self.source.time_s
        is_silent[
            readings.triggers["station"][readings.triggers["time_s"] > self.zero_s - _BUSY_S]
        ] = False
        silent, centres = (
            np.flatnonzero(is_silent),
            np.array([self._point[:2], sensors[:, triggered[0]]]),
        )
        apart_km = np.hypot(*(sensors[:, None, silent] - centres.T[..., None]))
        return np.unique(silent[np.argsort(apart_km, axis=1, kind="stable")[:, :_MOST_SILENT]])

    def update(self, now_s: float) -> None:
        scene, rows, swarm = self._scene, self.members()[:MOST_TRIGGERS], self._swarm
        triggers, delay_s = scene.readings.triggers[rows], scene.settings.magnitude_delay_s
        triggered, silent = triggers["station"], self._silent(triggers["station"])
        tables, unknown = 2 * np.concatenate([triggered, silent]), np.full(len(silent), np.nan)
        time_s = np.concatenate([triggers["time_s"], scene.readings.silent_until_s[silent]])
        log_km = np.log10(np.hypot(self.distances_km(triggered), 3))
        size = self.magnitudes(rows, now_s, delay_s) - particles.MAGNITUDE_PER_LOG_KM * log_km
        towards = np.radians(triggers["back_azimuth_deg"])
        rough = size, triggers["log_distance_km"], np.sin(towards), np.cos(towards)
        data = particles.Data(
            len(rows),
            tables,
            (time_s - self.zero_s - scene.term_s[tables]).astype(f32),
            *(np.concatenate([values, unknown]).astype(f32) for values in rough),
        )
        is_steady = len(rows) == MOST_TRIGGERS and triggers["time_s"].tobytes() == self._seen
        moves = _STEADY_MOVES if is_steady else _MOVES if self._seen else _FIRST_MOVES
        particles.update(scene.model, data, moves, swarm, self._work)
        self._seen, self._point = (
            triggers["time_s"].tobytes(),
            np.mean([swarm.x, swarm.y, swarm.z], axis=1, dtype=float),
        )
        self.source = self._source_at(0.0)
        late_s = triggers["time_s"] - self.due_s(triggered, 0)
        origin_s = float(np.median(late_s))
        self.source = self._source_at(origin_s)
        magnitude, magnitudes = event_magnitude(
            self.magnitudes(rows, now_s, delay_s), self.distances_km(triggered)
        )
        self.source = replace(
            self.source,
            sigma_km=float(np.sqrt(swarm.x.var() + swarm.y.var())),
            magnitude=magnitude,
            magnitudes=magnitudes,
            time_rms_s=float(np.sqrt(np.mean((late_s - origin_s) ** 2))),
        )

"""A running event: its particles, and the source that they stand for."""

from dataclasses import replace

import numpy as np

from eew.source import particles
from eew.source.magnitude import event_magnitude, station_magnitudes
from eew.source.scene import Scene, Source, Waves
from locate.particle_filter.state import Swarm
from locate.particle_filter.swarm import BLOCK
from shingen_base.arrays import Floats, Integers, Records
from shingen_base.chance import Chance

f32 = np.float32

MOST_TRIGGERS = 20
"""An event's source rests on its first triggers only, since later ones add little."""

LEAST_TO_JUDGE = 5
"""With this many triggers a source is known well enough to judge other data by."""

# The errors of B-Delta and of azimuth are much alike at all stations, so more would not help.
_MOST_SINGLE_ESTIMATES = 3
_MOST_SILENT = 8
_DRAW_NEAR_KM, _DRAW_FAR_KM = 20.0, 300.0
_FIRST_MOVES, _MOVES, _STEADY_MOVES = 10, 5, 1
_TEST_PARTICLES = 64
_FIT_ERRORS, _S_ERROR_RATIO = 3.0, 1.7
# A station that has triggered this recently may not be able to trigger again.
_BUSY_S = 30.0


def _scattered(scene: Scene, station: int, rng: np.random.Generator) -> Swarm:
    swarm, domain = Swarm.allocate(scene.settings.particles), scene.model.domain
    turn, outward, down = rng.random((3, len(swarm.x)))
    spread_km2 = _DRAW_NEAR_KM**2 * (1 + (_DRAW_FAR_KM / _DRAW_NEAR_KM) ** 2) ** outward
    bearing, distance_km = 2 * np.pi * turn, np.sqrt(spread_km2 - _DRAW_NEAR_KM**2)
    x, y, _ = scene.sensors[:, station]
    swarm.x[:], swarm.y[:] = x + distance_km * np.sin(bearing), y + distance_km * np.cos(bearing)
    deep_km = _DRAW_NEAR_KM * (1 + (domain.bottom_km - domain.top_km) / _DRAW_NEAR_KM) ** down
    swarm.z[:] = domain.top_km + deep_km - _DRAW_NEAR_KM
    swarm.log_proposal[:] = -np.log(spread_km2 * deep_km)
    return swarm


class Event:
    """Times in its particles count from its first trigger."""

    def __init__(self, number: int, scene: Scene, first: Records) -> None:
        self.number, self._scene, self.zero_s = number, scene, float(first["time_s"])
        self.first_station, self._seen = int(first["station"]), b""
        rng = np.random.default_rng([scene.settings.seed, round(abs(self.zero_s) * 100)])
        self._swarm = _scattered(scene, self.first_station, rng)
        other = Swarm.allocate(scene.settings.particles)
        implied_s, travel_s, magnitude = np.zeros((3, MOST_TRIGGERS + 2 * _MOST_SILENT, BLOCK), f32)
        self._work = particles.Work(other, implied_s, travel_s, magnitude, Chance.allocate())
        self._work.chance.state[0] = rng.integers(2**63)
        self._point = np.add(scene.sensors[:, self.first_station], [0, 0, 10])
        self._place(np.array([first]))

    @property
    def waves(self) -> Waves:
        return self._scene.waves[self.number]

    @property
    def source(self) -> Source:
        return self.waves.source

    @property
    def is_at_edge(self) -> bool:
        domain = self._scene.model.domain
        clearance_km = min(domain.half_x - abs(self._point[0]), domain.half_y - abs(self._point[1]))
        return bool(clearance_km < min(2 * self.source.sigma_km, 15.0))

    def members(self) -> Integers:
        """The rows of its P triggers."""
        triggers = self._scene.readings.triggers
        return np.flatnonzero((triggers["owner"] == self.number) & triggers["is_p"])

    def error_s(self, time_s: Floats) -> Floats:
        after_s = time_s - self.zero_s
        return np.hypot(self._scene.settings.time_error_s, particles.ERROR_FRACTION * after_s)

    def fit(self, triggers: Records) -> tuple[Floats, Floats]:
        """For each: the share of particles whose P it could be, and its probability density."""
        scene, tables, swarm = self._scene, 2 * triggers["station"], self._swarm
        spaced = np.linspace(0, len(swarm.x), _TEST_PARTICLES, endpoint=False, dtype=int)
        travel_s = scene.tables.times_s(tables, np.array(swarm[:3])[:, spaced])
        after_s = triggers["time_s"] - self.zero_s - scene.term_s[tables]
        error_s = self.error_s(triggers["time_s"])[:, None]
        errors = (after_s[:, None] - swarm.origin_s[spaced] - travel_s) / error_s
        density = np.exp(-(errors**2) / 2) / error_s
        return (np.abs(errors) < _FIT_ERRORS).mean(axis=1), density.mean(axis=1)

    def s_density(self, triggers: Records) -> Floats:
        """The probability density of each as this event's S."""
        error_s = _S_ERROR_RATIO * self.error_s(triggers["time_s"])
        errors = (triggers["time_s"] - self.waves.s_due_s[triggers["station"]]) / error_s
        return np.asarray(np.exp(-(errors**2) / 2) / error_s)

    def s_errors(self, station: int, time_s: float) -> float:
        """How many standard errors a time lies from this event's S."""
        error_s = _S_ERROR_RATIO * self.error_s(np.array(time_s))
        return float(abs(time_s - self.waves.s_due_s[station]) / error_s)

    def _silent(self, triggered: Integers) -> Integers:
        """The stations with no trigger that are nearest the source, and nearest the first one."""
        readings, sensors = self._scene.readings, self._scene.sensors[:2]
        is_silent, triggers = readings.silent_until_s > self.source.time_s, readings.triggers
        is_silent[triggers["station"][triggers["time_s"] > self.zero_s - _BUSY_S]] = False
        if len(triggered) >= LEAST_TO_JUDGE:  # One that P has passed by is out of order.
            is_silent &= self.waves.distance_km > self.waves.distance_km[triggered].max()
        first = triggered[0]
        silent, centres = np.flatnonzero(is_silent), np.array([self._point[:2], sensors[:, first]])
        apart_km = np.hypot(*(sensors[:, None, silent] - centres.T[..., None]))
        return np.unique(silent[np.argsort(apart_km, axis=1)[:, :_MOST_SILENT]])

    def _data(self, triggers: Records, now_s: float) -> particles.Data:
        scene, triggered = self._scene, triggers["station"]
        silent = self._silent(triggered)
        tables = 2 * np.concatenate([triggered, silent])
        time_s = np.concatenate([triggers["time_s"], scene.readings.silent_until_s[silent]])
        log_km = np.log10(np.hypot(self.waves.distance_km[triggered], particles.NEAREST_KM))
        size, log_distance_km, towards = np.full((3, len(tables)), np.nan, f32)
        size[: len(triggers)] = station_magnitudes(scene, self.number, triggers, now_s)
        size[: len(triggers)] -= particles.MAGNITUDE_PER_LOG_KM * log_km
        first = triggers[:_MOST_SINGLE_ESTIMATES]
        log_distance_km[: len(first)] = first["log_distance_km"]
        towards[: len(first)] = np.radians(first["back_azimuth_deg"])
        after_s = (time_s - self.zero_s - scene.term_s[tables]).astype(f32)
        return particles.Data(
            len(triggers), tables, after_s, size, log_distance_km, np.sin(towards), np.cos(towards)
        )

    def _place(self, triggers: Records) -> None:
        """At the particles' median, with the origin time that the triggers imply there."""
        scene, frame, (x, y, z) = self._scene, self._scene.model.domain.frame, self._point
        travel_s = (
            scene.tables.times_s(np.arange(len(scene.term_s)), self._point[:, None])[:, 0]
            + scene.term_s
        )
        implied_s = triggers["time_s"] - travel_s[2 * triggers["station"]]
        time_s, known = float(np.median(implied_s)), scene.waves.get(self.number)
        source = Source(
            time_s,
            float(frame.to_longitude(x)),
            float(frame.to_latitude(y)),
            float(z),
            float(np.sqrt(self._swarm.x.var() + self._swarm.y.var())),
            known.source.magnitude if known else np.nan,
            time_rms_s=float(np.sqrt(np.mean((implied_s - time_s) ** 2))),
        )
        distance_km = np.linalg.norm(scene.places_km - source.place_km, axis=1)
        first = triggers["station"][0]
        spread_km = np.linalg.norm(np.array(self._swarm[:3]).T - scene.sensors[:, first], axis=1)
        nearness = min(np.sort(spread_km)[len(spread_km) // 10] / max(distance_km[first], 1), 1)
        scene.waves[self.number] = Waves(
            source, distance_km, time_s + travel_s[::2], time_s + travel_s[1::2], nearness
        )

    def update(self, now_s: float) -> None:
        scene, swarm = self._scene, self._swarm
        triggers = scene.readings.triggers[self.members()[:MOST_TRIGGERS]]
        is_steady = len(triggers) == MOST_TRIGGERS and triggers["time_s"].tobytes() == self._seen
        moves = _STEADY_MOVES if is_steady else _MOVES if self._seen else _FIRST_MOVES
        particles.update(scene.model, self._data(triggers, now_s), moves, swarm, self._work)
        self._seen = triggers["time_s"].tobytes()
        self._point = np.median(swarm[:3], axis=1).astype(float)
        self._place(triggers)
        by_station = station_magnitudes(scene, self.number, triggers, now_s)
        magnitude, used = event_magnitude(by_station, self.waves.distance_km[triggers["station"]])
        source = replace(self.source, magnitude=magnitude, magnitudes=used)
        scene.waves[self.number] = replace(self.waves, source=source)

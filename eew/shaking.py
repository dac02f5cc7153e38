"""Which event each station's shaking belongs to. Shaking with no event starts one of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eew.prediction import source_intensity
from eew.reports import Bulletin, Reporter
from eew.source.event import Event
from eew.source.scene import Scene, Source
from shingen_base.arrays import Floats, Integers

_STAND_IN_DEPTH_KM = 10.0
_SAME_SHAKING_KM = 100.0
_LEAST_RISE = 0.01
# A source explains shaking that is up to this much above its prediction.
_MOST_SURPRISE = 4.0
_P_BELOW_S = 1.5


@dataclass
class Unlocated:
    """An event that only PLUM knows. Its source stands in for one, under the first station."""

    source: Source
    bulletin: Bulletin


class Shaking:
    """Only a rise counts, because a running intensity remembers earlier earthquakes."""

    def __init__(self, scene: Scene, stations: pd.DataFrame, reporter: Reporter) -> None:
        self._scene, self._stations, self._reporter = scene, stations, reporter
        self.unlocated: list[Unlocated] = []
        self.running, self._risen, self._peak_gal = np.full((3, len(stations)), np.nan)

    def record(
        self, stations: Integers, intensity: Floats, peak_gal: Floats | float = np.nan
    ) -> None:
        """Each station once, and its values in time order from call to call."""
        is_rise = ~(intensity < self.running[stations] + _LEAST_RISE)
        self._risen[stations] = np.fmax(self._risen[stations], np.where(is_rise, intensity, np.nan))
        self._peak_gal[stations] = np.fmax(self._peak_gal[stations], peak_gal)
        self.running[stations] = np.where(
            is_rise,
            np.fmax(intensity, self.running[stations]),
            np.fmin(intensity, self.running[stations]),
        )

    def _credit(self, bulletin: Bulletin, stations: Integers, now_s: float) -> None:
        risen = self._risen[stations]
        if (risen > np.fmax(bulletin.observed[stations], self._scene.settings.plum_start)).any():
            bulletin.active_s = now_s
        bulletin.observed[stations] = np.fmax(bulletin.observed[stations], risen)
        bulletin.peak_gal = float(
            np.fmax.reduce(self._peak_gal[stations], initial=bulletin.peak_gal)
        )

    def _owners(self, events: list[Event], stations: Integers, now_s: float) -> Integers:
        """The event that is expected to shake each most; or else that of its latest trigger.

        The trigger decides, too, while its event has no magnitude or only that station.
        """
        readings, intensity = self._scene.readings, self._risen[stations]
        owner = np.append(readings.triggers["owner"], -1)[readings.latest(stations)]
        unsure = [e.number for e in events if np.isnan(e.source.magnitude) or len(e.members()) < 2]
        best = np.where(np.isin(owner, unsure), np.inf, np.nan_to_num(intensity) - _MOST_SURPRISE)
        for event in events:
            source, waves = event.source, event.waves
            expected = source_intensity(
                source.magnitude, source.depth_km, waves.distance_km[stations]
            )
            if np.isnan(source.magnitude):
                expected = np.where(
                    waves.distance_km[stations] < _SAME_SHAKING_KM,
                    intensity - _MOST_SURPRISE + _LEAST_RISE,
                    np.nan,
                )
            else:
                expected -= _P_BELOW_S * (waves.s_due_s[stations] > now_s)
            is_better = (expected > best) & (waves.p_due_s[stations] < now_s + 1)
            owner[is_better], best[is_better] = event.number, expected[is_better]
        return owner

    def _unlocated_near(self, station: int, now_s: float) -> Unlocated:
        places_km, start = self._scene.places_km, self._scene.settings.plum_start
        for event in self.unlocated:
            apart_km = np.linalg.norm(
                places_km[event.bulletin.observed >= start] - places_km[station], axis=1
            )
            if apart_km.min() < _SAME_SHAKING_KM:
                return event
        place = self._stations.iloc[station]
        source = Source(now_s, place["longitude"], place["latitude"], _STAND_IN_DEPTH_KM)
        self.unlocated.append(
            Unlocated(source, self._reporter.new_bulletin(now_s, place["station"]))
        )
        return self.unlocated[-1]

    def is_contradicted(self, event: Unlocated) -> bool:
        """Whether stations nearby are sending, so that their quiet means something."""
        is_near = (
            np.linalg.norm(self._scene.places_km - event.source.place_km, axis=1)
            < _SAME_SHAKING_KM / 2
        )
        shaken = event.bulletin.observed > -np.inf
        others = self.running[is_near & ~shaken]
        return bool(
            np.fmax.reduce(others, initial=np.nan)
            < event.bulletin.observed[shaken].max() - _MOST_SURPRISE / 2
        )

    def share_out(self, events: list[Event], bulletins: dict[int, Bulletin], now_s: float) -> None:
        stations = np.flatnonzero(np.isfinite(self._risen) | np.isfinite(self._peak_gal))
        owner = self._owners(events, stations, now_s)
        for event in events:
            self._credit(bulletins[event.number], stations[owner == event.number], now_s)
        loose = stations[~np.isin(owner, list(bulletins))]
        for station in loose[self._risen[loose] >= self._scene.settings.plum_start]:
            self._credit(self._unlocated_near(station, now_s).bulletin, np.array([station]), now_s)
        self._risen[:] = self._peak_gal[:] = np.nan

"""The stations of one sampling rate: triggers, checks and amplitudes for each second."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eew.settings import WarningSettings
from eew.stations import onset
from eew.stations.backlog import NEVER, Backlog
from eew.stations.motion import (
    HISTORY_S,
    SECOND,
    STATE,
    copy_history,
    process_second,
    seismograph,
    trigger_band,
)
from eew.stations.running import RunningIntensity
from eew.triggers import TRIGGER, new_triggers
from shingen_base.arrays import Booleans, Floats, Integers, Records

# A trigger can come this long after its onset.
_TRIGGER_LAG_S = 0.5
_MUTED_S = 60
_RESUMED_S = 30
# The seismograph rings for this long after a gap.
_SETTLING_S = 8
# Horizontal motion that leaps like this, with no match on the vertical, is checked as a trigger is.
_SUSPECT_GAL, _SUSPECT_RATIO = 5.0, 4.0


@dataclass(frozen=True)
class Processed:
    """One second of some stations. Amplitudes are NaN where they cannot be trusted.

    ``triggers`` have passed their checks. They come again in ``measured``, a second later, with
    a distance and a direction.
    """

    second: int
    stations: Integers
    displacement_um: Floats
    peak_gal: Floats
    intensity: Floats
    triggers: Records
    measured: Records


class Bank:
    """Arrays have a row for every station."""

    def __init__(
        self, count: int, rate_hz: int, settings: WarningSettings, counts: Counter[str]
    ) -> None:
        self.rate_hz, self._settings, self._counts = rate_hz, settings, counts
        self.backlog = Backlog(count, rate_hz, settings, counts)
        self._muted_until, self._settled_at = np.full((2, count), NEVER)
        self._last_peak_gal = np.zeros(count)
        self.has_units, self.is_velocity, self.is_oriented = np.zeros((3, count), bool)
        self._states = np.zeros(count, STATE)
        self._history = np.zeros((count, HISTORY_S, 3, rate_hz), np.float32)
        self._filters = trigger_band(rate_hz), seismograph(rate_hz)
        self._running = RunningIntensity(count, rate_hz, settings.intensity_window_s)
        self._unchecked_s, self._unmeasured_s, self._suspect_s = np.full((3, count), np.nan)

    def forget(self, station: int) -> None:
        self.backlog.forget(station)
        self.is_oriented[station] = False

    def silent_until_s(self) -> Floats:
        """Up to when each station is known to have had no new P; NaN if it cannot tell."""
        cursor, has_vertical = self.backlog.cursor, self.backlog.has[:, 0]
        is_listening = self._states["is_armed"] & has_vertical & (cursor > self._muted_until)
        return np.where(is_listening, cursor - _TRIGGER_LAG_S, np.nan)

    def _recent(self, stations: Integers, second: int) -> Floats:
        recent = np.empty((len(stations), 3, HISTORY_S * self.rate_hz), np.float32)
        copy_history(self._history, stations, second % HISTORY_S, recent)
        return recent

    def _due(
        self, waiting_s: Floats, stations: Integers, second: int, needed_s: float
    ) -> tuple[Integers, Integers]:
        """The stations that now have enough after their times, and those times as samples."""
        due = stations[waiting_s[stations] + needed_s <= second + 1]
        index = np.round((waiting_s[due] - (second + 1 - HISTORY_S)) * self.rate_hz).astype(int)
        waiting_s[due] = np.nan
        return due, index

    def _triggers(self, stations: Integers, index: Integers, second: int) -> Records:
        return new_triggers(stations, second + 1 - HISTORY_S + index / self.rate_hz)

    def _mute_faults(
        self, gal: Floats, stations: Integers, index: Integers, second: int
    ) -> Booleans:
        fault = onset.faults(gal, index, self.rate_hz, self.has_units[stations])
        self._counts.update(f"triggers refused: {onset.FAULTS[kind]}" for kind in fault[fault > 0])
        self._muted_until[stations[fault > 0]] = second + max(
            _MUTED_S, self._settings.intensity_window_s + HISTORY_S
        )
        return fault > 0

    def _suspects(self, stations: Integers, results: Records, second: int) -> Booleans:
        """Check last second's leaps of the horizontals, and find this second's."""
        due, index = self._due(self._suspect_s, stations, second, onset.CHECK_S)
        if len(due):
            self._mute_faults(self._recent(due, second), due, index, second)
        usual_gal = np.maximum(self._last_peak_gal[stations], results["vertical_gal"])
        is_suspect = results["peak_gal"] > np.maximum(_SUSPECT_RATIO * usual_gal, _SUSPECT_GAL)
        is_suspect &= self.has_units[stations]
        self._last_peak_gal[stations] = results["peak_gal"]
        gal = np.linalg.norm(self._history[stations[is_suspect], second % HISTORY_S], axis=1)
        leap = np.argmax(gal > gal.max(axis=1, keepdims=True) / 2, axis=1)
        self._suspect_s[stations[is_suspect]] = second + np.maximum(leap, 1) / self.rate_hz
        return np.asarray(is_suspect)

    def _checked(self, stations: Integers, second: int) -> Records:
        due, index = self._due(self._unchecked_s, stations, second, onset.CHECK_S)
        if not len(due):
            return np.zeros(0, TRIGGER)
        gal = self._recent(due, second)
        index = onset.refined(gal, index, self.rate_hz)
        is_sound = ~self._mute_faults(gal, due, index, second)
        triggers = self._triggers(due[is_sound], index[is_sound], second)
        self._unmeasured_s[triggers["station"]] = triggers["time_s"]
        return triggers

    def _measured(self, stations: Integers, second: int) -> Records:
        due, index = self._due(self._unmeasured_s, stations, second, onset.MEASURE_S)
        triggers, keys = self._triggers(due, index, second), self._settings
        if len(due):
            gal, is_whole = self._recent(due, second), self.backlog.has[due].all(axis=1)
            log_km = keys.distance_intercept + keys.distance_slope * onset.log_growth(
                gal, index, self.rate_hz
            )
            triggers["log_distance_km"] = np.where(self.has_units[due], log_km, np.nan)
            towards_deg = onset.back_azimuth_deg(gal, index, self.rate_hz)
            triggers["back_azimuth_deg"] = np.where(
                is_whole & self.is_oriented[due], towards_deg, np.nan
            )
        return triggers

    def _resume(self, block: Floats, stations: Integers, second: int) -> None:
        """After a short gap the offset and the trigger's averages still hold."""
        self._settled_at[stations[self.backlog.cursor[stations] != NEVER]] = second + _SETTLING_S
        for state in (self._states, self._running.kept):
            state[stations[self.backlog.cursor[stations] < second - _RESUMED_S]] = 0
        self._history[stations] = self._states["seismograph"][stations] = 0
        self._states["previous"][stations] = block[stations, :, 0]
        # What began in the gap has no known onset.
        self._states["is_armed"][stations] = self._states["quiet_samples"][stations] = 0
        for waiting_s in (self._unchecked_s, self._unmeasured_s, self._suspect_s):
            waiting_s[stations] = np.nan

    def _process(self, block: Floats, stations: Integers, second: int) -> Processed:
        self._resume(block, stations[self.backlog.cursor[stations] != second], second)
        self._states["is_velocity"] = self.is_velocity
        results = np.empty(len(stations), SECOND)
        process_second(
            block,
            self.backlog.has,
            stations,
            *self._filters,
            self._settings.trigger_ratio,
            self._states,
            self._history,
            second % HISTORY_S,
            results,
        )
        measured, triggers = self._measured(stations, second), self._checked(stations, second)
        is_suspect = self._suspects(stations, results, second)
        has_fired = results["trigger"] >= 0
        self._unchecked_s[stations[has_fired]] = (
            second + results["trigger"][has_fired] / self.rate_hz
        )
        is_trusted = (
            self.has_units[stations]
            & self.backlog.has[stations].all(axis=1)
            & (second > self._muted_until[stations])
        )
        intensity = self._running.update(self._history, stations, second)
        # Until a new trigger is checked, its shaking may be a fault.
        shaking = np.where(
            is_trusted & ~has_fired & ~is_suspect, [results["peak_gal"], intensity], np.nan
        )
        displacement_um = np.where(
            is_trusted & (second >= self._settled_at[stations]),
            results["displacement_um"] * ~is_suspect,
            np.nan,
        )
        return Processed(
            second, stations, displacement_um, shaking[0], shaking[1], triggers, measured
        )

    def advance(self, now: int, in_use: Callable[[float], Booleans]) -> Iterator[Processed]:
        """Process every second before ``now`` that the backlog releases."""
        for block, stations, second in self.backlog.released(now, in_use):
            yield self._process(block, stations, second)

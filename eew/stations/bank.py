"""The stations of one sampling rate: putting their packets in order, and processing each second."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eew.settings import WarningSettings
from eew.stations import onset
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

NEVER = np.iinfo(np.int64).min // 2

# A trigger can come this long after its onset.
_TRIGGER_LAG_S = 0.5
_MUTED_S = 60
_BRIDGED_S, _RESUMED_S = 0.1, 30
# The seismograph rings for this long after a gap.
_SETTLING_S = 8
# Horizontal motion that leaps like this, with no match on the vertical, is checked as a trigger is.
_SUSPECT_GAL, _SUSPECT_RATIO = 5.0, 4.0


@dataclass(frozen=True, slots=True)
class Packet:
    """Samples of one station, of any length.

    Attributes:
        start: The time of the first sample: seconds since 1970, or a datetime with its zone.
        rate_hz: A whole number, from 20 to 2,000.
        samples: A row for each of ``components``.
        unit: A station that sends ``counts`` is used for its P times alone.
        components: Z is up, N north and E east; 1 and 2 are horizontals of unknown bearing.
    """

    station: str
    start: float | datetime
    rate_hz: float
    samples: ArrayLike
    unit: Literal["gal", "m/s2", "m/s", "counts"]
    components: str = "ZNE"
    network: str = ""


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
    """``cursor`` is each station's next second. Arrays have a row for every station."""

    def __init__(
        self, count: int, rate_hz: int, settings: WarningSettings, counts: Counter[str]
    ) -> None:
        self.rate_hz, self._settings, self._counts = rate_hz, settings, counts
        self.cursor, self._muted_until, self._settled_at = np.full((3, count), NEVER)
        self._last_peak_gal = np.zeros(count)
        self.has = np.zeros((count, 3), bool)
        self.has_units, self.is_velocity, self.is_oriented = np.zeros((3, count), bool)
        self._waiting: dict[int, tuple[Floats, Booleans]] = {}
        self._states = np.zeros(count, STATE)
        self._history = np.zeros((count, HISTORY_S, 3, rate_hz), np.float32)
        self._filters = trigger_band(rate_hz), seismograph(rate_hz)
        self._running = RunningIntensity(count, rate_hz, settings.intensity_window_s)
        self._unchecked_s, self._unmeasured_s, self._suspect_s = np.full((3, count), np.nan)

    @property
    def first_waiting(self) -> float:
        return min(
            (second for second, (_, has) in self._waiting.items() if has.any()), default=np.inf
        )

    def put(
        self,
        station: int,
        rows: Sequence[int] | slice,
        first: int,
        samples: Floats,
        oldest_s: float,
    ) -> None:
        """``first`` counts samples since 1970. What lies before ``oldest_s`` is dropped."""
        rate_hz, end = self.rate_hz, first + samples.shape[1]
        for second in range(first // rate_hz, (end - 1) // rate_hz + 1):
            if second < self.cursor[station] or second < oldest_s:
                self._counts["seconds that came twice or too late"] += 1
                continue
            if second not in self._waiting:
                shape = *self.has.shape, rate_hz
                self._waiting[second] = (
                    np.full(shape, np.nan, np.float32),
                    np.zeros(len(self.has), bool),
                )
            block, is_touched = self._waiting[second]
            zero = second * rate_hz
            low, high = max(first, zero), min(end, zero + rate_hz)
            block[station, rows, low - zero : high - zero] = samples[:, low - first : high - first]
            is_touched[station] = True

    @property
    def is_heard(self) -> Booleans:
        return np.asarray(self.cursor != NEVER)

    def forget(self, station: int) -> None:
        self.cursor[station], self.has[station], self.is_oriented[station] = NEVER, False, False
        for _, is_touched in self._waiting.values():
            is_touched[station] = False

    def silent_until_s(self) -> Floats:
        """Up to when each station is known to have had no new P; NaN if it cannot tell."""
        is_listening = self._states["is_armed"] & self.has[:, 0] & (self.cursor > self._muted_until)
        return np.where(is_listening, self.cursor - _TRIGGER_LAG_S, np.nan)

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
            gal, is_whole = self._recent(due, second), self.has[due].all(axis=1)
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
        self._settled_at[stations[self.cursor[stations] != NEVER]] = second + _SETTLING_S
        for state in (self._states, self._running.kept):
            state[stations[self.cursor[stations] < second - _RESUMED_S]] = 0
        self._history[stations] = self._states["seismograph"][stations] = 0
        self._states["previous"][stations] = block[stations, :, 0]
        # What began in the gap has no known onset.
        self._states["is_armed"][stations] = self._states["quiet_samples"][stations] = 0
        for waiting_s in (self._unchecked_s, self._unmeasured_s, self._suspect_s):
            waiting_s[stations] = np.nan

    def _bridge(self, block: Floats, stations: Integers) -> Booleans:
        """Fill in the few samples that these stations lack, if they are few."""
        is_lost = ~np.isfinite(block[stations]) & self.has[stations, :, None]
        is_bridged = (is_lost.sum(axis=2) <= _BRIDGED_S * self.rate_hz).all(axis=1)
        for number, row in np.argwhere(is_lost.any(axis=2) & is_bridged[:, None]):
            samples, lost = block[stations[number], row], is_lost[number, row]
            samples[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), samples[~lost])
        return np.asarray(is_bridged)

    def _process(self, block: Floats, stations: Integers, second: int) -> Processed:
        self._resume(block, stations[self.cursor[stations] != second], second)
        self._states["is_velocity"], self.cursor[stations] = self.is_velocity, second + 1
        results = np.empty(len(stations), SECOND)
        process_second(
            block,
            self.has,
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
            & self.has[stations].all(axis=1)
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
        """Every whole second before ``now`` that is next in turn, or has waited long enough."""
        for second in sorted(second for second in self._waiting if second < now):
            block, is_touched = self._waiting[second]
            if is_touched.any():
                is_touched &= in_use(second) & (self.cursor <= second)
                is_next = (
                    (self.cursor == second)
                    | (self.cursor == NEVER)
                    | (now - second > self._settings.patience_s)
                )
                is_whole = (np.isfinite(block.sum(axis=2)) | ~self.has).all(axis=1)
                if now - second > self._settings.patience_s:
                    holed = np.flatnonzero(is_touched & ~is_whole)
                    is_whole[holed] = self._bridge(block, holed)
                if len(stations := np.flatnonzero(is_touched & is_next & is_whole)):
                    is_touched[stations] = False
                    yield self._process(block, stations, second)
            if now - second > self._settings.latest_s or not is_touched.any():
                del self._waiting[second]

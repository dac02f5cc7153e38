"""Which stations are used, when, and for what."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from catalog.stations import seconds
from eew.settings import WarningSettings
from shingen_base.arrays import Booleans
from shingen_base.errors import ShingenError

_DAY_S = 86_400


def _named(stations: pd.DataFrame, patterns: tuple[str, ...], key: str) -> Booleans:
    codes = zip(stations["station"], stations["network"] + "." + stations["station"], strict=True)
    matches = np.array(
        [[any(fnmatchcase(c, p) for c in own) for p in patterns] for own in codes], bool
    )
    for pattern, is_found in zip(patterns, matches.sum(axis=0), strict=True):
        if not is_found:
            raise ShingenError(f"eew.{key}: no station inside the model matches '{pattern}'")
    return np.asarray(matches.any(axis=1))


class Roles:
    def __init__(self, stations: pd.DataFrame, settings: WarningSettings) -> None:
        self.is_time_only = _named(stations, settings.time_only, "time_only")
        self._is_excluded = _named(stations, settings.excluded, "excluded")
        self._start_s, self._end_s = seconds(stations["start"]), seconds(stations["end"])
        self._daily = []
        for window in settings.excluded_daily:
            start_s, end_s = (
                3600 * t.hour + 60 * t.minute + t.second for t in (window.start, window.end)
            )
            is_named = _named(stations, window.stations, "excluded_daily")
            self._daily.append(
                (is_named, start_s - 3600 * window.utc_offset_h, (end_s - start_s) % _DAY_S)
            )

    def in_use(self, time_s: float) -> Booleans:
        is_off = self._is_excluded | (time_s < self._start_s) | (time_s >= self._end_s)
        for is_named, start_s, length_s in self._daily:
            if (time_s - start_s) % _DAY_S < length_s:
                is_off = is_off | is_named
        return ~is_off

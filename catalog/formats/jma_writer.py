"""Writing JMA's hypocentre records and arrival ("deck") files, in JST."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from catalog.formats.exporting import KM_PER_DEGREE, StationLabels, located_events, rounded_time
from catalog.formats.jma import ID_COMMENT, JST_H, MAGNITUDES
from catalog.formats.tally import Tally
from catalog.tables import Catalog

_WIDTH = 96
_NAME_WIDTH = 24
_MAGNITUDE_CODES = {round(value * 10): code for code, value in MAGNITUDES.items()}
_MAGNITUDE_TYPES = {**{letter: letter for letter in "JDdVvWBS"}, "Mw": "W", "mb": "B", "Ms": "S"}


def _jst(time: datetime) -> datetime:
    return rounded_time(time, 2) + timedelta(hours=JST_H)


def _centiseconds(time: datetime) -> str:
    return f"{time.second:02d}{time.microsecond // 10_000:02d}"


def _error(value: float, width: int) -> str:
    """In hundredths. One too large for its field is written as nines."""
    if not math.isfinite(value):
        return " " * width
    return f"{min(round(value * 100), 10**width - 1):03d}".rjust(width)


def _angle(degrees: float, width: int) -> str:
    whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
    return f"{'-' * (degrees < 0)}{whole}".rjust(width) + f"{hundredths:04d}"


def _magnitude(origin: Any, tally: Tally) -> str:
    if math.isnan(origin.magnitude):
        return "   "
    code = _MAGNITUDE_CODES.get(round(origin.magnitude * 10))
    letter = _MAGNITUDE_TYPES.get(origin.magnitude_type)
    tally.add("magnitudes are outside -3.9 to 9.9 and are left blank", code is None)
    tally.add("magnitude types have no JMA letter", bool(origin.magnitude_type) and not letter)
    return code + (letter or " ") if code else "   "


def _hypocentre(origin: Any, station_count: int, tally: Tally) -> str:
    time, own_id = _jst(origin.time), quote(origin.event_id)
    fits = len(own_id) < _NAME_WIDTH
    tally.add("ids are too long for the region's name, and follow in a C record", not fits)
    minute_km = KM_PER_DEGREE / 60
    east_minutes = origin.sigma_east_km / minute_km / math.cos(math.radians(origin.latitude))
    record = (
        f"J{time:%Y%m%d%H%M}{_centiseconds(time)}{_error(origin.sigma_time_s, 4)}"
        f"{_angle(origin.latitude, 3)}{_error(origin.sigma_north_km / minute_km, 4)}"
        f"{_angle(origin.longitude, 4)}{_error(east_minutes, 4)}"
        f"{round(origin.depth_km * 100):5d}{_error(origin.sigma_depth_km, 3)}"
        f"{_magnitude(origin, tally)}{'':13}{fits * f'#{own_id}':{_NAME_WIDTH}}"
        f"{min(station_count, 999) or '':>3} \n"
    )
    return record if fits else f"{record}{ID_COMMENT + own_id:{_WIDTH}}\n"


def _arrival(arrival: Any, tally: Tally) -> str:
    if len(arrival.phase) > 4 or not arrival.phase.isascii():
        tally.add(f"picks are left out, as the phase name {arrival.phase} does not fit")
        return ""
    fits = len(arrival.channel) <= 1 and arrival.channel.isascii()
    tally.add("channel codes are no one-letter sensor type and are left blank", not fits)
    time = _jst(arrival.time)
    reading = (
        f"_{arrival.label:6}{'':5}{fits * arrival.channel:1}{time.day:2d}{arrival.phase:4}"
        f"{time:%H%M}{_centiseconds(time)}"
    )
    date = f"{time.year % 100:2d}{time.month:2d}"
    return f"{reading:79}{arrival.polarity:8}{date}{'':4}{int(not arrival.reason)}\n"


def write(path: Path, parts: Iterable[Catalog], what: str, stations: pd.DataFrame) -> None:
    with path.open("w", encoding="ascii") as stream, Tally("JMA export") as tally:
        for origin, arrivals in located_events(parts, StationLabels(stations, 6, tally), tally):
            used = {arrival.label for arrival in arrivals if not arrival.reason}
            stream.write(_hypocentre(origin, len(used), tally))
            if what == "arrivals":
                stream.writelines(_arrival(arrival, tally) for arrival in arrivals)
                stream.write(f"{'E':{_WIDTH}}\n")

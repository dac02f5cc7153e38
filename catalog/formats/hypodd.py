"""hypoDD's phase and station files (Waldhauser 2001)."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.columns import (
    DEPTH,
    ELEVATION,
    EVENT_ID,
    MAGNITUDE,
    STATION,
    checked_events,
    checked_picks,
    checked_stations,
)
from catalog.tables import Observations
from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import CHUNK_ROWS
from shingen_base.text.fields import CALENDAR_COLUMNS, FieldRows, calendar_times
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions

log = logging.getLogger("shingen")

FULL_WEIGHT_UNCERTAINTY_S = {"P": 0.05, "S": 0.10}

_EVENT_LINE = re.compile(r"\s*#\s*\d{2,4}(\s+\d\d?){4}\s+-?[\d.]+\s")
_STATION_LINE = re.compile(r"\s*\S+(\s+[+-]?\d+\.?\d*){2,3}\s*")
_EVENT_COLUMNS = (
    *CALENDAR_COLUMNS,
    LATITUDE,
    LONGITUDE,
    DEPTH,
    MAGNITUDE,
    *(Column(name, "number", required=False) for name in ("error_across", "error_depth", "rms")),
    EVENT_ID,
)
_PICK_COLUMNS = (
    STATION,
    Column("travel_time_s", "number", bounds=(-3600, 3600)),
    Column("weight", "number", bounds=(-1, 1)),
    Column("phase", "text"),
)
_STATION_COLUMNS = (STATION, LATITUDE, LONGITUDE, replace(ELEVATION, required=False))


def detect(head: Sequence[str], kind: str) -> bool:
    if kind != "stations":
        return any(_EVENT_LINE.match(line) for line in head)
    data = [line for line in head if line.strip() and not line.lstrip().startswith(("#", "*"))]
    return bool(data) and _STATION_LINE.fullmatch(data[0]) is not None


def _read_stations(path: Path, options: ReadOptions) -> Observations:
    rows = FieldRows(path, _STATION_COLUMNS, options)
    for number, line in enumerate(read_lines(path, options), 1):
        if (fields := line.split()) and not fields[0].startswith(("#", "*")):
            rows.add(number, fields)
    stations = rows.take()
    if (absent := stations["elevation_m"].isna()).all():
        log.warning("%s has no elevations, so its stations stand at sea level", path)
        stations["elevation_m"] = 0.0
    elif absent.any():
        raise InputError("this station has no elevation, but others do", path, absent.idxmax())
    return Observations(stations=checked_stations(stations, path))


def _observations(event_rows: FieldRows, pick_rows: FieldRows) -> Observations:
    path, events, picks = event_rows.path, event_rows.take(), pick_rows.take()
    events["time"] = calendar_times(events, path, event_rows.options.utc_offset_h or 0.0)
    event = np.searchsorted(events.index, picks.index) - 1
    picks["event_id"] = events["event_id"].array[event]
    delay = pd.to_timedelta((picks["travel_time_s"].to_numpy() * 1e6).round().astype(int), "us")
    picks["time"] = events["time"].array[event] + delay
    # A negative weight only tells ph2dt to keep the pick. Zero gives an infinite uncertainty.
    is_s = picks["phase"].str.upper().str.startswith("S")
    full_weight_s = np.where(is_s, FULL_WEIGHT_UNCERTAINTY_S["S"], FULL_WEIGHT_UNCERTAINTY_S["P"])
    picks["uncertainty_s"] = full_weight_s / picks["weight"].abs()
    return Observations(events=checked_events(events, path), picks=checked_picks(picks, path))


def read(path: Path, kind: str, options: ReadOptions) -> Iterator[Observations]:
    if kind == "stations":
        yield _read_stations(path, options)
        return
    events, picks = (
        FieldRows(path, _EVENT_COLUMNS, options),
        FieldRows(path, _PICK_COLUMNS, options),
    )
    for number, line in enumerate(read_lines(path, options), 1):
        text = line.strip()
        if text.startswith("#") and text[1:].lstrip()[:1].isdigit():
            if len(picks) + len(events) >= CHUNK_ROWS:
                yield _observations(events, picks)
            events.add(number, text[1:].split())
        elif text and not text.startswith(("#", "*")):
            if not len(events):
                raise InputError(
                    "a pick comes before any event line (# year month ...)", path, number
                )
            picks.add(number, text.split())
    yield _observations(events, picks)

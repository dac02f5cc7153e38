"""hypoDD's phase and station files (Waldhauser 2001)."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from catalog.formats.columns import (
    DEPTH,
    ELEVATION,
    ERROR_ACROSS,
    ERROR_DEPTH,
    EVENT_ID,
    MAGNITUDE,
    STATION,
    checked_events,
    checked_picks,
    checked_stations,
    full_weight_uncertainty_s,
    uncertainty_of_weight,
)
from catalog.formats.exporting import StationLabels, known, located_events, rounded_time
from catalog.formats.tally import Tally
from catalog.phases import NOT_FIRST, wave_index
from catalog.tables import Catalog, Observations
from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import CHUNK_ROWS
from shingen_base.text.fields import CALENDAR_COLUMNS, FieldRows, calendar_times
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions

log = logging.getLogger("shingen")

# Ids are numbers of up to nine digits. Those from here on stand in for the ids that are not.
_FIRST_STAND_IN = 900_000_000
_ID_NOTE = " ! id="
_LABEL_WIDTH = 7
_EVENT_LINE = re.compile(r"\s*#\s*\d{2,4}(\s+\d\d?){4}\s+-?[\d.]+\s")
_STATION_LINE = re.compile(r"\s*\S+(\s+[+-]?\d+\.?\d*){2,3}\s*")
_ERRORS = [replace(c, bounds=(-np.inf, c.bounds[1])) for c in (ERROR_ACROSS, ERROR_DEPTH)]
_EVENT_COLUMNS = (
    *CALENDAR_COLUMNS,
    LATITUDE,
    LONGITUDE,
    DEPTH,
    MAGNITUDE,
    *_ERRORS,
    Column("rms_s", "number", required=False),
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
    for column in _ERRORS:  # The fields cannot be blank, so 0 or less stands for unknown.
        events[column.name] = events[column.name].where(events[column.name] > 0)
    event = np.searchsorted(events.index, picks.index) - 1
    picks["event_id"] = events["event_id"].array[event]
    delay = pd.to_timedelta((picks["travel_time_s"].to_numpy() * 1e6).round().astype(int), "us")
    picks["time"] = events["time"].array[event] + delay
    # A negative weight only tells ph2dt to keep the pick.
    picks["uncertainty_s"] = uncertainty_of_weight(picks["phase"], picks["weight"].abs().to_numpy())
    return Observations(events=checked_events(events, path), picks=checked_picks(picks, path))


def read(path: Path, kind: str, options: ReadOptions) -> Iterator[Observations]:
    if kind == "stations":
        yield _read_stations(path, options)
        return
    events = FieldRows(path, _EVENT_COLUMNS, options)
    picks = FieldRows(path, _PICK_COLUMNS, options)
    for number, line in enumerate(read_lines(path, options), 1):
        text = line.strip()
        if text.startswith("#") and text[1:].lstrip()[:1].isdigit():
            if len(picks) + len(events) >= CHUNK_ROWS:
                yield _observations(events, picks)
            text, _, own_id = text[1:].partition(_ID_NOTE)
            fields = text.split()
            events.add(number, [*fields[:-1], unquote(own_id)] if own_id else fields)
        elif text and not text.startswith(("#", "*")):
            if not len(events):
                raise InputError(
                    "a pick comes before any event line (# year month ...)", path, number
                )
            picks.add(number, text.split())
    yield _observations(events, picks)


def _station_lines(stations: pd.DataFrame, labels: StationLabels, tally: Tally) -> Iterator[str]:
    placed = stations.assign(label=labels.of_stations()).dropna(subset="elevation_m")
    tally.add("stations have no elevation and are left out", len(stations) - len(placed))
    for row in placed.drop_duplicates("label").itertuples():
        yield f"{row.label:7} {row.latitude:10.6f} {row.longitude:11.6f} {row.elevation_m:7.1f}\n"


def _event_line(origin: Any, place: int, tally: Tally) -> str:
    number, note = origin.event_id, ""
    if not re.fullmatch("[1-9][0-9]{0,8}", number) or int(number) >= _FIRST_STAND_IN:
        number, note = str(_FIRST_STAND_IN + place), _ID_NOTE + quote(origin.event_id)
        tally.add(f"events got a number; each one's id follows '{_ID_NOTE.strip()}' on its line")
    tally.add("events have no magnitude, written as 0", np.isnan(origin.magnitude))
    across_km = np.hypot(origin.sigma_east_km, origin.sigma_north_km)
    errors = " ".join(f"{known(x):.3f}" for x in (across_km, origin.sigma_depth_km, origin.rms_s))
    return (
        f"# {rounded_time(origin.time, 4):%Y %m %d %H %M %S.%f}"[:-2]
        + f" {origin.latitude:.6f} {origin.longitude:.6f} {origin.depth_km:.4f}"
        f" {known(origin.magnitude):.2f} {errors} {number}{note}\n"
    )


def write(path: Path, parts: Iterable[Catalog], what: str, stations: pd.DataFrame) -> None:
    with path.open("w", encoding="utf-8") as stream, Tally("hypoDD export") as tally:
        labels = StationLabels(stations, _LABEL_WIDTH, tally, by_position=True)
        if what == "stations":
            stream.writelines(_station_lines(stations, labels, tally))
            return
        for place, (origin, arrivals) in enumerate(located_events(parts, labels, tally)):
            stream.write(_event_line(origin, place, tally))
            start = rounded_time(origin.time, 4)
            for arrival in arrivals:
                if (wave := wave_index(arrival.phase)) == NOT_FIRST or arrival.reason:
                    tally.add("picks were not used in the location and are left out")
                    continue
                full_s = full_weight_uncertainty_s(arrival.phase)
                weight = min(full_s / known(arrival.sigma_s, full_s), 1) * known(arrival.weight, 1)
                travel_s = (arrival.time - start).total_seconds()
                stream.write(f"{arrival.label:7} {travel_s:9.4f} {weight:.4f} {'PS'[wave]}\n")

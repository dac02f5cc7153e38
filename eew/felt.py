"""Reading observed intensities: those of past earthquakes, and running ones."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats import jma
from catalog.formats.columns import EVENT_COLUMNS, MAGNITUDE, NETWORK, PICK_COLUMNS, STATION
from catalog.formats.events import owners
from catalog.formats.tally import Tally
from shingen_base.text.columns import Column
from shingen_base.text.delimited import find_header, read_table
from shingen_base.text.fixed import read_records
from shingen_base.text.lines import read_head
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions

_INTENSITY = Column(
    "intensity",
    "number",
    aliases=("計測震度", "realtime_intensity"),
    bounds=(-12, 8.5),
    out_of_bounds_hint="It is JMA's instrumental intensity, as a decimal number.",
)
_FELT = (*EVENT_COLUMNS[:5], replace(MAGNITUDE, required=True), STATION, _INTENSITY)
_RUNNING = (STATION, PICK_COLUMNS[2], _INTENSITY, NETWORK)
_READING = r"\d{7}"
# A published value was cut to one decimal, so the true one is this much higher on average.
_CUT_OFF = 0.045


def _jma_felt(path: Path, options: ReadOptions) -> Iterator[pd.DataFrame]:
    def starts_event(before: str, line: str) -> bool:
        return bool(re.match(_READING, before) and re.match(jma.HYPOCENTRE, line))

    zone_h = jma.JST_H if options.utc_offset_h is None else options.utc_offset_h
    with Tally(path) as tally:
        for records in read_records(path, options, starts_event):
            records = records[~records.matches(r"\s*$")]
            is_head = records.matches(jma.HYPOCENTRE)
            records.refuse_any(
                ~is_head & ~records.matches(_READING), "this is no hypocentre and no intensity"
            )
            is_first = is_head & ~np.append(False, is_head[:-1])
            events = jma.hypocentres(records[is_first], records[np.zeros(0, bool)], zone_h, tally)
            is_measured = records.matches(_READING + r".{13}[ \d]\d")
            tally.add("readings have no instrumental intensity", ~is_head & ~is_measured)
            readings = records[is_measured]
            felt = events.iloc[owners(events.index, readings.lines, path)].set_axis(readings.lines)
            felt["station"] = readings.text((1, 7))
            felt["intensity"] = readings.number((21, 22), _INTENSITY, 1) + _CUT_OFF
            is_known = felt[["latitude", "depth_km", "magnitude"]].notna().all(axis=1)
            tally.add("readings are of earthquakes with no hypocentre or magnitude", ~is_known)
            yield felt.loc[is_known, [column.name for column in _FELT]]


def read_felt(path: Path | str, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """A row for each reading, from JMA's intensity database or a table with these columns.

    They are event_id, time, latitude, longitude, depth_km, magnitude, station and intensity.
    """
    if jma.detect(read_head(Path(path), options), "events"):
        options.require_plain(False)
        return pd.concat(_jma_felt(Path(path), options), ignore_index=True)
    return read_table(Path(path), _FELT, options).reset_index(drop=True)


def is_running_table(path: Path, options: ReadOptions) -> bool:
    header = find_header(read_head(path, options), _RUNNING)
    return header is not None and _INTENSITY in header.columns.values()


def read_running(path: Path, options: ReadOptions) -> pd.DataFrame:
    return read_table(path, _RUNNING, options)

"""JMA's station list, in which a station has a row for each period."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from catalog.formats.columns import ELEVATION, checked_stations
from catalog.formats.jma import JST_H
from catalog.formats.tally import Tally
from catalog.tables import Observations
from shingen_base.text.columns import LATITUDE, LONGITUDE
from shingen_base.text.fixed import Records, Span, read_records
from shingen_base.text.options import ReadOptions

_ROW = r"\S.{5}[ \d]{6}[ \d-]{2}\d[ \d]{1,4}\.[ \d]{1,5}[ \d-]{3}\d[ \d]{1,4}\.\d"


def detect(head: Sequence[str], kind: str) -> bool:
    return any("JMA  Station" in line for line in head) or any(
        re.match(_ROW, line) and re.match(r".{39}[12]\d{7}", line) for line in head
    )


def _midnights(records: Records, span: Span, offset_h: float) -> pd.Series:
    text = records.text(span).replace("99999999", "")
    days = pd.to_datetime(text, format="%Y%m%d", errors="coerce", utc=True)
    records.refuse_any((text != "") & (days.isna() | (text.str.len() < 8)), "no YYYYMMDD", span)
    return days - pd.Timedelta(hours=offset_h)


def read(path: Path, kind: str, options: ReadOptions) -> Iterator[Observations]:
    offset_h = JST_H if options.utc_offset_h is None else options.utc_offset_h
    with Tally(path) as tally:
        for records in read_records(path, options, lambda *_: True):
            is_row = records.matches(_ROW) | records.matches(r"\S.{5} *\d+ +\d")
            tally.add("lines are taken for headings", ~is_row & ~records.matches(r"\s*$"))
            rows = records[is_row]
            stations = rows.table(
                station=rows.text((1, 6)),
                latitude=rows.angle((13, 15), (16, 22), LATITUDE, 0),
                longitude=rows.angle((23, 26), (27, 33), LONGITUDE, 0),
                elevation_m=rows.number((34, 39), replace(ELEVATION, required=False)),
                start=_midnights(rows, (40, 47), offset_h),
                # The list gives the last day of work, and an epoch excludes its end.
                end=_midnights(rows, (49, 56), offset_h - 24),
            )
            tally.add("stations have no height", stations["elevation_m"].isna())
            yield Observations(stations=checked_stations(stations, path))

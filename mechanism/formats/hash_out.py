"""HASH's file of preferred mechanisms."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from catalog.formats.columns import EVENT_ID, MAGNITUDE
from catalog.formats.tally import Tally
from mechanism.formats import references
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.fields import CALENDAR_COLUMNS, FieldRows, calendar_times
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions

# The number of fields before the grade depends on whether S/P ratios were used.
_SOLUTION = re.compile(
    r"\s*(\S+)\s+(\d{4})"
    + r"\s+(\d\d?)" * 4
    + r"\s+(\S+)\s+[A-Za-z]\s*(\S+)\s+[A-Za-z]"
    + r"\s+(\S+)" * 3
    + r"\s+[A-Za-z](?:\s+\S+){7}"
    + r"\s+(\S+)" * 3
    + r"(?:\s+[\d*-]+){4,6}\s+([A-F])\s"
)
_NO_STRIKE = "999"
_COLUMNS = (
    EVENT_ID,
    *CALENDAR_COLUMNS,
    MAGNITUDE,
    *references.PLACE_COLUMNS,
    *references.PLANE_COLUMNS,
    Column("quality", "text"),
)


def detect(head: Sequence[str]) -> bool:
    return any(_SOLUTION.match(line) for line in head)


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    table = FieldRows(path, _COLUMNS, options)
    with Tally(path) as tally:
        for number, line in enumerate(read_lines(path, options), 1):
            if not line.strip() or line.startswith("#"):
                continue
            if (match := _SOLUTION.match(line)) is None:
                raise InputError("this is no solution of HASH. Is it cut short?", path, number)
            if match.groups()[-4] == _NO_STRIKE:
                tally.add("events have no solution and are passed over")
            else:
                table.add(number, match.groups())
        rows = table.take()
        lesser = rows.duplicated("event_id")
        tally.add("further solutions of an event give way to its first", lesser)
    return rows.assign(time=calendar_times(rows, path, options.utc_offset_h or 0.0))[~lesser]

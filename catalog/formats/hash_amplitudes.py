"""HASH's amplitude files: an event id and a count, then that many P and S levels."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from catalog.formats.columns import CHANNEL, EVENT_ID, NETWORK, STATION
from catalog.formats.polarities import AMPLITUDES, checked_polarities, log_sp_ratios
from catalog.formats.tally import Tally
from catalog.tables import Observations
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.delimited import CHUNK_ROWS
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions
from shingen_base.text.unheaded import split_fields

_EVENT = re.compile(r"\s*\S+\s+\d+\s*$")
_READING = re.compile(r"\s*\S+\s+\w+\s+\w+(\s+-?\d*[.,]\d*){6}\s*$")
# The order is that in which HASH's program reads the levels; its manual gives another.
_COLUMNS = (
    EVENT_ID,
    STATION,
    CHANNEL,
    NETWORK,
    *(Column(name, "number") for name in ("unused_1", "unused_2", *AMPLITUDES)),
)


def detect(head: Sequence[str], kind: str) -> bool:
    lines = (line for line in head if line.strip())
    return any(_EVENT.match(one) and _READING.match(other) for one, other in pairwise(lines))


def _take(rows: FieldRows, tally: Tally) -> Observations:
    table = rows.take()
    table["log_sp_ratio"] = log_sp_ratios(table, tally)
    return Observations(polarities=checked_polarities(table.dropna(), rows.path))


def read(path: Path, kind: str, options: ReadOptions) -> Iterator[Observations]:
    rows = FieldRows(path, _COLUMNS, options)
    event_id, event_line, awaited = "", 0, 0
    with Tally(path) as tally:
        for number, line in enumerate(read_lines(path, options), 1):
            if not (fields := split_fields(line)):
                continue
            if len(fields) == 2 and fields[1].isdecimal():
                if awaited:
                    break
                event_id, event_line, awaited = fields[0], number, int(fields[1])
            elif not awaited:
                raise InputError("expected an event id and its number of readings", path, number)
            else:
                rows.add(number, [event_id, *fields])
                awaited -= 1
            if len(rows) >= CHUNK_ROWS:
                yield _take(rows, tally)
        if awaited:
            cause = f"event {event_id} lacks {awaited} of its readings; correct its count"
            raise InputError(cause, path, event_line)
        yield _take(rows, tally)

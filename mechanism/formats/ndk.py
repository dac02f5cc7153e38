"""The Global CMT project's ndk files: five lines an event."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.columns import DEPTH
from mechanism.formats import references
from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.fields import calendar_times
from shingen_base.text.fixed import Records, read_records
from shingen_base.text.options import ReadOptions

_HYPOCENTRE = r".{4} \d{4}/\d\d/\d\d "
_LINES = (_HYPOCENTRE, r"\S", "CENTROID:", r"[ \d]\d[ -]", r".{79}\d")
_CLOCK = {
    "year": (6, 9),
    "month": (11, 12),
    "day": (14, 15),
    "hour": (17, 18),
    "minute": (20, 21),
    "second": (23, 26),
}
_PLANE_SPANS = ((58, 60), (62, 63), (65, 68))
_EXPONENT = Column("exponent", "number", bounds=(10, 35))


def detect(head: Sequence[str]) -> bool:
    return any(line.lstrip().startswith("CENTROID:") for line in head)


def _events(records: Records, offset_h: float) -> pd.DataFrame:
    place = np.arange(len(records)) % 5
    fits = np.choose(place, [records.matches(pattern) for pattern in _LINES])
    records.refuse_any(~fits, "an ndk event has five lines of fixed columns; is one lost or cut?")
    if len(records) % 5:
        raise InputError("the last event is cut short", records.path, int(records.lines[-1]))
    first, names, centroids, moments, planes = (records[place == i] for i in range(5))
    rows = first.table(
        event_id=names.text((1, 16)).array,
        time=calendar_times(first.calendar(_CLOCK), records.path, offset_h),
        latitude=centroids.number((23, 29), LATITUDE),
        longitude=centroids.number((35, 42), LONGITUDE),
        depth_km=centroids.number((48, 53), DEPTH),
    )
    for i, column in enumerate(references.numbers(references.SPHERICAL)):
        rows[column.name] = moments.number((3 + 13 * i, 9 + 13 * i), column)
    for span, column in zip(_PLANE_SPANS, references.PLANE_COLUMNS, strict=True):
        rows[column.name] = planes.number(span, column)
    moment = planes.number((50, 56), Column("scalar moment", "number"))
    unit_dyne_cm = 10 ** moments.number((1, 2), _EXPONENT)
    rows["magnitude"] = references.moment_magnitudes(moment * unit_dyne_cm)
    return rows


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    rows = references.joined(
        _events(records[~records.matches(r"#|\s*$")], options.utc_offset_h or 0.0)
        for records in read_records(path, options, lambda _, line: re.match(_HYPOCENTRE, line))
    )
    if rows.empty:
        return rows
    return references.with_tensor_planes(rows, references.spherical_tensors(rows), path)

"""JMA's mechanism records, each under the hypocentre record of its event."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.events import owners
from catalog.formats.jma import HYPOCENTRE, JST_H, hypocentres
from catalog.formats.tally import Tally
from mechanism import tensor
from mechanism.comparison import axes_of
from mechanism.formats import references
from shingen_base.text.columns import Column
from shingen_base.text.fixed import Records, read_records
from shingen_base.text.options import ReadOptions

_MECHANISM = r"M.{12}[ \d]\d.{4}[ \d]{21}"
_CENTROID = r"T[12]\d{3}"
_PLANE_SPANS = (((41, 44), (45, 47), (48, 52)), ((53, 56), (57, 59), (60, 64)))
_TREND = Column("azimuth", "number", bounds=(0, 360))
_PLUNGE = Column("plunge", "number", bounds=(0, 90))
_CENTROID_VALUES = ["latitude", "longitude", "depth_km", "magnitude"]


def detect(head: Sequence[str]) -> bool:
    return any(re.match(HYPOCENTRE + r"[ \d/.-]{8}", line) for line in head)


def _planes(records: Records) -> pd.DataFrame:
    """Plane A, unless B is marked as the fault. The listed axes check the columns and signs."""
    records.refuse_any(~records.matches(".{64}"), "the mechanism record is cut short")
    rows, is_b = records.table(), records.matches(".{12}2")
    for column, *spans in zip(references.PLANE_COLUMNS, *_PLANE_SPANS, strict=True):
        a, b = (records.number(span, column) for span in spans)
        rows[column.name] = np.where(is_b, b, a)
    axes = axes_of(rows)
    for index, at in ((1, 20), (0, 27)):
        trend_deg = records.number((at, at + 3), _TREND)
        listed = tensor.unit_vectors(trend_deg, 90 - records.number((at + 4, at + 6), _PLUNGE))
        records.refuse_any(
            np.abs((listed * axes[..., index]).sum(-1))
            < np.cos(np.radians(references.AGREEMENT_DEG)),
            "the plane does not fit the P and T axes; have the columns shifted?",
        )
    return rows


def _mechanisms(records: Records, offset_h: float, tally: Tally) -> pd.DataFrame:
    path, no_comments = records.path, records[np.zeros(len(records), bool)]
    events = hypocentres(records[records.matches(HYPOCENTRE)], no_comments, offset_h, tally)
    # Other agencies' hypocentres of an event come straight after the adopted one.
    is_next = np.diff(events.index, prepend=-1) == 1
    events = events[~(is_next & (events["time"].diff().abs() < pd.Timedelta(seconds=30)))].copy()
    if len(found := records[records.matches(_CENTROID)]):
        centroids = hypocentres(found, no_comments, offset_h, tally)[_CENTROID_VALUES]
        lines = events.index[owners(events.index, found.lines, path)]
        events.update(centroids.set_axis(lines).groupby(level=0).first())
    solutions = records[records.matches("M")]
    owner = owners(events.index, solutions.lines, path)
    rows = events.iloc[owner].set_axis(solutions.lines)
    days = (rows["time"] + pd.Timedelta(hours=offset_h)).dt.day.to_numpy()
    solutions.refuse_any(
        solutions.number((14, 15), Column("day", "number")) != days,
        "the day is not that of the hypocentre above; is a record missing?",
        (14, 15),
    )
    lesser = pd.Index(owner).duplicated()
    tally.add("further solutions of an event give way to its first", lesser)
    tally.add("events have no mechanism and are passed over", len(events) - len(set(owner)))
    return rows.join(_planes(solutions))[~lesser]


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    offset_h = JST_H if options.utc_offset_h is None else options.utc_offset_h

    def starts_event(before: str, line: str) -> bool:
        return bool(re.match(HYPOCENTRE, line)) and not re.match(HYPOCENTRE, before)

    parts = []
    with Tally(path) as tally:
        for records in read_records(path, options, starts_event):
            records.refuse_any(
                ~records.matches(rf"{HYPOCENTRE}|{_MECHANISM}|{_CENTROID}|[_CENOQWj#]|\s*$"),
                "this is no JMA hypocentre or mechanism record; have the columns shifted?",
            )
            parts.append(_mechanisms(records, offset_h, tally))
    return references.joined(parts)

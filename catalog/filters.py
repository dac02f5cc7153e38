"""Choosing events by time, place, size, quality and kind."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.arrays import Booleans, Floats
from shingen_base.errors import InputError, ShingenError
from shingen_base.geodesy import wrap_longitude
from shingen_base.region import Region
from shingen_base.text.columns import LATITUDE, LONGITUDE
from shingen_base.text.delimited import find_header, read_table
from shingen_base.text.lines import read_head
from shingen_base.text.options import DEFAULT_READ_OPTIONS
from shingen_base.text.times import parse_time_us
from shingen_base.text.unheaded import read_rows

MAX_CORNERS = 10_000
CHOICES = {
    "quality": ("A", "B", "C", "D"),
    "faulting": ("normal", "thrust", "strike-slip", "oblique"),
    "event_class": ("interplate", "intraslab", "upper_plate", "unresolved"),
}


def parse_date(text: str | None) -> pd.Timestamp | None:
    """A date or time as a user types it; UTC unless it says otherwise."""
    if not text:
        return None
    try:
        time_us = parse_time_us(text, DEFAULT_READ_OPTIONS, needs_seconds=False)
        return pd.Timestamp(time_us, unit="us", tz="UTC")
    except ValueError:
        raise ShingenError(
            f"{text!r} is not a date; write it as 2011-03-11 or 2011-03-11T05:46Z"
        ) from None


def read_polygon(path: Path) -> list[tuple[float, float]]:
    """Rows of longitude and latitude, with or without headings."""
    columns = LONGITUDE, LATITUDE
    has_headings = find_header(read_head(path), columns) is not None
    rows = (read_table if has_headings else read_rows)(path, columns, DEFAULT_READ_OPTIONS)
    if len(rows) > MAX_CORNERS:
        raise InputError(f"a polygon can have at most {MAX_CORNERS:,} corners; simplify it", path)
    return list(zip(rows["longitude"], rows["latitude"], strict=True))


def in_polygon(
    longitude: Floats, latitude: Floats, corners: Sequence[tuple[float, float]]
) -> Booleans:
    """Sides are straight in degrees, and may cross the date line."""
    x, y = np.transpose(corners)
    x = np.unwrap(x, period=360)
    longitude = wrap_longitude(longitude, x.mean() - 180)
    inside = np.zeros(len(longitude), bool)
    for x0, y0, x1, y1 in zip(x, y, np.roll(x, 1), np.roll(y, 1), strict=True):
        if y0 != y1:
            crossing = x0 + (latitude - y0) * (x1 - x0) / (y1 - y0)
            inside ^= ((y0 > latitude) != (y1 > latitude)) & (longitude < crossing)
    return inside


@dataclass(frozen=True)
class EventFilter:
    """What is left as ``None`` or empty does not filter. ``start`` is included, and ``end`` not.

    ``polygon`` is a list of (longitude, latitude), and ``depth_km`` is (top, bottom).
    """

    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    depth_km: tuple[float, float] | None = None
    region: Region | None = None
    polygon: Sequence[tuple[float, float]] = ()
    quality: Sequence[str] = ()
    faulting: Sequence[str] = ()
    event_class: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            if unknown := set(getattr(self, name)) - set(known):
                raise ShingenError(f"{min(unknown)!r} is no {name}; choose from {', '.join(known)}")
        if 0 < len(self.polygon) < 3 or any(abs(latitude) > 90 for _, latitude in self.polygon):
            raise ShingenError("a polygon needs three or more corners, each as longitude, latitude")
        if self.depth_km and not self.depth_km[0] < self.depth_km[1]:
            raise ShingenError("a depth range is TOP/BOTTOM in km, positive down")
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ShingenError("the start must come before the end")

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) not in (None, (), []) for field in fields(self))

    def keeps(self, events: pd.DataFrame, *, is_whole: bool = True) -> Booleans:
        """A column with no values at all is refused, unless these are only some of the events."""
        needs = {
            "time": self.start is not None or self.end is not None,
            "depth_km": self.depth_km,
            "longitude": self.region or self.polygon,
        }
        for name in (name for name, is_needed in needs.items() if is_needed):
            if name not in events or (is_whole and len(events) and events[name].isna().all()):
                raise ShingenError(f"the catalog gives no {name} to filter on")
        kept = np.ones(len(events), bool)
        if needs["longitude"]:
            longitude, latitude = events["longitude"].to_numpy(), events["latitude"].to_numpy()
        if self.start is not None:
            kept &= events["time"] >= self.start
        if self.end is not None:
            kept &= events["time"] < self.end
        if self.depth_km:
            kept &= events["depth_km"].between(*self.depth_km)
        if self.region:
            kept &= self.region.contains(longitude, latitude)
        if self.polygon:
            kept &= in_polygon(longitude, latitude, self.polygon)
        for name in CHOICES:
            if wanted := getattr(self, name):
                if name not in events:
                    raise ShingenError(f"the catalog has no column {name} to filter on")
                kept &= events[name].isin(wanted)
        return np.asarray(kept)

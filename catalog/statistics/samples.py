"""Dividing a catalog into samples: about the nodes of a map or section, or in windows of time."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from catalog.stations import microseconds
from catalog.statistics.settings import COUNTS, DAYS, LENGTHS_KM, Neighbours, require_within
from shingen_base.arrays import Floats, Integers
from shingen_base.errors import ShingenError
from shingen_base.geodesy import earth_centred_km, epicentral_distance_km
from shingen_base.line import Line
from shingen_base.region import Region

log = logging.getLogger("shingen")

DAY_US = 86_400_000_000

_MOST_SAMPLES = 1_000_000
_BATCH_EVENTS = 5_000_000
_DEFAULT_NODES = 100
_DEFAULT_NEIGHBOURS = Neighbours.or_default()

Samples = tuple[pd.DataFrame, Iterator[Integers]]
"""A row for each sample, and the labels of its events, in any order."""


class Sampling(Protocol):
    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples: ...


def complete(events: pd.DataFrame, *names: str) -> pd.DataFrame:
    """The events that have these values."""
    for name in names:
        if name not in events or (len(events) and events[name].isna().all()):
            raise ShingenError(f"this needs each event's {name}, which the catalog does not give")
        if (absent := events[name].isna()).any():
            log.warning("%d events have no %s, and are left out", absent.sum(), name)
            events = events[~absent]
    return events


def in_time_order(events: pd.DataFrame) -> pd.DataFrame:
    if "time" not in events or events["time"].isna().all():
        return events
    return (
        events
        if events["time"].is_monotonic_increasing
        else events.sort_values("time", kind="stable")
    )


def at_or_above(events: pd.DataFrame, mc: float | str | None, width: float) -> pd.DataFrame:
    """The cut at a fixed Mc, which is the centre of a bin. A method of finding Mc cuts nothing."""
    if mc is None or isinstance(mc, str):
        return events
    return events[events["magnitude"] >= mc - width / 2 - 1e-9 * width]


def batches(samples: Iterator[Integers], most: int) -> Iterator[list[Integers]]:
    """Up to ``most`` samples at a time, and fewer where they are large, to bound the memory."""
    batch, size = [], 0
    for sample in samples:
        batch.append(sample)
        size += len(sample)
        if len(batch) >= most or size > _BATCH_EVENTS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _mesh(*axes: tuple[float, float, float], spacing_km: float | None) -> tuple[Floats, ...]:
    """Each axis is its start, its end and its length in km."""
    require_within(LENGTHS_KM, spacing_km=spacing_km)
    if min(km for *_, km in axes) < LENGTHS_KM[0]:
        raise ShingenError("the region must be 1 m across or more")
    counts = [
        max(round(km / spacing_km) + 1, 2) if spacing_km else _DEFAULT_NODES for *_, km in axes
    ]
    if (total := math.prod(counts)) > _MOST_SAMPLES:
        raise ShingenError(
            f"that spacing makes {total:,} nodes, and the most is {_MOST_SAMPLES:,}; "
            "choose a wider one"
        )
    spans = (np.linspace(start, end, n) for (start, end, _), n in zip(axes, counts, strict=True))
    return np.meshgrid(*spans, indexing="ij")


def _tangent_km(longitude: Floats, latitude: Floats, centre: tuple[float, float]) -> Floats:
    """Rows of east, north and up at the centre. Distances are chords, so nothing is distorted."""
    east, north = np.radians(centre)
    to_east = np.array([-np.sin(east), np.cos(east), 0])
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return (
        np.array([to_east, np.cross(up, to_east), up])
        @ earth_centred_km(longitude, latitude, 0.0).T
    )


def _about(
    places_km: Floats, labels: Integers, nodes_km: Floats, neighbours: Neighbours
) -> Iterator[Integers]:
    from catalog.statistics.neighbours import around_nodes  # It imports Numba.

    return around_nodes(places_km, labels, nodes_km, neighbours)


def _about_epicentres(
    events: pd.DataFrame,
    labels: Integers,
    nodes: pd.DataFrame,
    centre: tuple[float, float],
    neighbours: Neighbours,
) -> Iterator[Integers]:
    complete(events, "longitude", "latitude")
    places_km, nodes_km = (
        _tangent_km(rows["longitude"].to_numpy(float), rows["latitude"].to_numpy(float), centre)
        for rows in (events, nodes)
    )
    return _about(places_km, labels, nodes_km, neighbours)


class Whole:
    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples:
        return pd.DataFrame(index=[0]), iter([labels])


@dataclass(frozen=True, kw_only=True)
class MapNodes:
    """Events count by epicentral distance. By default, 100 by 100 nodes span the catalog."""

    neighbours: Neighbours = _DEFAULT_NEIGHBOURS
    region: Region | None = None
    spacing_km: float | None = None

    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples:
        region = self.region or region_of(events)
        latitude, longitude = _mesh(
            (region.south, region.north, region.size_km[1]),
            (region.west, region.east, region.size_km[0]),
            spacing_km=self.spacing_km,
        )
        nodes = pd.DataFrame({"latitude": latitude.ravel(), "longitude": longitude.ravel()})
        return nodes, _about_epicentres(events, labels, nodes, region.centre, self.neighbours)


@dataclass(frozen=True, kw_only=True)
class SectionNodes:
    """Events within half of ``width_km`` of the line count by their distance in its plane."""

    line: Line
    width_km: float = 40.0
    neighbours: Neighbours = _DEFAULT_NEIGHBOURS
    spacing_km: float | None = None

    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples:
        require_within(LENGTHS_KM, width_km=self.width_km)
        complete(events, "longitude", "latitude", "depth_km")
        along_km, aside_km = self.line.project_km(events["longitude"], events["latitude"])
        depth_km = np.where(np.abs(aside_km) <= self.width_km / 2, events["depth_km"], np.nan)
        length_km = self.line.length_km
        shown_km = depth_km[np.isfinite(depth_km) & (along_km >= 0) & (along_km <= length_km)]
        if not len(shown_km):
            raise ShingenError(f"no event lies within {self.width_km / 2:g} km of the line")
        top_km, bottom_km = np.floor(shown_km.min()), np.floor(shown_km.max()) + 1
        down_km, distance_km = _mesh(
            (top_km, bottom_km, bottom_km - top_km),
            (0, length_km, length_km),
            spacing_km=self.spacing_km,
        )
        nodes = pd.DataFrame({"depth_km": down_km.ravel(), "distance_km": distance_km.ravel()})
        nodes["longitude"], nodes["latitude"] = self.line.points(distance_km.ravel())
        places_km, nodes_km = (
            np.array([x.ravel(), y.ravel(), np.zeros(x.size)])
            for x, y in ((along_km, depth_km), (distance_km, down_km))
        )
        return nodes, _about(places_km, labels, nodes_km, self.neighbours)


@dataclass(frozen=True, kw_only=True)
class TimeWindows:
    """Windows of so many events, or else of so many days. ``time`` is where each one ends.

    Each begins ``step_fraction`` of a window after the one before; the last ends with the catalog.
    """

    events: int = 200
    days: float | None = None
    step_fraction: float = 0.25

    def __post_init__(self) -> None:
        require_within(COUNTS, window_events=self.events)
        require_within(DAYS, window_days=self.days)
        require_within((1e-6, 1_000_000), step_fraction=self.step_fraction)

    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples:
        time_us = microseconds(complete(events, "time")["time"])
        if not len(time_us):
            raise ShingenError("no events are left for a time series")
        if self.days:
            length_us = self.days * DAY_US
            span_us = max(time_us[-1] - time_us[0] - length_us, 0)
            count = int(span_us / (length_us * self.step_fraction)) + 1
            if count > _MOST_SAMPLES:
                raise ShingenError(
                    f"that makes {count:,} windows, and the most is {_MOST_SAMPLES:,}; "
                    "choose longer ones"
                )
            end_us = time_us[-1] - (np.arange(count)[::-1] * length_us * self.step_fraction).astype(
                int
            )
            start_us = end_us - int(min(length_us, time_us[-1] - time_us[0] + 1))
            first, end = (np.searchsorted(time_us, edge, "right") for edge in (start_us, end_us))
        else:
            step = max(round(self.events * self.step_fraction), 1)
            end = np.arange(len(time_us), min(self.events, len(time_us)) - 1, -step)[::-1]
            first = np.maximum(end - self.events, 0)
            start_us, end_us = time_us[first], time_us[end - 1]
        if len(end) == 1:
            log.warning("the %d events fill only one window; shorten it", len(time_us))
        edges = {"time": end_us, "start": start_us}
        rows = pd.DataFrame({k: pd.to_datetime(v, unit="us", utc=True) for k, v in edges.items()})
        return rows, (labels[a:b] for a, b in zip(first, end, strict=True))


def region_of(events: pd.DataFrame) -> Region:
    placed = complete(events, "longitude", "latitude")
    if placed.empty:
        raise ShingenError("no events are left for a map")
    return Region.around(placed["longitude"], placed["latitude"], 0.5)


def around_point(
    events: pd.DataFrame,
    longitude: float,
    latitude: float,
    neighbours: Neighbours,
    counted: pd.DataFrame,
) -> tuple[pd.DataFrame, float]:
    """The events in the circle that a map's node there would have, and its radius in km.

    ``counted`` are the events among which the nearest are counted.
    """
    if not (abs(latitude) <= 90 and abs(longitude) <= 540):
        raise ShingenError("a point is LON/LAT. Are latitude and longitude swapped?")

    def distances_km(rows: pd.DataFrame) -> Floats:
        return epicentral_distance_km(
            rows["longitude"].to_numpy(float), rows["latitude"].to_numpy(float), longitude, latitude
        )

    events = complete(events, "longitude", "latitude")
    away_km, radius_km = distances_km(events), neighbours.radius_km or np.inf
    if neighbours.nearest:
        ordered_km = np.sort(away_km if counted is events else distances_km(counted))[
            : neighbours.nearest
        ]
        radius_km = min(radius_km, float(np.nanmax(ordered_km, initial=0)))
    return events[away_km <= radius_km], radius_km

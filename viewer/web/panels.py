"""The numbers behind each panel of the page."""

import io
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from catalog.filters import EventFilter
from catalog.statistics.b_values import b_values, magnitude_frequency
from catalog.statistics.declustering import decluster
from catalog.statistics.grids import blank_outside
from catalog.statistics.samples import MapNodes, TimeWindows, around_point, at_or_above, region_of
from catalog.statistics.settings import ZValueSettings
from catalog.statistics.z_values import period_caution, with_period, z_series, z_values
from catalog.tables import Catalog
from mechanism.comparison import axes_of
from shingen_base.errors import ShingenError
from shingen_base.line import Line
from shingen_base.region import Region
from viewer.coastlines import coastlines
from viewer.figures.beachballs import draw_beachball
from viewer.figures.canvas import new_figure
from viewer.slices import (
    LABELS,
    checked_property,
    colour_limits,
    is_major,
    largest,
    near_line,
    section_of,
)
from viewer.subject import Subject
from viewer.web.controls import Controls, require_few_steps
from viewer.web.memory import SharedNodes, new_slots, remembered

_MOST_DOTS = 2000
_MOST_WINDOWS = 1000
_NUMBERS = ["time", "longitude", "latitude", "depth_km", "magnitude"]


class Library(Protocol):
    def tags(self) -> list[str]: ...

    def subject(self, tag: str) -> Subject: ...

    def details(self, tag: str, event_id: str) -> Catalog: ...

    def pairs(self, tag: str) -> pd.DataFrame | None:
        """The tag's mechanisms that match a reference solution."""


def _grid(table: pd.DataFrame, name: str, region: Region) -> dict[str, Any]:
    x, y = table["longitude"].unique(), table["latitude"].unique()
    shaped = {key: table[key].to_numpy().reshape(len(y), len(x)) for key in (name, "n", "reason")}
    values = shaped.pop(name)
    return {
        "x": x,
        "y": y,
        "values": values,
        "limits": colour_limits(values),
        **shaped,
        **_map(region),
    }


def _map(region: Region) -> dict[str, Any]:
    return {"region": vars(region), "coast": coastlines(region)}


def _few_windows(windows: TimeWindows, events: pd.DataFrame) -> TimeWindows:
    """Windows of so many events are set further apart; too many of so many days are refused."""
    if not windows.days:
        fraction = len(events) / windows.events / _MOST_WINDOWS
        return replace(windows, step_fraction=max(windows.step_fraction, fraction))
    if len(events):
        period = events["time"].max() - events["time"].min()
        require_few_steps(period, windows.days * windows.step_fraction, "window_days")
    return windows


class Panels:
    """A tag is read once, when it is first asked for."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self._subject = remembered(self._known_subject, 4)
        self._pairs = remembered(library.pairs, 4)
        self._main_shocks = remembered(lambda tag: decluster(self._subject(tag).events), 2)
        self._filtered = remembered(self._filter, 4)
        self._slots = new_slots()
        self._bounds = remembered(self._own_bounds, 4)

    def _known_subject(self, tag: str) -> Subject:
        if tag not in self.library.tags():
            raise ShingenError(f"there is no tag '{tag}'")
        return self.library.subject(tag)

    def _own_bounds(self, tag: str) -> Region:
        subject = self._subject(tag)
        return region_of(subject.events) if len(subject.events) else subject.region

    def _filter(self, tag: str, only: EventFilter, is_declustered: bool) -> pd.DataFrame:
        events = self._main_shocks(tag) if is_declustered else self._subject(tag).events
        shown = events[["event_id", *_NUMBERS]]
        return shown[only.keeps(events)] if only else shown

    def _events(self, tag: str, controls: Controls) -> pd.DataFrame:
        return self._filtered(tag, controls.filter, controls.declusters)

    def _region(self, tag: str, controls: Controls) -> Region:
        """Two tags share the first one's frame."""
        bounds = controls.numbers("region", 4)
        return Region(*bounds) if bounds else self._bounds(controls.text("tag", tag))

    def _line(self, tag: str, controls: Controls) -> Line:
        return controls.line or Line.across(self._region(tag, controls))

    def _nodes(self, tag: str, controls: Controls) -> SharedNodes:
        nodes = MapNodes(neighbours=controls.neighbours, region=self._region(tag, controls))
        return SharedNodes(nodes, self._slots, (tag, controls.filter, controls.declusters))

    def _z(self, tag: str, controls: Controls) -> ZValueSettings:
        z = with_period(controls.z, self._subject(tag).events)
        if z.start is None or z.end is None:
            return z
        require_few_steps(z.end - z.start, z.bin_days, "bin_days")
        return replace(z, at=z.at or (z.start + (z.end - z.start) / 2).floor("D"))

    def epicentres(self, tag: str, controls: Controls) -> dict[str, Any]:
        events, region, line = (
            self._events(tag, controls),
            self._region(tag, controls),
            self._line(tag, controls),
        )
        shown, stations = largest(events, _MOST_DOTS), self._subject(tag).stations
        longitude, latitude = line.points(np.linspace(0, line.length_km, 20))
        return {
            "count": len(events),
            "without_magnitude": events["magnitude"].isna().sum(),
            "events": shown.assign(longitude=region.unwrap(shown["longitude"])),
            "limits": colour_limits(
                self._subject(controls.text("tag", tag)).events["depth_km"].to_numpy()
            ),
            "stations": stations[["station", "latitude"]].assign(
                longitude=region.unwrap(stations["longitude"])
            ),
            "line": (region.unwrap(longitude), latitude),
            **_map(region),
        }

    def section(self, tag: str, controls: Controls) -> dict[str, Any]:
        line, name = self._line(tag, controls), checked_property(controls.text("property", "vp"))
        width_km = controls.number("width_km", 40)
        events = largest(near_line(self._events(tag, controls), line, width_km), _MOST_DOTS)
        found = {"events": events, "length_km": line.length_km, "label": LABELS[name]}
        if volume := self._subject(tag).volume:
            cut = section_of(volume, name, line, controls.filter.depth_km)
            first = self._subject(controls.text("tag", tag)).volume or volume
            found["model"] = {
                "x": cut.distance_km[::2],
                "y": cut.depth_km[::2],
                "values": cut.values[::2, ::2],
                "limits": colour_limits(
                    (
                        cut
                        if first is volume
                        else section_of(first, name, line, controls.filter.depth_km)
                    ).values
                ),
                "surfaces": {key: depth_km[::2] for key, depth_km in cut.surfaces_km.items()},
                "major": [key for key in cut.surfaces_km if is_major(key)],
            }
        return found

    def b_map(self, tag: str, controls: Controls) -> dict[str, Any]:
        table = b_values(
            self._events(tag, controls)[_NUMBERS], controls.b, self._nodes(tag, controls)
        )
        return _grid(
            blank_outside(table, controls.filter.polygon), "b", self._region(tag, controls)
        )

    def z_map(self, tag: str, controls: Controls) -> dict[str, Any]:
        z, b = self._z(tag, controls), controls.b
        events = at_or_above(self._events(tag, controls)[_NUMBERS], b.mc, b.bin)
        table = z_values(events, z, self._nodes(tag, controls))
        found = _grid(
            blank_outside(table, controls.filter.polygon), "z", self._region(tag, controls)
        )
        return found | {
            "at": z.at,
            "method": z.method,
            "caution": period_caution(z, self._subject(tag).events),
        }

    def point(self, tag: str, controls: Controls) -> dict[str, Any]:
        """The events about the clicked point; or all, before any click."""
        events, b = self._events(tag, controls)[_NUMBERS], controls.b
        radius_km = None
        if point := controls.numbers("point", 2):
            counted = at_or_above(events, b.mc, b.bin)
            events, radius_km = around_point(
                events, point[0], point[1], controls.neighbours, counted
            )
        windows = _few_windows(controls.windows, events)
        found = {
            "count": len(events),
            "radius_km": radius_km,
            "bins": magnitude_frequency(events, b.bin),
            "fit": b_values(events, b).iloc[0].to_dict(),
            "mc": {
                name: b_values(events, replace(b, mc=name))["mc"][0]
                for name in ("gft", "aketagawa")
            },
            "b_series": b_values(events, b, windows),
        }
        try:
            complete = at_or_above(events, b.mc, b.bin)
            return found | {"z_series": z_series(complete, self._z(tag, controls))}
        except ShingenError as error:
            return found | {"z_fault": str(error)}

    def _pair(self, tag: str, event_id: str) -> pd.DataFrame:
        pairs = self._pairs(tag)
        return pd.DataFrame() if pairs is None else pairs[pairs["event_id"] == event_id]

    def _origin(self, tag: str, controls: Controls) -> tuple[str, pd.DataFrame]:
        events, event_id = self._subject(tag).events, controls.given.get("event", "")
        if (origin := events[events["event_id"] == event_id]).empty:
            raise ShingenError(f"the tag {tag} has no event '{event_id}'")
        return event_id, origin

    def event(self, tag: str, controls: Controls) -> dict[str, Any]:
        event_id, origin = self._origin(tag, controls)
        details = self.library.details(tag, event_id)
        tables = {
            "origin": origin,
            "mechanism": details.mechanisms,
            "pair": self._pair(tag, event_id),
        }
        return {name: rows.iloc[0].to_dict() for name, rows in tables.items() if len(rows)} | {
            "arrivals": details.arrivals
        }

    def beachball(self, tag: str, controls: Controls, *, is_reference: bool) -> bytes:
        event_id, _ = self._origin(tag, controls)
        details = self.library.details(tag, event_id)
        rows = self._pair(tag, event_id) if is_reference else details.mechanisms
        if rows.empty:
            raise ShingenError(f"the event '{event_id}' has no such mechanism")
        figure, picture = new_figure(2.2, 2.2), io.BytesIO()
        draw_beachball(
            figure.subplots(),
            axes_of(rows, "reference_" * is_reference)[0],
            None if is_reference else details.first_motions,
        )
        figure.savefig(picture, format="png", dpi=150)
        return picture.getvalue()

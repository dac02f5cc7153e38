"""The page's controls, read from an address."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from catalog.filters import EventFilter, parse_date
from catalog.statistics.samples import TimeWindows
from catalog.statistics.settings import (
    BValueSettings,
    Neighbours,
    ZValueSettings,
    parse_mc,
    require_within,
)
from shingen_base.errors import ShingenError
from shingen_base.line import Line

MOST_ADDRESS_CHARACTERS = 16_384
MOST_CORNERS = 500
MOST_NEAREST = 5000
MOST_TIME_STEPS = 20_000
"""Of the bins of Z, or the windows of a series of b."""
FINEST_BIN = 0.01

_LARGEST_NUMBER = 1_000_000_000
_EVENTS = ("start", "end", "depth", "polygon", "quality", "faulting", "class", "decluster", "tag")
_SAMPLE = (*_EVENTS, "radius_km", "nearest", "min_events", "mc", "bin")
_Z = ("method", "at", "z_window_days", "bin_days")
PARAMETERS = {
    "epicentres": (*_EVENTS, "region", "line"),
    "section": (*_EVENTS, "region", "line", "width_km", "property"),
    "b_map": (*_SAMPLE, "region", "estimator"),
    "z_map": (*_SAMPLE, *_Z, "region"),
    "point": (*_SAMPLE, *_Z, "estimator", "point", "window_events", "window_days"),
    "event": ("event",),
}
"""What each panel's route takes."""


class _QuickNeighbours(Neighbours):
    most_radius_pairs = 2_000_000_000


def require_few_steps(period: pd.Timedelta, step_days: float, name: str) -> None:
    if (count := period.total_seconds() / 86_400 / step_days) > MOST_TIME_STEPS:
        raise ShingenError(
            f"that {name} makes {count:,.0f} steps in time, and the page takes at most "
            f"{MOST_TIME_STEPS:,}; lengthen it, or use `shingen stats`"
        )


@dataclass(frozen=True)
class Controls:
    """A control that is absent or empty has its default."""

    given: Mapping[str, str]

    @classmethod
    def of(cls, panel: str, given: Mapping[str, str]) -> Self:
        if unknown := set(given) - set(PARAMETERS[panel]):
            raise ShingenError(
                f"'{min(unknown)[:60]}' is no parameter here; use {', '.join(PARAMETERS[panel])}"
            )
        return cls(given)

    def text(self, name: str, default: str = "") -> str:
        return self.given.get(name, "").strip() or default

    def numbers(self, name: str, count: int | None) -> Any:
        if not (text := self.text(name)):
            return None
        try:
            values = tuple(map(float, text.replace(",", "/").replace("/", " ").split()))
        except ValueError:
            values = ()
        if not values or len(values) != (count or len(values)) or not np.isfinite(values).all():
            wanted = "a number" if count == 1 else f"{count or 'several'} numbers parted by /"
            raise ShingenError(f"{name} takes {wanted}, not '{text[:60]}'")
        if max(map(abs, values)) > _LARGEST_NUMBER:
            raise ShingenError(f"{name} takes no number beyond {_LARGEST_NUMBER:,}")
        return values

    def number(self, name: str, default: Any = None) -> Any:
        return (self.numbers(name, 1) or [default])[0]

    def count(self, name: str, default: int | None = None) -> Any:
        if (value := self.number(name, default)) is None:
            return None
        if value % 1 or value < 1:
            raise ShingenError(f"{name} takes a whole number from 1, not '{self.text(name)[:60]}'")
        return int(value)

    @cached_property
    def filter(self) -> EventFilter:
        corners = self.numbers("polygon", None) or ()
        if len(corners) % 2:
            raise ShingenError("a polygon is LON/LAT/LON/LAT/LON/LAT...")
        if len(corners) > 2 * MOST_CORNERS:
            raise ShingenError(f"the page takes a polygon of at most {MOST_CORNERS} corners")
        quality, faulting, event_class = (
            tuple(self.text(name).replace(",", " ").split())
            for name in ("quality", "faulting", "class")
        )
        return EventFilter(
            parse_date(self.text("start")),
            parse_date(self.text("end")),
            self.numbers("depth", 2),
            polygon=tuple(zip(corners[::2], corners[1::2], strict=True)),
            quality=quality,
            faulting=faulting,
            event_class=event_class,
        )

    @property
    def declusters(self) -> bool:
        if self.text("decluster", "no") not in ("yes", "no"):
            raise ShingenError("decluster is yes or no")
        return self.text("decluster") == "yes"

    @property
    def neighbours(self) -> Neighbours:
        require_within((1, MOST_NEAREST), nearest=(nearest := self.count("nearest")))
        return _QuickNeighbours.or_default(self.number("radius_km"), nearest)

    @property
    def b(self) -> BValueSettings:
        require_within((FINEST_BIN, 1), bin=(width := self.number("bin", BValueSettings.bin)))
        return BValueSettings(
            mc=parse_mc(self.text("mc", "gft")),
            bin=width,
            estimator=self.text("estimator", BValueSettings.estimator),
            min_events=self.count("min_events", 50),
        )

    @property
    def z(self) -> ZValueSettings:
        return ZValueSettings(
            at=parse_date(self.text("at")),
            method=self.text("method", ZValueSettings.method),
            window_days=self.number("z_window_days", ZValueSettings.window_days),
            bin_days=self.number("bin_days", ZValueSettings.bin_days),
            start=self.filter.start,
            end=self.filter.end,
            min_events=self.count("min_events", 50),
        )

    @property
    def windows(self) -> TimeWindows:
        return TimeWindows(events=self.count("window_events", 100), days=self.number("window_days"))

    @property
    def line(self) -> Line | None:
        return Line(*ends) if (ends := self.numbers("line", 4)) else None

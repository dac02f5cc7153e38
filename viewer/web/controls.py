"""The page's controls, read from an address."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from catalog.filters import EventFilter, parse_date
from catalog.statistics.samples import TimeWindows
from catalog.statistics.settings import BValueSettings, Neighbours, ZValueSettings, parse_mc
from shingen_base.errors import ShingenError
from shingen_base.line import Line


@dataclass(frozen=True)
class Controls:
    """A control that is absent or empty has its default."""

    given: Mapping[str, str]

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
            raise ShingenError(f"{name} takes {wanted}, not '{text}'")
        return values

    def number(self, name: str, default: Any = None) -> Any:
        return (self.numbers(name, 1) or [default])[0]

    def count(self, name: str, default: int | None = None) -> Any:
        return None if (value := self.number(name, default)) is None else int(value)

    @property
    def filter(self) -> EventFilter:
        corners = self.numbers("polygon", None) or ()
        if len(corners) % 2:
            raise ShingenError("a polygon is LON/LAT/LON/LAT/LON/LAT...")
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
        return Neighbours.or_default(self.number("radius_km"), self.count("nearest"))

    @property
    def b(self) -> BValueSettings:
        return BValueSettings(
            mc=parse_mc(self.text("mc", "gft")),
            bin=self.number("bin", 0.1),
            estimator=self.text("estimator", "aki-utsu"),
            min_events=self.count("min_events", 50),
        )

    @property
    def z(self) -> ZValueSettings:
        return ZValueSettings(
            at=parse_date(self.text("at")),
            method=self.text("method", "as"),
            window_days=self.number("z_window_days", 365),
            bin_days=self.number("bin_days", 14),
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

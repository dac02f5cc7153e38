"""What decides a b value, a Z value, and the events that count at a place."""

from dataclasses import dataclass
from typing import ClassVar, Self

import pandas as pd

from catalog.statistics.frequency import METHODS
from shingen_base.errors import ShingenError

ESTIMATORS = ("aki-utsu", "binned", "positive")
Z_METHODS = ("as", "lta", "rest")

BIN_WIDTHS = (0.001, 1)
COUNTS = (1, 1_000_000_000)
DAYS = (0.00001, 1_000_000)
LENGTHS_KM = (0.001, 40_000)
MAGNITUDES = (-10, 10)


def require_within(bounds: tuple[float, float], **values: float | None) -> None:
    low, high = bounds
    for name, value in values.items():
        if value is not None and not low <= value <= high:
            raise ShingenError(f"{name} must be from {low:g} to {high:,}, not {value}")


def parse_mc(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


@dataclass(frozen=True, kw_only=True)
class BValueSettings:
    """``mc`` is the centre of the lowest bin used, or a method that finds it.

    Attributes:
        bin: Magnitudes are rounded to multiples of this.
        min_events: The fewest at or above Mc. By default 50, or 2 for a single value.
        mc_correction: Added to the Mc that a method finds.
        least_difference: For b-positive; by default, one bin.
    """

    mc: float | str = "gft"
    bin: float = 0.1
    estimator: str = "aki-utsu"
    min_events: int | None = None
    mc_correction: float = 0.0
    least_difference: float | None = None

    def __post_init__(self) -> None:
        require_within(BIN_WIDTHS, bin=self.bin)
        require_within(COUNTS, min_events=self.min_events)
        require_within((self.bin, 10), least_difference=self.least_difference)
        if self.estimator not in ESTIMATORS:
            raise ShingenError(f"the estimator must be one of {', '.join(ESTIMATORS)}")
        if isinstance(self.mc, str) and self.mc not in METHODS:
            raise ShingenError(f"Mc must be a number, or one of {', '.join(METHODS)}")
        if self.mc_correction and not isinstance(self.mc, str):
            raise ShingenError("a correction applies to an Mc that a method finds, not to a number")
        if self.least_difference and self.estimator != "positive":
            raise ShingenError("a least difference applies only to the estimator positive")
        for value in (self.mc, self.mc_correction, self.least_difference or 0):
            if not isinstance(value, str):
                self.in_bins(value)

    def in_bins(self, magnitude: float) -> int:
        if not abs(magnitude) <= 10:
            raise ShingenError(f"{magnitude:g} is not a magnitude")
        count = round(magnitude / self.bin)
        if abs(count * self.bin - magnitude) > 1e-9:
            raise ShingenError(
                f"{magnitude:g} is not a multiple of the magnitude bin, {self.bin:g}; change either"
            )
        return count


@dataclass(frozen=True, kw_only=True)
class ZValueSettings:
    """Z is positive for a fall in rate at the time ``at``.

    Attributes:
        method: "as" sets before against after; "lta" the whole period against the window that
            begins then; "rest" the period without that window against it.
        window_days: It is rounded to whole bins.
        start, end: The period; by default from the first event's day to the last one's.
        min_events: The fewest in the period. By default 50, or 2 for a single value.
    """

    at: pd.Timestamp | None = None
    method: str = "as"
    window_days: float = 365.0
    bin_days: float = 14.0
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    min_events: int | None = None

    def __post_init__(self) -> None:
        require_within(DAYS, window_days=self.window_days, bin_days=self.bin_days)
        require_within(COUNTS, min_events=self.min_events)
        if self.method not in Z_METHODS:
            raise ShingenError(f"the method must be one of {', '.join(Z_METHODS)}")
        if self.method != "as" and self.window_bins < 2:
            raise ShingenError("the window must hold two bins or more; shorten the bins")

    @property
    def window_bins(self) -> int:
        return round(self.window_days / self.bin_days)


@dataclass(frozen=True, kw_only=True)
class Neighbours:
    """The events within a radius, or the nearest few. Given both, the nearest within the radius."""

    radius_km: float | None = None
    nearest: int | None = None

    # The most pairs of a node and an event: a few minutes' work, either way.
    most_nearest_pairs: ClassVar[int] = 1_000_000_000
    most_radius_pairs: ClassVar[int] = 20_000_000_000

    def __post_init__(self) -> None:
        require_within(LENGTHS_KM, radius_km=self.radius_km)
        require_within(COUNTS, nearest=self.nearest)
        if self.radius_km is None and self.nearest is None:
            raise ShingenError("give a radius (--radius-km) or a number of events (--nearest)")

    @classmethod
    def or_default(cls, radius_km: float | None = None, nearest: int | None = None) -> Self:
        """Given neither, the nearest 200."""
        if radius_km is None and nearest is None:
            return cls(nearest=200)
        return cls(radius_km=radius_km, nearest=nearest)

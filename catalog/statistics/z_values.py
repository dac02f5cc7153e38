"""Changes in the rate of earthquakes. Z is positive for a fall."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from catalog.stations import microseconds
from catalog.statistics.samples import DAY_US, Sampling, Whole, batches, complete
from catalog.statistics.settings import ZValueSettings
from shingen_base.arrays import Integers
from shingen_base.errors import ShingenError

_BATCH_SAMPLES = 250
_BATCH_COUNTS = 1_000_000
_MOST_COUNTS = 2_000_000_000
_MOST_BINS = 100_000


@dataclass(frozen=True)
class _Bins:
    """The whole bins inside the period. One edge, numbered ``at``, is the time under test."""

    start_us: int
    length_us: int
    count: int
    at: int

    @classmethod
    def of(cls, time_us: Integers, settings: ZValueSettings) -> Self:
        if not len(time_us):
            raise ShingenError("no events are left for a Z value")
        start_us, end_us = (
            default_day * DAY_US if given is None else round(given.timestamp() * 1e6)
            for given, default_day in (
                (settings.start, int(time_us.min()) // DAY_US),
                (settings.end, int(time_us.max()) // DAY_US + 1),
            )
        )
        length_us = max(round(settings.bin_days * DAY_US), 1)
        at_us = start_us if settings.at is None else round(settings.at.timestamp() * 1e6)
        before, after = (at_us - start_us) // length_us, (end_us - at_us) // length_us
        if not 4 <= before + after <= _MOST_BINS:
            raise ShingenError(
                f"the period holds {max(before + after, 0):,} bins of {settings.bin_days:g} days, "
                f"and Z takes 4 to {_MOST_BINS:,}; change --bin-days"
            )
        return cls(at_us - before * length_us, length_us, before + after, before)

    def numbers(self, time_us: Integers) -> Integers:
        """An event outside every bin gets ``count``."""
        number = (time_us - self.start_us) // self.length_us
        return np.where((number >= 0) & (number < self.count), number, self.count)

    def time(self, edge: Any) -> Any:
        return pd.to_datetime(self.start_us + edge * self.length_us, unit="us", utc=True)

    def testable_edges(self, settings: ZValueSettings) -> range:
        """Where both sets have the two bins that a variance needs."""
        if settings.method == "as":
            return range(2, self.count - 1)
        spare = self.count - settings.window_bins
        return range(spare + 1 if spare >= 2 else 0)


def _day(time: pd.Timestamp) -> str:
    return time.isoformat().partition("T")[0]  # Unlike strftime, this takes any year.


def _compare(counts: Integers, at: Integers, settings: ZValueSettings, least: int) -> pd.DataFrame:
    """Either many rows of counts and one edge, or one row and many edges."""
    sums = np.cumsum(
        np.pad([np.ones_like(counts), counts, counts**2], ((0, 0), (0, 0), (1, 0))), axis=2
    )
    end = (
        np.full_like(at, counts.shape[1]) if settings.method == "as" else at + settings.window_bins
    )
    whole, second = sums[..., -1:], sums[..., end] - sums[..., at]
    first = np.broadcast_to(whole, second.shape) if settings.method == "lta" else whole - second
    rates, errors2 = [], []
    for bins, total, squares in (first.reshape(3, -1), second.reshape(3, -1)):
        rates.append(total / bins)
        errors2.append((squares - total * rates[-1]) / (bins - 1) / bins)
    n, error2 = np.broadcast_to(whole[1], second[1].shape).ravel(), errors2[0] + errors2[1]
    reason = np.select(
        [n < least, error2 <= 0], [f"fewer than {least} events", "the counts do not vary"], ""
    )
    z = (rates[0] - rates[1]) / np.sqrt(np.where(reason == "", error2, np.nan))
    reference, tested = (rate / settings.bin_days for rate in rates)
    return pd.DataFrame(
        {
            "z": z,
            "n": n,
            "reference_rate_per_day": reference,
            "rate_per_day": tested,
            "reason": reason,
        }
    )


def with_period(settings: ZValueSettings, events: pd.DataFrame) -> ZValueSettings:
    """The period fixed from a whole catalog, so that a part of it that falls silent shows so."""
    time = complete(events, "time")["time"]
    if time.empty:
        return settings
    start, end = time.min().floor("D"), time.max().floor("D") + pd.Timedelta(days=1)
    return replace(settings, start=settings.start or start, end=settings.end or end)


def period_caution(settings: ZValueSettings, events: pd.DataFrame) -> str:
    """A sentence if the period reaches beyond the catalog, whose silence there would count."""
    first, last = events["time"].min(), events["time"].max()
    slack = pd.Timedelta(days=min(settings.bin_days + 1, 36_500))
    if len(events) and (
        (settings.start or first) < first - slack or (settings.end or last) > last + slack
    ):
        return (
            f"The catalog runs only from {_day(first)} to {_day(last)}; "
            "the rest of the period counts as having had no earthquakes."
        )
    return ""


def z_values(
    events: pd.DataFrame, settings: ZValueSettings, sampling: Sampling | None = None
) -> pd.DataFrame:
    """A row for each sample, or one for the catalog: z, n, both rates, and a blank's reason."""
    if settings.at is None:
        raise ShingenError("give the time to test, with --at DATE")
    events = complete(events, "time")
    time_us = microseconds(events["time"])
    bins = _Bins.of(time_us, settings)
    if bins.at not in (edges := bins.testable_edges(settings)):
        raise ShingenError(
            f"{_day(settings.at)} cannot be tested: the time must be from about "
            f"{_day(bins.time(edges[0]))} to {_day(bins.time(edges[-1]))}"
            if edges
            else "the window is as long as the period; shorten --window-days"
        )
    places, samples = (sampling or Whole()).samples(events, bins.numbers(time_us))
    if len(places) * bins.count > _MOST_COUNTS:
        raise ShingenError(
            f"{len(places):,} nodes of {bins.count:,} bins are over {_MOST_COUNTS:,} counts; "
            "take fewer nodes or longer bins"
        )
    least, parts = settings.min_events or (50 if sampling else 2), []
    for batch in batches(samples, min(_BATCH_SAMPLES, _BATCH_COUNTS // bins.count)):
        counts = [np.bincount(sample, minlength=bins.count + 1)[:-1] for sample in batch]
        parts.append(_compare(np.array(counts), np.array([bins.at]), settings, least))
    return places.join(pd.concat(parts, ignore_index=True))


def z_series(events: pd.DataFrame, settings: ZValueSettings) -> pd.DataFrame:
    """Z with each edge of a bin in turn as the ``time`` under test."""
    time_us = microseconds(complete(events, "time")["time"])
    bins = _Bins.of(time_us, settings)
    if not len(edges := np.array(bins.testable_edges(settings))):
        raise ShingenError("the window is as long as the period; shorten --window-days")
    counts = np.bincount(bins.numbers(time_us), minlength=bins.count + 1)[None, :-1]
    table = _compare(counts, edges, settings, settings.min_events or 50)
    return pd.DataFrame({"time": bins.time(edges)}).join(table)

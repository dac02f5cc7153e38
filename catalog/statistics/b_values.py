"""b values of a catalog's samples."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtr

from catalog.statistics import frequency
from catalog.statistics.samples import (
    Sampling,
    Whole,
    at_or_above,
    batches,
    complete,
    in_time_order,
)
from catalog.statistics.settings import MAGNITUDES, BValueSettings
from shingen_base.arrays import Integers
from shingen_base.errors import ShingenError

log = logging.getLogger("shingen")

_BATCH_SAMPLES = 100
_MOST_COUNTS = 200_000_000
# The search for Mc grows with the square of the number of bins.
_FINEST_SEARCHED_BIN = 0.01
_COARSER_BINS = (0.5, 0.2, 0.1, 0.05, 0.01)


def _with_magnitudes(events: pd.DataFrame) -> pd.DataFrame:
    events = complete(events, "magnitude")
    if not events["magnitude"].between(*MAGNITUDES).all():
        raise ShingenError("magnitudes must be from -10 to 10; leave an unknown one empty")
    return events


def _warn_if_coarser(events: pd.DataFrame, width: float) -> None:
    some = np.unique(events["magnitude"].to_numpy(float)[:: len(events) // 2000 + 1])
    for step in (step for step in _COARSER_BINS if step > 1.5 * width):
        if len(some) > 5 and np.allclose(some / step, np.rint(some / step), rtol=0, atol=1e-4):
            log.warning("the magnitudes are multiples of %g, so a bin of %g biases b", step, width)
            return


def _warn_of_placeholders(bins: Integers, lowest: int, width: float) -> None:
    """Some catalogs write 0 for an unknown magnitude, and every method would start from there."""
    counts = np.bincount(bins, minlength=4)
    fullest = counts.argmax()
    if counts[fullest] > 20 + 5 * counts[fullest + 1 : fullest + 4].max(initial=0):
        log.warning(
            "%d events have the magnitude %g, and few lie just above. If it stands for unknown, "
            "Mc will be wrong: leave them out with --min-magnitude.",
            counts[fullest],
            (fullest + lowest) * width,
        )


def _counts(samples: Sequence[Integers], width: int) -> Integers:
    return np.array([np.bincount(sample, minlength=width) for sample in samples])


def _estimate(
    samples: Sequence[Integers], lowest: int, width: int, settings: BValueSettings, least: int
) -> pd.DataFrame:
    """``samples`` hold bin numbers counted from ``lowest``."""
    counts, rows = _counts(samples, width), np.arange(len(samples))
    if isinstance(settings.mc, str):
        mc = frequency.METHODS[settings.mc](counts, settings.bin)
        has_mc, mc = mc != frequency.NOT_FOUND, mc + settings.in_bins(settings.mc_correction)
    else:
        has_mc, mc = (
            np.ones(len(rows), bool),
            np.full(len(rows), settings.in_bins(settings.mc) - lowest),
        )
    column = mc.clip(0, width - 1)
    fits = frequency.fit_every_bin(counts, settings.bin, is_exact=settings.estimator != "aki-utsu")
    above = fits.n[rows, column] * has_mc
    if settings.estimator == "positive":
        rises = [np.diff(s[s >= floor]).clip(0) for s, floor in zip(samples, mc, strict=True)]
        fits = frequency.fit_every_bin(_counts(rises, width), settings.bin, is_exact=True)
        column = np.full(
            len(rows), min(settings.in_bins(settings.least_difference or settings.bin), width - 1)
        )
    n, b, b_sigma = (values[rows, column] for values in fits)
    faults = {
        f"fewer than {least} events": counts.sum(axis=1) < least,
        f"{settings.mc} finds no Mc": ~has_mc,
        f"fewer than {least} events at or above Mc": above < least,
        f"fewer than {least} rises in magnitude": n < least,
        "the magnitudes have no spread": ~np.isfinite(b_sigma),
    }
    reason = np.select(list(faults.values()), list(faults), "")
    b, b_sigma = (np.where(reason == "", values, np.nan) for values in (b, b_sigma))
    magnitude = np.where(has_mc, (mc + lowest) * settings.bin, np.nan).round(6)
    a = np.log10(np.maximum(above, 1)) + b * magnitude
    return pd.DataFrame(
        {
            "b": b,
            "b_sigma": b_sigma,
            "mc": magnitude,
            "n": n * has_mc,
            "a": a,
            "n_events": counts.sum(axis=1),
            "reason": reason,
        }
    )


def b_values(
    events: pd.DataFrame, settings: BValueSettings | None = None, sampling: Sampling | None = None
) -> pd.DataFrame:
    """A row for each sample, or one for the whole catalog: b, b_sigma, mc, n, a, n_events, reason.

    ``n`` counts what b rests on, and ``n_events`` the whole sample. A blank b has a ``reason``.
    With a fixed Mc, smaller events are left out before samples are drawn.
    """
    settings = settings or BValueSettings()
    if sampling and isinstance(settings.mc, str) and settings.bin < _FINEST_SEARCHED_BIN:
        raise ShingenError(
            f"finding Mc in many samples takes a bin of {_FINEST_SEARCHED_BIN} or more; "
            "widen it, or give Mc as a number"
        )
    events = in_time_order(_with_magnitudes(events))
    _warn_if_coarser(events, settings.bin)
    events = at_or_above(events, settings.mc, settings.bin)
    bins = frequency.bin_numbers(events["magnitude"].to_numpy(float), settings.bin)
    if isinstance(settings.mc, str):
        lowest = int(bins.min()) if len(bins) else 0
        lowest += min(settings.in_bins(settings.mc_correction), 0)
        _warn_of_placeholders(bins - lowest, lowest, settings.bin)
    else:
        lowest = settings.in_bins(settings.mc)
    bins = bins - lowest
    width = int(bins.max(initial=0)) + 2  # The last bin is empty, for an Mc above every event.
    if settings.estimator == "positive":
        places, rows = (sampling or Whole()).samples(events, np.arange(len(events)))
        samples: Iterator[Integers] = (bins[np.sort(own)] for own in rows)
    else:
        places, samples = (sampling or Whole()).samples(events, bins)
    if len(places) * width > _MOST_COUNTS:
        raise ShingenError(
            f"{len(places):,} samples of {width:,} magnitude bins are over {_MOST_COUNTS:,} "
            "counts; take fewer samples or a wider bin"
        )
    least = settings.min_events or (50 if sampling else 2)
    parts = [
        _estimate(batch, lowest, width, settings, least)
        for batch in batches(samples, _BATCH_SAMPLES)
    ]
    return places.join(pd.concat(parts, ignore_index=True))


def b_difference_p(b: float, n: int, other_b: float, other_n: int) -> float:
    """The chance of a difference this large, either way, if two separate samples share one b.

    The ratio of two such estimates follows the F distribution (Utsu 1966).
    """
    below = fdtr(2 * other_n, 2 * n, b / other_b)
    return float(2 * np.minimum(below, 1 - below))


def magnitude_frequency(events: pd.DataFrame, width: float = 0.1) -> pd.DataFrame:
    """Each bin's ``magnitude``, its ``count``, and the ``cumulative`` count from above."""
    bins = frequency.bin_numbers(_with_magnitudes(events)["magnitude"].to_numpy(float), width)
    lowest = bins.min() if len(bins) else 0
    count = np.bincount(bins - lowest)
    magnitude = ((lowest + np.arange(len(count))) * width).round(6)
    return pd.DataFrame(
        {"magnitude": magnitude, "count": count, "cumulative": count[::-1].cumsum()[::-1]}
    )

"""b and Mc from counts by magnitude. Every array has a row for each sample, and a column a bin."""

from typing import Any, NamedTuple

import numpy as np

from shingen_base.arrays import Booleans, Floats, Integers

NOT_FOUND = -1

_LEAST_FIT_PERCENT = 90
# As in ZMAP: trials run about the fullest bin, and need this many events.
_TRIALS_BELOW, _TRIALS_ABOVE, _TRIAL_EVENTS = 0.9, 1.5, 25
_PREDICTED_TAIL = 3.0
_LINE_EVENTS = 10
_STABILITY_RANGE = 0.5


def bin_numbers(magnitudes: Floats, width: float) -> Integers:
    """A magnitude on an edge goes up."""
    return np.floor(magnitudes / width + 0.5 + 1e-9).astype(np.intp)


def from_above(counts: Any) -> Any:
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]


class Fits(NamedTuple):
    """With each bin in turn as Mc."""

    n: Integers
    b: Floats
    b_sigma: Floats


def fit_every_bin(counts: Integers, width: float, *, is_exact: bool) -> Fits:
    """Aki-Utsu, or the exact form for binned magnitudes; with Shi & Bolt's error."""
    number = np.arange(counts.shape[1], dtype=float)
    n = from_above(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = from_above(counts * number) / n
        variance = np.maximum(from_above(counts * number**2) / n - mean**2, 0)
        excess = mean - number
        b = (np.log1p(1 / excess) if is_exact else 1 / (excess + 0.5)) / (width * np.log(10))
        b[~(excess > 0)] = np.nan
        return Fits(n, b, np.log(10) * b**2 * width * np.sqrt(variance / (n - 1)))


def _first(passes: Booleans) -> Integers:
    return np.where(passes.any(axis=1), passes.argmax(axis=1), NOT_FOUND)


def _lowest_filled(counts: Integers) -> Integers:
    return (counts > 0).argmax(axis=1)


def by_maximum_curvature(counts: Integers, width: float) -> Integers:
    return np.where(counts.any(axis=1), counts.argmax(axis=1), NOT_FOUND)


def by_goodness_of_fit(counts: Integers, width: float) -> Integers:
    """The lowest trial whose R function exceeds 90 % (Wiemer & Wyss 2000)."""
    fits, bins = fit_every_bin(counts, width, is_exact=False), counts.shape[1]
    steps = np.arange(bins + round(_PREDICTED_TAIL / width))
    observed = np.pad(fits.n, ((0, 0), (0, len(steps))))
    fullest = counts.argmax(axis=1)
    trial = np.maximum(fullest - round(_TRIALS_BELOW / width), _lowest_filled(counts))
    last = np.minimum(fullest + round(_TRIALS_ABOVE / width), bins - 1)
    found, rows = np.full(len(counts), NOT_FOUND), np.arange(len(counts))
    while True:
        rows = rows[(trial[rows] <= last[rows]) & (observed[rows, trial[rows]] >= _TRIAL_EVENTS)]
        if not len(rows):
            return found
        seen = observed[rows[:, None], trial[rows, None] + steps]
        decay = np.log(10) * width * fits.b[rows, trial[rows], None]
        misfit = np.abs(seen - np.rint(seen[:, :1] * np.exp(-decay * steps))).sum(axis=1)
        is_good = 100 - 100 * misfit / seen.sum(axis=1) > _LEAST_FIT_PERCENT
        found[rows[is_good]] = trial[rows[is_good]]
        rows, trial = rows[~is_good], trial + 1


def by_aketagawa(counts: Integers, width: float) -> Integers:
    """The first cumulative count above the line fitted from the fullest bin to the tenth event."""
    number, cumulative = np.arange(counts.shape[1]), from_above(counts)
    used = (number >= counts.argmax(axis=1)[:, None]) & (cumulative >= _LINE_EVENTS)
    points = used.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = (
            used * (values - (used * values).sum(axis=1, keepdims=True) / points)
            for values in (number, np.log10(np.maximum(cumulative, 1)))
        )
        slope = (x * y).sum(axis=1, keepdims=True) / (x * x).sum(axis=1, keepdims=True)
        return _first(used & (points >= 3) & (y - slope * x > -1e-12))


def by_stability(counts: Integers, width: float) -> Integers:
    """The lowest trial whose b is within its error of the mean over the next half magnitude."""
    fits = fit_every_bin(counts, width, is_exact=True)
    steps = int(np.ceil(_STABILITY_RANGE / width - 1e-9))
    padded = np.pad(fits.b, ((0, 0), (0, steps - 1)), constant_values=np.nan)
    mean = np.lib.stride_tricks.sliding_window_view(padded, steps, axis=1).mean(axis=2)
    is_trial = np.arange(counts.shape[1]) >= _lowest_filled(counts)[:, None]
    return _first(is_trial & (np.abs(mean - fits.b) <= fits.b_sigma))


METHODS = {
    "gft": by_goodness_of_fit,
    "aketagawa": by_aketagawa,
    "maxc": by_maximum_curvature,
    "stability": by_stability,
}

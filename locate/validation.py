"""Cross-validation: how well a model predicts the picks that a location did not see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from locate.locator import Locator
from locate.network import Network
from locate.reasons import Reason
from locate.selection import Selection
from shingen_base.arrays import Floats, Integers
from shingen_base.chance import hashes_of

FOLDS = 10
RESERVED_FOLD = 0
"""The picks of this fold never enter the estimate of source terms."""

# A wild pick is wild in every model, and must not decide between them.
_LARGEST_RESIDUAL_S = 1.0
_RESAMPLINGS = 400


def folds_of(selection: Selection, network: Network) -> Integers:
    """A station's P and S share their errors, so they are left out together."""
    stations = hashes_of(network.stations["station"], 1)[np.maximum(selection.table, 0) // 2]
    mixed = (hashes_of(selection.event_ids, 2)[selection.event] ^ stations) * np.uint64(
        0x9E3779B97F4A7C15
    )
    return ((mixed >> np.uint64(40)) % np.uint64(FOLDS)).astype(int)


def left_out_residuals_s(locator: Locator, picks: pd.DataFrame, folds: Sequence[int]) -> Floats:
    """For each row of ``picks``, its residual from a location made without its fold, or NaN."""
    whole, residuals_s = locator.select(picks), np.full(len(picks), np.nan)
    fold_of_pick = folds_of(whole, locator.solver.network)
    for fold in folds:
        selection = replace(whole, reason=whole.reason.copy())
        selection.exclude(fold_of_pick == fold, Reason.LEFT_OUT)
        is_needless = selection.count(selection.reason == Reason.LEFT_OUT) == 0
        selection.exclude(is_needless[selection.event], Reason.EVENT_REJECTED)
        solved, _ = locator.solve(selection)
        tested = (selection.reason == Reason.LEFT_OUT) & (
            solved.rays.distance_km <= locator.solver.store.reach_km
        )
        predicted_s = solved.solutions["origin_s"][selection.event] + solved.rays.travel_time_s
        residuals_s[selection.row[tested]] = (
            selection.time_s - selection.correction_s - predicted_s
        )[tested]
    return residuals_s


@dataclass(frozen=True)
class Ranking:
    """Mean absolute left-out residuals of two models on the same picks, with standard errors."""

    n_picks: int
    score_a_s: float
    score_b_s: float
    sigma_a_s: float
    sigma_b_s: float
    difference_s: float
    difference_sigma_s: float


def rank(picks: pd.DataFrame, residuals_a_s: Floats, residuals_b_s: Floats) -> Ranking | None:
    """Errors come from resampling both events and stations, since picks of either are alike."""
    both = np.isfinite(residuals_a_s) & np.isfinite(residuals_b_s)
    if not both.any():
        return None
    losses_s = np.minimum(np.abs([residuals_a_s[both], residuals_b_s[both]]), _LARGEST_RESIDUAL_S)
    groups = [pd.factorize(picks[name][both], sort=True)[0] for name in ("event_id", "station")]
    rng, scores_s = np.random.default_rng(0), []
    for _ in range(_RESAMPLINGS):
        event_weight, station_weight = (
            rng.exponential(size=group.max() + 1)[group] for group in groups
        )
        scores_s.append(np.average(losses_s, axis=1, weights=event_weight * station_weight))
    a_s, b_s = losses_s.mean(axis=1).tolist()
    sigma_a_s, sigma_b_s = np.std(scores_s, axis=0).tolist()
    return Ranking(
        int(both.sum()), a_s, b_s, sigma_a_s, sigma_b_s, b_s - a_s, float(np.std(np.diff(scores_s)))
    )

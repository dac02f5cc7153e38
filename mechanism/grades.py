"""How well a mechanism fits, and its grade, by HASH's measures (Hardebeck & Shearer 2002)."""

from typing import Any

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats, Integers
from shingen_base.geodesy import azimuthal_gaps_deg

# Probability, plane uncertainty in degrees, misfit, and station distribution ratio.
_LIMITS = {"A": (0.8, 25, 0.15, 0.5), "B": (0.6, 35, 0.20, 0.4), "C": (0.5, 45, 0.30, 0.3)}
_WIDEST_GAP_DEG, _WIDEST_TAKEOFF_GAP_DEG = 90, 60


def _takeoff_gaps_deg(event: Integers, takeoff_deg: Floats, count: int) -> Floats:
    """The widest stretch from 0 to 90 degrees that has no ray."""
    ends = np.repeat(np.arange(count), 2) * 128.0 + np.tile([0, 90], count)
    ordered = np.sort(np.concatenate([event * 128.0 + takeoff_deg, ends]))
    owner, gaps_deg = (ordered // 128).astype(int), np.zeros(count)
    np.maximum.at(gaps_deg, owner[:-1], np.diff(ordered) * (np.diff(owner) == 0))
    return gaps_deg


def fit_measures(
    used: pd.DataFrame, event: Integers, count: int, signed_weight: Floats, radiation: Floats
) -> dict[str, Any]:
    """A polarity counts by the root of its predicted amplitude: little, near a node."""
    has_polarity, weight = signed_weight != 0, np.abs(signed_weight)
    clarity = weight * np.sqrt(np.abs(radiation))
    clear, wrong, total = (
        np.bincount(event, v, count)
        for v in (clarity, clarity * (signed_weight * radiation < 0), weight)
    )
    # A ray and its opposite say the same, so gaps are measured on the lower hemisphere.
    takeoff_deg, azimuth_deg = (
        used[name].to_numpy(float)[has_polarity] for name in ("takeoff_deg", "azimuth_deg")
    )
    azimuth_deg, takeoff_deg = (
        (azimuth_deg + 180 * (takeoff_deg > 90)) % 360,
        90 - np.abs(takeoff_deg - 90),
    )
    return {
        "n_polarities": np.bincount(event[has_polarity], minlength=count),
        "n_ratios": np.bincount(event[used["log_sp_ratio"].notna()], minlength=count),
        "misfit": wrong / np.maximum(clear, 1e-30),
        "distribution_ratio": clear / total,
        "polarity_gap_deg": azimuthal_gaps_deg(event[has_polarity], azimuth_deg, count),
        "takeoff_gap_deg": _takeoff_gaps_deg(event[has_polarity], takeoff_deg, count),
    }


def grade(table: pd.DataFrame) -> np.ndarray:
    is_covered = (table["polarity_gap_deg"] <= _WIDEST_GAP_DEG) & (
        table["takeoff_gap_deg"] <= _WIDEST_TAKEOFF_GAP_DEG
    )
    earned = [
        is_covered
        & (table["probability"] > probability)
        & (table["plane_uncertainty_deg"] <= plane_deg)
        & (table["misfit"] <= misfit)
        & (table["distribution_ratio"] >= ratio)
        for probability, plane_deg, misfit, ratio in _LIMITS.values()
    ]
    return np.select(earned, list(_LIMITS), "D")

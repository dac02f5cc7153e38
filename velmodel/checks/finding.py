"""The outcome of one check."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from shingen_base.arrays import Booleans, Floats

Status = Literal["ok", "warning", "failed", "skipped"]

_REFLECTIONS: dict[str, Callable[[Floats], Floats]] = {
    "north and south are reversed": lambda values: values[..., ::-1, :],
    "east and west are reversed": lambda values: values[..., ::-1],
    "latitude and longitude are swapped": lambda values: np.swapaxes(values, -1, -2),
    "the sign is reversed": np.negative,
}


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status
    message: str
    figures: dict[str, float] = field(default_factory=dict)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def correlation(one: Floats, other: Floats) -> float:
    """Of two anomalies about zero, where both have values; 0 if either is flat."""
    both: Booleans = np.isfinite(one) & np.isfinite(other)
    scale = rms(one[both]) * rms(other[both]) if both.any() else 0.0
    return float(np.mean(one[both] * other[both]) / scale) if scale > 0 else 0.0


def better_reflection(anomaly: Floats, reference: Floats) -> str | None:
    """What is wrong, if a map matches a reference well only once it is reflected.

    The last two axes are latitude and longitude, and are equally long.
    """
    matches = {
        fault: correlation(reflect(anomaly), reference) for fault, reflect in _REFLECTIONS.items()
    }
    best = max(matches.values())
    if best < 0.7 or correlation(anomaly, reference) > best - 0.3:
        return None
    return " or ".join(fault for fault, match in matches.items() if match > best - 0.02)

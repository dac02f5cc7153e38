"""JMA's early-warning magnitudes, from the peak displacement of a 6 s seismograph."""

from typing import Any

import numpy as np

from eew.triggers import Readings
from shingen_base.arrays import Floats, Records

_UNIT_UM = 10.0
_DEEPEST_KM, _NEAREST_KM = 100.0, 3.0
_P_SHARE_OF_LAG = 0.7
_LONGEST_S = 240.0
# By this long after S, or this share of its travel time, the largest waves have come.
_AFTER_S_S, _AFTER_S_SHARE = 5.0, 0.3
_BEFORE_S, _LEAST_RISE = 5.0, 1.5
_NEAREST_STATIONS = 5


def p_magnitude(displacement_um: Any, distance_km: Any, depth_km: Any) -> Any:
    spreading = 1.2 * np.log10(distance_km) + 5e-4 * distance_km - 5e-3 * min(depth_km, _DEEPEST_KM)
    return (np.log10(displacement_um / _UNIT_UM) + spreading + 0.46) / 0.72


def whole_magnitude(displacement_um: Any, distance_km: Any, depth_km: Any) -> Any:
    spreading = np.log10(distance_km) + 1.9e-3 * distance_km - 5e-3 * min(depth_km, _DEEPEST_KM)
    return (np.log10(displacement_um / _UNIT_UM) + spreading + 0.98) / 0.87


def station_magnitudes(
    readings: Readings,
    triggers: Records,
    until_s: Floats,
    origin_s: float,
    s_time_s: Floats,
    distance_km: Floats,
    depth_km: float,
) -> Floats:
    """From the motion up to ``until_s``. NaN where it does not stand out from what came before."""
    station, start_s = triggers["station"], triggers["time_s"]
    end_s = np.minimum(
        np.minimum(until_s, readings.measured_until_s[station]), start_s + _LONGEST_S
    )
    p_end_s = np.minimum(end_s, start_s + _P_SHARE_OF_LAG * (s_time_s - start_s))
    least_um = _LEAST_RISE * np.nan_to_num(readings.peak_um(station, start_s - _BEFORE_S, start_s))
    p_um, whole_um = (readings.peak_um(station, start_s, until) for until in (p_end_s, end_s))
    p_um = np.where(triggers["is_p"] & (p_um > least_um), p_um, np.nan)
    whole_um = np.where(whole_um > least_um, whole_um, np.nan)
    is_past = end_s > s_time_s + np.maximum(_AFTER_S_S, _AFTER_S_SHARE * (s_time_s - origin_s))

    is_pick, is_given = triggers["is_pick"], triggers["whole_from_s"] <= until_s
    p_um = np.where(is_pick, triggers["p_um"], p_um)
    whole_um = np.where(is_pick, np.where(is_given, triggers["whole_um"], np.nan), whole_um)
    distance_km = np.maximum(distance_km, _NEAREST_KM)
    early, whole = (
        p_magnitude(p_um, distance_km, depth_km),
        whole_magnitude(whole_um, distance_km, depth_km),
    )
    # Until its peak has come, the whole record can only give too little.
    return np.where(
        np.where(is_pick, is_given, is_past) & (whole_um > 0), whole, np.fmax(early, whole)
    )


def event_magnitude(magnitudes: Floats, distance_km: Floats) -> tuple[float, Floats]:
    """The median at the nearest stations, and their values. Of two, the lower is the safer."""
    nearest = magnitudes[np.argsort(distance_km, kind="stable")]
    nearest = nearest[np.isfinite(nearest)][:_NEAREST_STATIONS]
    if len(nearest) == 0:
        return np.nan, nearest
    return float(nearest.min() if len(nearest) == 2 else np.median(nearest)), nearest

"""JMA's early-warning magnitudes, from the peak displacement of a 6 s seismograph."""

from typing import Any

import numpy as np

from eew.source.particles import NEAREST_KM
from eew.source.scene import Scene, Waves
from shingen_base.arrays import Booleans, Floats, Records

_UNIT_UM = 10.0
_DEEPEST_KM = 100.0
_WHOLE_SLOPE = 0.87
# In log10 of amplitude: how far below the recorded peak another event's must be, and P below its S.
_NEGLIGIBLE_LOG, _P_BELOW_WHOLE_LOG = 0.5, 0.5
_P_SHARE_OF_LAG = 0.7
# By this long after S, or this share of its travel time, the largest waves have come.
_AFTER_S_S, _AFTER_S_SHARE = 5.0, 0.3
_OWN_S = 3.0
_BEFORE_S, _LEAST_RISE = 5.0, 1.5
_NEAREST_STATIONS = 5


def p_magnitude(displacement_um: Any, distance_km: Any, depth_km: Any) -> Any:
    spreading = 1.2 * np.log10(distance_km) + 5e-4 * distance_km - 5e-3 * min(depth_km, _DEEPEST_KM)
    return (np.log10(displacement_um / _UNIT_UM) + spreading + 0.46) / 0.72


def whole_magnitude(displacement_um: Any, distance_km: Any, depth_km: Any) -> Any:
    spreading = np.log10(distance_km) + 1.9e-3 * distance_km - 5e-3 * min(depth_km, _DEEPEST_KM)
    return (np.log10(displacement_um / _UNIT_UM) + spreading + 0.98) / _WHOLE_SLOPE


def _until_others_s(scene: Scene, number: int, triggers: Records) -> Floats:
    """When each station's motion stops being this event's alone."""
    station, every, own = triggers["station"], scene.readings.triggers, scene.waves[number]
    later = every[scene.readings.latest(station)]
    is_foreign = (later["time_s"] > triggers["time_s"]) & (later["owner"] != number) & later["is_p"]
    until_s = np.where(is_foreign, later["time_s"], np.inf)

    def log_um(waves: Waves) -> Floats:
        distance_km = np.maximum(waves.distance_km[station], NEAREST_KM)
        return np.asarray(
            _WHOLE_SLOPE
            * (waves.source.magnitude - whole_magnitude(1, distance_km, waves.source.depth_km))
        )

    peak_um = scene.readings.peak_um(
        station, triggers["time_s"], scene.readings.measured_until_s[station]
    )
    least = np.log10(np.maximum(peak_um, 1e-6)) - _NEGLIGIBLE_LOG
    for other in (waves for waves in scene.waves.values() if waves is not own):
        excess = log_um(other) - least
        comes_s = np.where(
            excess > _P_BELOW_WHOLE_LOG, other.p_due_s[station], other.s_due_s[station]
        )
        matters = (excess > 0) & (comes_s > triggers["time_s"])
        until_s = np.where(matters, np.minimum(until_s, comes_s), until_s)
    return until_s


def _recorded_um(
    scene: Scene, number: int, triggers: Records, at_once: bool
) -> tuple[Floats, Floats, Booleans]:
    """The peaks of P and of the whole record, and whether the latter's is past.

    They are NaN where they do not stand out from what came before.
    """
    readings, waves = scene.readings, scene.waves[number]
    station, start_s = triggers["station"], triggers["time_s"]
    end_s = np.minimum(_until_others_s(scene, number, triggers), readings.measured_until_s[station])
    if at_once:
        end_s = np.minimum(end_s, np.minimum(start_s + _OWN_S, readings.next_trigger_s(triggers)))
    else:
        end_s = np.where(end_s >= start_s + scene.settings.magnitude_delay_s, end_s, start_s)
    end_s, s_due_s = np.minimum(end_s, waves.coda_end_s(station)), waves.s_due_s[station]
    # S in the P formula would give far too much, so P ends where it would for a nearer source.
    p_length_s = triggers["is_p"] * _P_SHARE_OF_LAG * waves.nearness * (s_due_s - start_s)
    p_end_s = np.minimum(end_s, start_s + p_length_s)
    least_um = _LEAST_RISE * np.nan_to_num(readings.peak_um(station, start_s - _BEFORE_S, start_s))
    peaks_um = np.array(
        [readings.peak_um(station, start_s, until_s) for until_s in (p_end_s, end_s)]
    )
    p_um, whole_um = np.where(peaks_um > least_um, peaks_um, np.nan)
    past_s = s_due_s + np.maximum(_AFTER_S_S, _AFTER_S_SHARE * (s_due_s - waves.source.time_s))
    is_past = end_s > past_s
    # A peak may have fallen in a gap.
    needed_s = np.where(is_past, s_due_s, start_s), np.minimum(end_s, past_s)
    unless_holed = 0 * readings.peak_um(station, *needed_s, needs_all=True)
    return p_um + unless_holed, whole_um + unless_holed, is_past


def station_magnitudes(
    scene: Scene, number: int, triggers: Records, now_s: float, at_once: bool = False
) -> Floats:
    """If these triggers are this event's. ``at_once`` takes only the first motion recorded."""
    waves = scene.waves[number]
    station = triggers["station"]
    delay_s = scene.settings.magnitude_delay_s
    p_um, whole_um, is_past = _recorded_um(scene, number, triggers, at_once)
    if (is_pick := triggers["is_pick"] & np.isnan(whole_um)).any():
        is_past = np.where(is_pick, now_s >= triggers["whole_from_s"] + delay_s, is_past)
        has_waited = now_s >= triggers["time_s"] + delay_s
        p_um[is_pick] = np.where(has_waited, triggers["p_um"], np.nan)[is_pick]
        whole_um[is_pick] = np.where(is_past, triggers["whole_um"], np.nan)[is_pick]
    place = np.maximum(waves.distance_km[station], NEAREST_KM), waves.source.depth_km
    early, whole = p_magnitude(p_um, *place), whole_magnitude(whole_um, *place)
    # Until its peak has come, the whole record can only give too little.
    magnitudes = np.where(is_past & (whole_um > 0), whole, np.fmax(early, whole))
    return np.where(scene.is_time_only[station], np.nan, magnitudes)


def event_magnitude(magnitudes: Floats, distance_km: Floats) -> tuple[float, Floats]:
    """The median at the nearest stations, and their values. Of two, the lower is the safer."""
    nearest = magnitudes[np.argsort(distance_km, kind="stable")]
    nearest = nearest[np.isfinite(nearest)][:_NEAREST_STATIONS]
    if len(nearest) == 0:
        return np.nan, nearest
    return float(nearest.min() if len(nearest) == 2 else np.median(nearest)), nearest

"""The recursive filters: acceleration without its offset, the trigger, and displacement."""

import numpy as np
from scipy import signal

from shingen_base.arrays import Booleans, Floats, Integers, Records
from shingen_base.jit import inline, kernel

HISTORY_S = 7
"""How many of a station's latest seconds of acceleration are kept."""

STATE = np.dtype(
    [
        ("age_s", "i8"),
        ("is_velocity", "?"),
        ("is_armed", "?"),
        ("quiet_samples", "i8"),
        ("short", "f8"),
        ("long", "f8"),
        ("held", "f8"),
        ("offset", "f8", 3),
        ("previous", "f8", 3),
        ("seismograph", "f8", (3, 2)),
        ("band", "f8", (2, 2)),
    ],
    align=True,
)
SECOND = np.dtype(
    [("displacement_um", "f8"), ("peak_gal", "f8"), ("vertical_gal", "f8"), ("trigger", "i8")]
)
"""What a second gave. ``trigger`` is the sample at which it fired, or -1."""

_SHORT_S, _LONG_S, _OFFSET_S, _WARM_UP_S = 0.25, 10.0, 30.0, 2
_REARM_RATIO, _REARM_S = 2.0, 2.0
_RECOVERY_RATIO, _RECOVERY_S = 0.05, 1.0
_LEAP_RATIO, _HOLD_S = 6.0, 0.7
_PERIOD_S, _DAMPING = 6.0, 0.55
_UM_PER_CM = 1e4


def trigger_band(rate_hz: int) -> Floats:
    return np.asarray(
        signal.butter(2, (2.0, min(15.0, 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    )


def seismograph(rate_hz: int) -> Floats:
    """From acceleration to what JMA's displacement seismograph writes, as one section."""
    omega = 2 * np.pi / _PERIOD_S
    return np.concatenate(signal.bilinear([1], [1, 2 * _DAMPING * omega, omega**2], rate_hz))


@inline
def _section(coefficients: Floats, state: Floats, value: float) -> float:
    result = coefficients[0] * value + state[0]
    state[0] = coefficients[1] * value - coefficients[4] * result + state[1]
    state[1] = coefficients[2] * value - coefficients[5] * result
    return float(result)


@kernel
def process_second(
    samples: Floats,
    has: Booleans,
    stations: Integers,
    band: Floats,
    pendulum: Floats,
    trigger_ratio: float,
    states: Records,
    history: Floats,
    slot: int,
    results: Records,
) -> None:
    """One second of these stations. Their acceleration in gal goes to ``history[:, slot]``."""
    rate_hz = samples.shape[2]
    for number in range(len(stations)):
        station, result = stations[number], results[number]
        state, gal = states[station], history[station, slot]
        for row in range(3):
            raw, total = samples[station, row], 0.0
            previous = state.previous[row] if state.age_s else raw[0]
            for n in range(rate_hz):
                value = (raw[n] - previous) * rate_hz if state.is_velocity else raw[n]
                gal[row, n], previous = value if has[station, row] else 0.0, raw[n]
                total += gal[row, n]
            # The offset is that of the seconds before, so that it takes nothing from an onset.
            offset = state.offset[row] if state.age_s else total / rate_hz
            for n in range(rate_hz):
                gal[row, n] -= offset
            state.previous[row] = previous
            state.offset[row] = offset + (total / rate_hz - offset) / min(
                state.age_s + 1, _OFFSET_S
            )
        peak_cm2, peak_gal2, vertical_gal, result.trigger = 0.0, 0.0, 0.0, -1
        for n in range(rate_hz):
            cm2, gal2 = 0.0, 0.0
            for row in range(3):
                cm2 += _section(pendulum, state.seismograph[row], gal[row, n]) ** 2
                gal2 += gal[row, n] ** 2
            peak_cm2, peak_gal2 = max(peak_cm2, cm2), max(peak_gal2, gal2)
            vertical_gal = max(vertical_gal, abs(gal[0, n]))
            energy = (
                _section(band[1], state.band[1], _section(band[0], state.band[0], gal[0, n])) ** 2
            )
            state.short += (energy - state.short) * (1 / (_SHORT_S * rate_hz))
            # After strong shaking the long average falls fast, to be ready for an aftershock.
            long_s = _RECOVERY_S if state.short < _RECOVERY_RATIO * state.long else _LONG_S
            state.long += (energy - state.long) * (
                1 / min(state.age_s * rate_hz + n + 1, long_s * rate_hz)
            )
            state.quiet_samples += 1
            # Far stronger motion triggers again even before the last has settled.
            if state.short > state.held:
                share = 1 if state.quiet_samples < _HOLD_S * rate_hz else 1 / rate_hz
                state.held += (state.short - state.held) * share
            is_leap = state.quiet_samples > rate_hz and state.short > _LEAP_RATIO * state.held
            if (state.is_armed or is_leap) and state.short > trigger_ratio * state.long:
                result.trigger, state.is_armed, state.quiet_samples = n, False, 0
                state.held = state.short
            elif state.short <= _REARM_RATIO * state.long and state.age_s >= _WARM_UP_S:
                state.is_armed = state.quiet_samples > _REARM_S * rate_hz
        result.displacement_um, result.peak_gal = _UM_PER_CM * np.sqrt(peak_cm2), np.sqrt(peak_gal2)
        result.vertical_gal = vertical_gal
        state.age_s += 1


@kernel
def copy_history(history: Floats, stations: Integers, newest: int, recent: Floats) -> None:
    """Into (stations, 3, samples), in time order from its start."""
    rate_hz = history.shape[3]
    for number in range(len(stations)):
        for age in range(HISTORY_S):
            second, first = history[stations[number], (newest + 1 + age) % HISTORY_S], age * rate_hz
            for row in range(3):
                source, target = second[row], recent[number, row, first : first + rate_hz]
                for n in range(rate_hz):
                    target[n] = source[n]

from collections import Counter

import numpy as np
import pytest
from pytest import approx

from eew import WarningSettings
from eew.stations.bank import Bank
from tests import shaking

ONSET_S = 20.37


def processed(gal, rate_hz=100, is_velocity=False):
    """What each second of one station gives, and what was counted."""
    counts = Counter()
    bank = Bank(1, rate_hz, WarningSettings(), counts)
    bank.backlog.has[:] = bank.has_units[:] = bank.is_oriented[:] = True
    bank.is_velocity[:] = is_velocity
    bank.backlog.put(0, slice(3), 0, gal, 0)
    return list(bank.advance(gal.shape[1] // rate_hz, lambda second: np.ones(1, bool))), counts


def quiet(length_s=30, rate_hz=100):
    time_s = np.maximum(np.arange(length_s * rate_hz) / rate_hz - ONSET_S, 0)
    return time_s, 2 + np.random.default_rng(0).normal(0, 0.002, (3, len(time_s)))


@pytest.mark.parametrize("rate_hz", [40, 100, 200])
def test_running_values_follow_the_definitions_over_a_minute(rate_hz):
    station = shaking.places([30], [20])
    gal = (
        shaking.accelerograms([shaking.Quake(10, 0, 0, 10, 6.0)], station, 120, rate_hz)[0].astype(
            float
        )
        - 3
    )
    seconds = processed(gal + 3, rate_hz)[0]
    running = np.array([second.intensity[0] for second in seconds])
    for end_s in (19, 24, 40, 70):
        window = np.pad(
            gal[:, max(end_s - 60, 0) * rate_hz : end_s * rate_hz], ((0, 0), (0, 10 * rate_hz))
        )
        assert running[end_s - 1] == approx(shaking.jma_intensity(window, rate_hz), abs=0.06)
    assert running[-1] < running[70] - 3
    assert max(s.displacement_um[0] for s in seconds) == approx(
        shaking.peak_displacement_um(gal, rate_hz), rel=0.02
    )
    from_velocity = processed(np.cumsum(gal, axis=1) / rate_hz, rate_hz, is_velocity=True)[0]
    assert from_velocity[60].intensity[0] == approx(running[60], abs=0.01)


@pytest.mark.parametrize(
    ("towards_deg", "sign", "growth_gal_s"), [(30, 1, 5), (200, -1, 50), (290, 1, 500)]
)
def test_time_distance_and_direction_from_the_start_of_p(towards_deg, sign, growth_gal_s):
    time_s, gal = quiet()
    away = -np.array([np.cos(np.radians(towards_deg)), np.sin(np.radians(towards_deg))])
    gal[0] += growth_gal_s * time_s * np.exp(-0.3 * time_s) * np.sin(2 * np.pi * 14 * time_s)
    gal += (
        sign
        * growth_gal_s
        * np.array([0.8, *(0.6 * away)])[:, None]
        * np.sin(3 * np.pi * time_s)
        * (1 - np.exp(-time_s)) ** 2
    )
    first = np.concatenate([second.measured for second in processed(gal)[0]])[0]
    assert first["time_s"] == approx(ONSET_S, abs=0.06)
    assert first["log_distance_km"] == approx(1.965 - 0.498 * np.log10(growth_gal_s), abs=0.2)
    assert first["back_azimuth_deg"] == approx(towards_deg, abs=2)


@pytest.mark.parametrize("fault", ["spike", "offset step", "one component only", "over range"])
def test_a_fault_gives_no_trigger_and_no_shaking(fault):
    time_s, gal = quiet(60)
    burst = np.random.default_rng(1).normal(size=gal.shape) * ((time_s > 0) & (time_s < 5))
    gal += {
        "spike": 900 * (np.arange(len(time_s)) == 2037),
        "offset step": 50 * (time_s > 0),
        "one component only": 200 * burst * [[1], [0], [0]],
        "over range": 9000 * burst,
    }[fault]
    seconds, counts = processed(gal)
    assert counts[f"triggers refused: {fault}"] >= 1
    assert sum(len(second.triggers) for second in seconds) == 0
    assert np.nanmax([second.intensity[0] for second in seconds]) < 0

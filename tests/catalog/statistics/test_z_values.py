from statistics import mean, variance

import numpy as np
import pandas as pd
import pytest

from catalog import MapNodes, Neighbours, ZValueSettings, decluster, z_series, z_values
from shingen_base import ShingenError
from tests.seismicity import START, catalog, distance_km

COUNTS = [5, 7, 6, 8, 4, 6, 1, 2, 0, 5, 7, 6]
DAILY = pd.DataFrame({"time": START + pd.to_timedelta(np.repeat(np.arange(12) + 0.5, COUNTS), "D")})


@pytest.mark.parametrize(
    ("method", "first", "second"),
    [
        ("as", COUNTS[:6], COUNTS[6:]),
        ("lta", COUNTS, COUNTS[6:9]),
        ("rest", COUNTS[:6] + COUNTS[9:], COUNTS[6:9]),
    ],
)
def test_z_of_counts_worked_out_separately(method, first, second):
    expected = (mean(first) - mean(second)) / np.sqrt(
        variance(first) / len(first) + variance(second) / len(second)
    )
    at = START + pd.Timedelta(days=6)
    settings = ZValueSettings(at=at, method=method, bin_days=1, window_days=3)
    assert z_values(DAILY, settings)["z"][0] == pytest.approx(expected)
    assert z_series(DAILY, settings).set_index("time")["z"][at] == pytest.approx(expected)
    assert expected > 0


def test_a_time_that_cannot_be_tested_is_refused():
    with pytest.raises(ShingenError, match="from about 2010-01-03 to 2010-01-11"):
        z_values(DAILY, ZValueSettings(at=START + pd.Timedelta(days=11), bin_days=1))


@pytest.mark.parametrize("method", ["lta", "rest"])
def test_a_quiescence_is_found_in_its_place_and_time(method):
    rng = np.random.default_rng(7)
    events, at = catalog(rng, 100_000), START + pd.Timedelta(days=2100)
    is_quiet = (distance_km(events, 135.5, 34.4) < 18) & events["time"].between(
        at, at + pd.Timedelta(days=364)
    )
    events = events[~is_quiet | (rng.random(len(events)) < 0.2)]
    settings = ZValueSettings(at=at, method=method)
    table = z_values(events, settings, MapNodes(neighbours=Neighbours(radius_km=15), spacing_km=5))
    away_km = distance_km(table, 135.5, 34.4)
    assert away_km[table["z"].idxmax()] < 8
    assert abs(table["z"][away_km > 40].median()) < 0.3
    series = z_series(events[distance_km(events, 135.5, 34.4) < 15], settings)
    assert abs(series["time"][series["z"].idxmax()] - at) <= pd.Timedelta(days=14)


def test_declustering_agrees_with_a_plain_loop():
    events = catalog(np.random.default_rng(8), 1500, days=400, lowest=2.0)
    days, claimed, mains = (
        (events["time"] - START).dt.total_seconds() / 86400,
        np.zeros(1500, bool),
        [],
    )
    for event in events.sort_values("magnitude", ascending=False, kind="stable").itertuples():
        if not claimed[event.Index]:
            mains.append(event.Index)
            is_near = distance_km(events, event.longitude, event.latitude) <= 10 ** (
                0.1238 * event.magnitude + 0.983
            )
            claimed |= is_near & (
                abs(days - days[event.Index]) <= 10 ** (0.5409 * event.magnitude - 0.547)
            )
    assert decluster(events).index.tolist() == sorted(mains)
    assert len(mains) < 1200

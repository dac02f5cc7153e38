"""Symmetries that hold whatever the model."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import ndimage

from locate import Locator
from tests.closed_form import Medium
from tests.velmodel.models import store_of, times_s, volume_of
from velmodel import TableSettings
from velmodel.tables.table import Sensor

MEDIUM = Medium(half_width_km=30)
FACTORED = TableSettings(solver="factored")


def rough_store(folder, seed, shift_deg=0.0):
    """The medium, with smooth random anomalies of some 5 %."""
    nodes = MEDIUM.model()
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(4, 23, 23)), (0, 2, 2))
    nodes[["vp_km_s", "vs_km_s"]] *= 1 + 0.05 * noise.reshape(-1, 1) / noise.std()
    folder.mkdir(exist_ok=True)
    shifted(nodes, shift_deg).to_csv(folder / "model.csv", index=False)
    return store_of(volume_of(folder / "model.csv", spacing_km=1), folder, FACTORED)


def shifted(table, by_deg):
    return table.assign(longitude=(table["longitude"] + by_deg + 180) % 360 - 180)


@pytest.mark.parametrize("seed", range(3))
def test_travel_times_are_reciprocal(tmp_path, seed):
    store = rough_store(tmp_path, seed)
    points = MEDIUM.events(np.random.default_rng(seed), 5, 45, (0, 20))
    places = points[["longitude", "latitude", "depth_km"]].to_numpy()
    p_s = np.array([times_s(store, Sensor("A", *place), *places.T)[0] for place in places])
    assert p_s.max() > 3
    assert p_s == approx(p_s.T, abs=0.02)


@pytest.mark.parametrize(("shift_deg", "shift_days"), [(0, -25_000.37), (44, 0), (-200.5, 9000)])
def test_locations_follow_a_shift_in_time_and_longitude(tmp_path, shift_deg, shift_days):
    rng = np.random.default_rng(0)
    stations, events = MEDIUM.stations(rng, 7, 50), MEDIUM.events(rng, 30, 25, (5, 15))
    picks, later = (
        MEDIUM.picks(rng, stations, events, 14, wild_share=0),
        pd.Timedelta(days=shift_days).round("us"),
    )
    here = Locator(stations, rough_store(tmp_path / "a", 0), jobs=1).locate(picks).origins
    moved = Locator(shifted(stations, shift_deg), rough_store(tmp_path / "b", 0, shift_deg), jobs=1)
    there = moved.locate(picks.assign(time=picks["time"] + later)).origins
    there = shifted(there, -shift_deg)
    for name, within in (("longitude", 1e-3), ("latitude", 1e-3), ("depth_km", 0.15)):
        assert np.median(np.abs(there[name] - here[name])) < within
    assert (there["time"] - later - here["time"]).abs().median() < pd.Timedelta("20ms")

"""Every event is located or rejected, every pick is accounted for, and order never matters."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from locate import LocateSettings, Locator
from velmodel import TableSettings, TableStore


@pytest.fixture
def store(folder):
    return TableStore(folder / "tables" / "m", folder / "models" / "m.nc")


@pytest.fixture
def picks(case):
    """One event, with exact P and S at every station."""
    rng = np.random.default_rng(0)
    return case.medium.picks(rng, case.stations, case.events[:1], 16, noise=0, wild_share=0)


def test_each_unused_pick_has_its_reason(case, store, picks):
    inside = {"latitude": 35.0, "longitude": 136.0, "elevation_m": 0.0}
    others = [
        {"station": "FAR", **inside, "longitude": 140.0},
        {"station": "DEEP", **inside, "elevation_m": np.nan},
        {"station": "SHUT", **inside, "end": pd.Timestamp("2001-01-01", tz="UTC")},
        {"station": "TWIN", **inside, "network": "AA"},
        {"station": "TWIN", **inside, "network": "BB", "latitude": 35.1},
    ]
    first = picks.iloc[0]
    changes = {
        "unknown station": {"station": "WHO"},
        "station outside the model": {"station": "FAR"},
        "station without elevation": {"station": "DEEP"},
        "station not operating": {"station": "SHUT"},
        "station in several networks": {"station": "TWIN"},
        "not a first arrival phase": {"phase": "PmP"},
        "zero weight": {"uncertainty_s": np.inf, "time": first["time"] - pd.Timedelta("1s")},
        "far in time from the event": {"time": first["time"] - pd.Timedelta("9h")},
        "duplicate or later arrival": {
            "phase": first["phase"] + "g",
            "time": first["time"] + pd.Timedelta("0.2s"),
        },
    }
    extra = pd.DataFrame([{**first, **change, "channel": why} for why, change in changes.items()])
    stations = pd.concat([case.stations, pd.DataFrame(others)])
    locator = Locator(stations, store, jobs=1)
    found = locator.locate(pd.concat([extra, picks]))
    assert len(found.arrivals) == len(picks) + len(extra)
    assert (found.arrivals["reason"] == found.arrivals["channel"]).all()
    assert ((found.arrivals["weight"] == 0) == (found.arrivals["reason"] != "")).all()
    clean = locator.locate(picks).origins
    assert found.origins["depth_km"][0] == pytest.approx(clean["depth_km"][0], abs=0.01)
    assert found.origins[["n_p", "n_s"]].values.tolist() == [[8, 8]]


def test_each_rejected_event_has_its_reason(case, store, picks):
    picks = picks.sort_values("station")
    mixed = pd.concat(
        [
            picks[:4].assign(event_id="two stations"),
            picks[::4].assign(event_id="three picks", station=["S00", "S02", "S04", "WHO"]),
            picks.assign(event_id="fine"),
        ]
    )
    found = Locator(case.stations, store).locate(mixed, [*mixed["event_id"].unique(), "silent"])
    assert found.origins["event_id"].tolist() == ["fine"]
    assert dict(found.rejected[["event_id", "reason"]].values) == {
        "two stations": "too few stations: 2 usable and 3 needed",
        "three picks": "too few picks: 3 usable and 4 needed (1 unknown station)",
        "silent": "no picks",
    }
    assert (found.arrivals.query("event_id != 'fine'")["reason"] != "").all()


def test_no_picks_at_all_give_empty_tables(case, store, picks):
    found = Locator(case.stations, store).locate(picks[:0])
    assert (len(found.origins), len(found.arrivals), len(found.rejected)) == (0, 0, 0)


def test_gap_distance_and_bearing_agree_with_proj(case, store, picks):
    found = Locator(case.stations, store).locate(picks)
    origin, arrivals = found.origins.iloc[0], found.arrivals.merge(case.stations, on="station")
    source = np.full(16, origin["longitude"]), np.full(16, origin["latitude"])
    bearing, _, metres = Geod(ellps="WGS84").inv(
        *source, arrivals["longitude"], arrivals["latitude"]
    )
    np.testing.assert_allclose(arrivals["distance_km"], metres / 1e3, atol=0.002)
    np.testing.assert_allclose(arrivals["station_azimuth_deg"], bearing % 360, atol=0.01)
    around = np.sort(bearing % 360)
    assert origin["gap_deg"] == pytest.approx(
        np.diff(around, append=around[0] + 360).max(), abs=0.02
    )
    assert origin["nearest_km"] == pytest.approx(metres.min() / 1e3, abs=0.002)


def test_picks_beyond_the_distance_limit_are_left_out(case, folder, store, picks):
    whole = Locator(case.stations, store).locate(picks)
    limit_km = float(np.median(whole.arrivals["distance_km"]))
    near = TableStore(folder / "near", store.volume_path, TableSettings(max_distance_km=limit_km))
    found = Locator(case.stations, near, jobs=1).locate(picks)
    too_far = found.arrivals["reason"] == "beyond the distance limit"
    assert too_far.tolist() == (whole.arrivals["distance_km"] > limit_km).tolist()
    assert found.origins["depth_km"][0] == pytest.approx(case.events["depth_km"][0], abs=0.3)


def test_results_do_not_depend_on_order_company_or_memory(case, store):
    together = Locator(case.stations, store).locate(case.picks).origins.set_index("event_id")
    cramped = TableStore(store.folder, store.volume_path, budget_bytes=450_000)
    shuffled = case.picks[: 14 * 40].sample(frac=1, random_state=0)
    apart = Locator(case.stations[::-1], cramped).locate(shuffled).origins.set_index("event_id")
    pd.testing.assert_frame_equal(apart.sort_index(), together[:40], check_exact=True)


def test_the_seed_changes_the_particles_but_not_the_answer(case, store):
    one, other = (
        Locator(case.stations, store, LocateSettings(seed=seed)).locate(case.picks).origins
        for seed in (0, 1)
    )
    assert not one["sigma_depth_km"].equals(other["sigma_depth_km"])
    assert np.median(abs(one["depth_km"] - other["depth_km"]) / one["sigma_depth_km"]) < 0.05

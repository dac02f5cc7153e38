import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import eew
from eew.intensity import published
from eew.prediction import Plum
from shingen_base import InputError, ShingenError
from tests import felt, shaking
from tests.commands import succeeds

COMPUTED = {"EA0": 5.154, "9CF": 5.742, "9D2": 4.683, "EED": 4.991}
COMPUTED |= {
    "AOM002": 2.248,
    "AOM003": 2.942,
    "AOM004": 2.199,
    "AOM005": 3.111,
    "AOM007": 2.614,
    "AOM008": 3.058,
}


def test_real_accelerograms_give_the_computed_intensities(real_data):
    files = [
        *real_data("jma-strong-motion").glob("*.csv"),
        real_data("knet-kiknet-records") / "us2000cnnl",
    ]
    found = {
        row["station"]: row for row in json.loads(succeeds("eew", "intensity", *files, "--json"))
    }
    assert {code: found[code]["intensity"] for code in COMPUTED} == approx(COMPUTED, abs=0.002)
    assert (found["EED"]["published"], found["9CF"]["class"]) == (4.9, "6-")
    assert found["9CF"]["start"] == "2016-04-14T12:26:20+00:00"
    assert found["AOM002"]["start"] == "2018-01-24T10:51:27+00:00"


@pytest.mark.parametrize(
    ("frequency_hz", "gain"), [(0.2, 0.5567), (1, 0.9964), (5, 0.4101), (20, 0.0565)]
)
def test_circular_motion_has_the_filters_gain(frequency_hz, gain):
    turn = 2 * np.pi * frequency_hz * np.arange(2000) / 100
    motion = 100 * np.array([np.sin(turn), np.cos(turn), 0 * turn + 7])
    assert eew.instrumental_intensity(motion, 100) == approx(
        2 * np.log10(100 * gain) + 0.94, abs=0.002
    )


def test_rounding_and_classes():
    assert published(np.array([4.494, 4.496, 0.449, 6.4951])).tolist() == [4.4, 4.5, 0.4, 6.5]
    assert [eew.intensity_class(value) for value in (-1, 4.494, 4.496, 5.0, 5.99, 6.0, 6.5)] == [
        "0",
        "4",
        "5-",
        "5+",
        "6-",
        "6+",
        "7",
    ]


def test_the_worked_example_of_a_source():
    assert eew.source_intensity(7.0, 10, np.hypot(50, 10)) == approx(4.47, abs=0.005)


def test_plum_reaches_30_km_through_the_site_terms():
    stations = shaking.places([0, 29.5, 60.5], [0, 0, 0]).assign(site_term=[0.5, 0, 0])
    sites = shaking.places([-29, 29.5, 200], [0, 0, 0], "T").assign(site_term=[0.2, 1.0, 0])
    assert Plum.of(sites, stations, 30)(np.array([4.0, 3.0, 6.0])) == approx(
        [3.7, 4.5, np.nan], nan_ok=True
    )
    assert Plum.of(stations, stations, 30, leaves_out_own=True)(
        np.array([4.0, 3.0, 6.0])
    ) == approx([3.5, 3.5, np.nan], nan_ok=True)


def test_site_terms_come_back_from_generated_earthquakes(tmp_path):
    rng, sites = np.random.default_rng(0), shaking.lattice((-60, 60), (-60, 60), 20)
    truth, parts = rng.normal(0.4, 0.4, len(sites)), []
    for number, surprise in enumerate([0.5, -0.5] * 10):
        quake = shaking.Quake(0, *rng.uniform(-60, 60, 2), 20, rng.uniform(5.5, 6.5))
        intensity = (
            quake.intensity(quake.distance_km(sites))
            + truth
            + surprise
            + rng.normal(0, 0.1, len(sites))
        )
        source = dict(
            zip(("longitude", "latitude"), quake.epicentre, strict=True),
            event_id=number,
            time="2020-01-01T00:00:00",
        )
        parts.append(
            sites[["station"]]
            .assign(**source, depth_km=20, magnitude=quake.magnitude, intensity=intensity)
            .sample(frac=0.7, random_state=number)
        )
    pd.concat(parts).to_csv(tmp_path / "felt.csv")
    sites.to_csv(tmp_path / "sites.csv")
    succeeds("eew", "terms", "felt.csv", "--sites", "sites.csv", "-o", "terms.csv", cwd=tmp_path)
    assert eew.read_sites(tmp_path / "terms.csv")["site_term"].to_numpy() == approx(truth, abs=0.15)


def test_sites_take_a_term_from_their_ground(tmp_path):
    (tmp_path / "a.csv").write_text(
        "site,lat,lon,avs30,site_term\nrock,35,139,600,\nsoft,35,139,150,\ngiven,35,139,150,0.1\n"
    )
    assert eew.read_sites(tmp_path / "a.csv")["site_term"].tolist() == approx(
        [0, 0.68, 0.1], abs=0.01
    )
    (tmp_path / "a.csv").write_text("site,lat,lon\nA,35,139\nA,36,139\n")
    with pytest.raises(InputError, match="line 3: the site A is listed twice"):
        eew.read_sites(tmp_path / "a.csv")


def test_final_intensities_of_three_large_earthquakes(real_data):
    shares = felt.shares_within_one_class(real_data("jma-intensity-database")).xs("all", level=1)
    assert shares["stations"].tolist() == [1322, 1950, 672]
    assert (shares["source"] > np.maximum(shares["no terms"], 0.94)).all()
    assert (shares[["PLUM", "hybrid"]] > 0.85).all(axis=None)


def test_a_masked_record_has_no_intensity():
    with pytest.raises(ShingenError, match="no gaps"):
        eew.instrumental_intensity(np.ma.masked_equal(np.eye(3, 200), 1), 100)


def test_jma_sites_without_a_place_are_left_out_with_a_warning(tmp_path, caplog):
    (tmp_path / "code_p.dat").write_text("1000000\tOne\t4310\t14119\n1000001\tTwo\t0\t0\n")
    assert eew.read_sites(tmp_path / "code_p.dat")["station"].tolist() == ["1000000"]
    assert "1000001" in caplog.text

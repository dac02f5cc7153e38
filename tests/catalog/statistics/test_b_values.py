import numpy as np
import pandas as pd
import pytest

from catalog import (
    BValueSettings,
    MapNodes,
    Neighbours,
    SectionNodes,
    TimeWindows,
    b_difference_p,
    b_values,
    read_seismicity,
)
from shingen_base import Line, ShingenError
from tests.seismicity import START, catalog, distance_km, incomplete, magnitudes


def single(values, **settings):
    return b_values(pd.DataFrame({"magnitude": values}), BValueSettings(**settings)).iloc[0]


def test_the_estimators_follow_their_formulas():
    values = magnitudes(np.random.default_rng(0), 500, 0.5)
    above = values[values >= 1.0]
    utsu = np.log10(np.e) / (above.mean() - 0.95)
    found = single(values, mc=1.0)
    assert (found["b"], found["n"], found["a"]) == pytest.approx(
        (utsu, len(above), np.log10(len(above)) + utsu)
    )
    assert found["b_sigma"] == pytest.approx(
        np.log(10) * utsu**2 * above.std(ddof=1) / np.sqrt(len(above))
    )
    assert single(values, mc=1.0, estimator="binned")["b"] == pytest.approx(
        10 * np.log10(1 + 0.1 / (above.mean() - 1))
    )
    rises = np.diff(above)[np.diff(above) > 0.15]
    positive = single(values, mc=1.0, estimator="positive", least_difference=0.2)
    assert (positive["b"], positive["n"]) == pytest.approx(
        (10 * np.log10(1 + 0.1 / (rises.mean() - 0.2)), len(rises))
    )


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("catalog_sed.csv", {"mc": "stability", "bin": 0.01}, (1.44, 427, 1.111)),
        ("derived_japan.quakes.csv", {"mc": 4.5}, (4.5, 13_724, 0.819)),
        ("derived_main2003JUL26.csv", {"mc": 2.5}, (2.5, 553, 0.813)),
    ],
)
def test_reference_answers(real_data, name, settings, expected):
    events = read_seismicity(real_data("bvalue-catalogs") / name)
    found = b_values(events, BValueSettings(**settings)).iloc[0]
    assert tuple(found[["mc", "n", "b"]]) == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize("method", ["gft", "maxc", "stability"])
def test_a_planted_mc_is_found(method):
    rng = np.random.default_rng(1)
    found = [
        b_values(
            incomplete(rng, catalog(rng, 50_000, lowest=0.5), 1.5), BValueSettings(mc=method)
        ).iloc[0]
        for _ in range(9)
    ]
    assert np.median([row["mc"] for row in found]) == pytest.approx(1.5, abs=0.11)
    assert np.median([row["b"] for row in found]) == pytest.approx(1, abs=0.1)


def test_the_r_function_and_aketagawa_agree_with_plain_loops():
    rng = np.random.default_rng(2)
    for _ in range(30):
        values = incomplete(rng, catalog(rng, 6000, lowest=0.5), rng.uniform(1, 1.6))[
            "magnitude"
        ].to_numpy()
        bins = np.arange(round(10 * values.min()), 150) / 10
        cumulative = np.array([(values >= m).sum() for m in bins])
        fits = []
        for first, mc in enumerate(bins[:20]):
            b = np.log10(np.e) / (values[values >= mc].mean() - mc + 0.05)
            predicted = np.round(cumulative[first] * 10 ** (-b * (bins[first:] - mc)))
            fits.append(
                100 - 100 * abs(cumulative[first:] - predicted).sum() / cumulative[first:].sum()
            )
        assert single(values, mc="gft")["mc"] == bins[np.argmax(np.array(fits) > 90)]
        used = slice(np.argmax(-np.diff(cumulative)), (cumulative >= 10).sum())
        x, y = bins[used], np.log10(cumulative[used])
        assert (
            single(values, mc="aketagawa")["mc"]
            == x[np.argmax(y > np.polyval(np.polyfit(x, y, 1), x))]
        )


def test_errors_and_the_test_of_a_difference_are_calibrated():
    rng = np.random.default_rng(3)
    events = catalog(rng, 400_000)
    settings = BValueSettings(mc=1.0, estimator="binned")
    small, large = (
        b_values(events.iloc[part], settings, TimeWindows(events=n, step_fraction=1))
        for part, n in ((slice(100_000), 100), (slice(100_000, None), 300))
    )
    assert np.mean(abs(large["b"] - 1) < large["b_sigma"]) == pytest.approx(0.68, abs=0.04)
    p = np.array(
        [
            b_difference_p(b, 100, other, 300)
            for b, other in zip(small["b"], large["b"], strict=True)
        ]
    )
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.02)
    assert b_difference_p(0.7, 300, 1.0, 300) < 1e-4


@pytest.mark.parametrize("west", [135, 179])
@pytest.mark.parametrize("neighbours", [Neighbours(radius_km=15), Neighbours(nearest=1500)])
def test_a_patch_of_low_b_is_found_in_its_place(west, neighbours):
    rng = np.random.default_rng(4)
    events = catalog(rng, 100_000, west=west)
    in_patch = distance_km(events, west + 1.4, 33.6) < 18
    events.loc[in_patch, "magnitude"] = magnitudes(rng, in_patch.sum(), b=0.7).clip(max=9)
    table = b_values(events, BValueSettings(), MapNodes(neighbours=neighbours, spacing_km=5))
    away_km = distance_km(table, west + 1.4, 33.6)
    assert away_km[table["b"].idxmin()] < 8
    assert table["b"][away_km > 40].median() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("estimator", ["aki-utsu", "positive"])
def test_a_node_has_the_events_that_geodesics_give_it(estimator):
    events = catalog(np.random.default_rng(5), 5000)
    settings = BValueSettings(mc=1.0, estimator=estimator, min_events=5)
    for neighbours in (
        Neighbours(radius_km=30),
        Neighbours(nearest=150),
        Neighbours(nearest=150, radius_km=20),
    ):
        for node in b_values(
            events, settings, MapNodes(neighbours=neighbours, spacing_km=60)
        ).itertuples():
            away_km = pd.Series(distance_km(events, node.longitude, node.latitude))
            own = away_km[away_km <= (neighbours.radius_km or np.inf)].nsmallest(
                neighbours.nearest or 5000
            )
            assert node.b == pytest.approx(b_values(events.loc[own.index], settings)["b"][0])


def test_a_section_and_a_series_show_where_and_when_b_is_low():
    rng = np.random.default_rng(6)
    events = catalog(rng, 100_000)
    is_low = (events["depth_km"] > 25) & (events["latitude"] > 34.5)
    events.loc[is_low, "magnitude"] = magnitudes(rng, is_low.sum(), b=0.7).clip(max=9)
    nodes = SectionNodes(
        line=Line(136, 33, 136, 35), width_km=100, neighbours=Neighbours(radius_km=6), spacing_km=4
    )
    table = b_values(events, BValueSettings(mc=1.0), nodes)
    assert table.query("depth_km > 31 and distance_km > 175")["b"].median() == pytest.approx(
        0.7, abs=0.05
    )
    assert table.query("depth_km < 19 or distance_km < 155")["b"].median() == pytest.approx(
        1, abs=0.03
    )
    change = START + pd.Timedelta(days=2000)
    events["magnitude"] = np.where(
        events["time"] > change, magnitudes(rng, 100_000, b=1.4), magnitudes(rng, 100_000)
    )
    series = b_values(
        events.sample(frac=1, random_state=1), BValueSettings(mc=1.0), TimeWindows(days=100)
    )
    assert series["b"][series["time"] < change].max() < 1.1
    assert series["b"][series["start"] > change].min() > 1.3


def test_a_blank_has_a_reason():
    assert single([2.0], mc=2.0)["reason"] == "fewer than 2 events"
    assert single([2.0] * 9, mc=2.0)["reason"] == "the magnitudes have no spread"
    assert single([1.0, 2.0, 3.0] * 5)["reason"] == "gft finds no Mc"
    assert np.isnan(single([1.0, 1.1, 1.2], mc=5.0)["b"])


def test_bins_that_do_not_fit_are_not_passed_in_silence(caplog):
    with pytest.raises(ShingenError, match="multiple of the magnitude bin"):
        BValueSettings(mc=1.44)
    single(magnitudes(np.random.default_rng(0), 500), mc=1.0, bin=0.01)
    assert "multiples of 0.1" in caplog.text

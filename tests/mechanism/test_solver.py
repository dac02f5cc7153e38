import numpy as np
import pandas as pd
import pytest

from mechanism import MechanismSettings, solve_mechanisms
from shingen_base import ShingenError
from tests.closed_form import Medium
from tests.double_couples import first_motions, kagan_deg, radiation, random_planes

MEDIUM = Medium()


def generate(seed, events, stations=36, flipped=0.05):
    rng = np.random.default_rng(seed)
    truth = MEDIUM.events(rng, events).join(random_planes(rng, events))
    return truth, first_motions(rng, MEDIUM, MEDIUM.stations(rng, stations), truth, flipped)


@pytest.mark.parametrize(("stations", "most_deg"), [(36, 11), (12, 30)])
def test_random_mechanisms_are_found_within_their_stated_uncertainty(stations, most_deg):
    truth, motions = generate(1, 2000, stations)
    found = solve_mechanisms(motions).mechanisms
    errors_deg = kagan_deg(found, truth)
    assert np.median(errors_deg) < most_deg
    assert np.mean(errors_deg <= found["uncertainty_deg"]) == pytest.approx(0.68, abs=0.07)
    assert np.mean(errors_deg <= found["uncertainty_95_deg"]) == pytest.approx(0.95, abs=0.025)
    is_vague = found["plane_uncertainty_deg"] > found["plane_uncertainty_deg"].median()
    assert np.median(errors_deg[is_vague]) > 1.2 * np.median(errors_deg[~is_vague])


def test_both_planes_misfit_and_radiation_follow_their_definitions():
    _, motions = generate(2, 50)
    found = solve_mechanisms(motions)
    solved = found.mechanisms
    other = solved[["strike2_deg", "dip2_deg", "rake2_deg"]].rename(
        columns=lambda name: name.replace("2", "")
    )
    assert kagan_deg(solved, other).max() < 0.01
    rows = found.first_motions.merge(solved, on="event_id")
    amplitude, _ = radiation(rows, rows["takeoff_deg"], rows["azimuth_deg"])
    np.testing.assert_allclose(rows["radiation"], amplitude, atol=1e-4)
    weight = np.sqrt(abs(amplitude)).reshape(50, 36)
    is_wrong = ((amplitude > 0) != (rows["polarity"] == "U")).to_numpy().reshape(50, 36)
    np.testing.assert_allclose(
        solved["misfit"], (weight * is_wrong).sum(1) / weight.sum(1), atol=1e-3
    )
    np.testing.assert_allclose(solved["distribution_ratio"], weight.mean(axis=1), atol=1e-3)


def test_amplitude_ratios_sharpen_a_sparse_solution():
    truth, motions = generate(3, 300, 12)
    ratios = motions["true_log_sp_ratio"] + np.random.default_rng(0).normal(0, 0.3, len(motions))
    without, with_ratios = (
        np.median(kagan_deg(solve_mechanisms(table).mechanisms, truth))
        for table in (motions, motions.assign(log_sp_ratio=ratios))
    )
    assert with_ratios < 0.6 * without


def test_a_low_weight_quiets_a_doubtful_polarity():
    truth, motions = generate(4, 200, flipped=0)
    is_guess = np.arange(len(motions)) % 2 == 0
    motions.loc[is_guess, "polarity"] = np.random.default_rng(0).choice(["U", "D"], is_guess.sum())
    plain, weighted = (
        np.median(kagan_deg(solve_mechanisms(table).mechanisms, truth))
        for table in (motions, motions.assign(polarity_weight=np.where(is_guess, 0.05, 1)))
    )
    assert weighted < 0.8 * plain


def test_other_modes_are_distinct_and_often_hold_the_truth():
    truth, motions = generate(5, 400, 9)
    found = solve_mechanisms(motions)
    others = found.other_modes
    preferred, true = (
        t.set_index("event_id").loc[others["event_id"]] for t in (found.mechanisms, truth)
    )
    assert found.mechanisms["n_modes"].sum() == 400 + len(others)
    assert (others["probability"].to_numpy() <= preferred["probability"].to_numpy()).all()
    assert np.median(kagan_deg(others, preferred)) > 45
    assert np.mean(kagan_deg(others, true) < kagan_deg(preferred, true)) > 0.2


def test_order_and_company_change_nothing():
    _, motions = generate(6, 30)
    together = solve_mechanisms(motions).mechanisms
    apart = solve_mechanisms(motions[: 36 * 10].sample(frac=1, random_state=0)).mechanisms
    pd.testing.assert_frame_equal(apart, together[:10], check_exact=True)


def test_too_few_polarities_get_a_reason():
    _, motions = generate(7, 1, 9)
    motions.loc[0, "takeoff_deg"], motions["polarity_weight"] = np.nan, [1, 0, *[1] * 7]
    found = solve_mechanisms(motions, MechanismSettings())
    assert found.mechanisms.empty
    assert found.rejected["reason"].tolist() == [
        "too few polarities: 7 usable and 8 needed (1 no take-off angle; 1 zero weight)"
    ]
    with pytest.raises(ShingenError, match="U, D"):
        solve_mechanisms(motions.assign(polarity="+"))


@pytest.mark.parametrize(
    ("name", "value"), [("takeoff_deg", 200), ("azimuth_deg", np.inf), ("log_sp_ratio", -np.inf)]
)
def test_an_impossible_reading_is_refused(name, value):
    reading = {"event_id": "a", "polarity": "U", "takeoff_deg": 100, "azimuth_deg": 0}
    with pytest.raises(ShingenError, match=f"{name} must be from"):
        solve_mechanisms(pd.DataFrame([reading | {name: value}] * 9))

"""One earthquake stays one, and of its size, whatever is wrong with the input."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from eew import EarlyWarning, Packet
from eew.source.tracking import Tracker
from tests import shaking
from tests.closed_form import START
from tests.shaking import ZERO_S, Quake, accelerograms, by_event, picks_of, replayed

STATIONS = shaking.lattice((-100, 100), (-100, 100), 25, seed=3)
FEW = shaking.lattice((-60, 60), (-60, 60), 25, seed=3)
STRONG = Quake(15, 5, 5, 10, 6.5)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def from_picks(network):
    def events(*tables):
        engine = EarlyWarning(network(STATIONS))
        engine.push_picks(pd.concat(tables))
        return by_event(engine.advance(ZERO_S + 90))

    return events


def later(picks, by_s):
    return picks.assign(time=picks["time"] + pd.Timedelta(seconds=by_s))


def s_picks(quake):
    r = quake.distance_km(STATIONS)
    time = START + pd.to_timedelta((1e6 * (quake.after_s + r / shaking.VS)).round(), "us")
    return STATIONS[["station"]].assign(
        phase="S", time=time, displacement_um=quake.displacements_um(r)[1]
    )


@pytest.mark.parametrize("after_s", [-3, 3, 14])
def test_an_s_amplitude_goes_to_its_own_earthquake(from_picks, rng, after_s):
    quakes = Quake(15, -40, 0, 10, 7), Quake(15 + after_s, 40, 0, 10, 4)
    events = from_picks(picks_of(quakes, STATIONS, rng), *map(s_picks, quakes))
    assert sorted(own[-1].magnitude for own in events) == approx([4, 7], abs=0.15)


@pytest.mark.parametrize(("phases", "lag_s"), [("PP", 0.3), (("Pn", "Pg"), 3), ("PP", 2)])
def test_two_p_picks_at_each_station(from_picks, rng, phases, lag_s):
    picks = picks_of([STRONG], STATIONS, rng)
    first, *others = from_picks(
        picks.assign(phase=phases[0]), later(picks, lag_s).assign(phase=phases[1])
    )
    assert first[-1].magnitude == approx(6.5, abs=0.2)
    assert all(
        (own[-1].status, own[-1].merged_into) == ("cancel", first[0].event_id) for own in others
    )


def test_two_noise_picks_among_silent_stations_are_cancelled(from_picks, rng):
    pair = picks_of([STRONG], STATIONS, rng)[:2]
    (reports,) = from_picks(pair)
    assert reports[-1].status == "cancel"
    assert len(reports) < 10


@pytest.mark.parametrize("seed", range(3))
def test_most_stations_are_absent_from_the_picks(from_picks, rng, seed):
    events = from_picks(picks_of([STRONG], STATIONS.sample(frac=1 / 3, random_state=seed), rng))
    (reports,) = (own for own in events if not own[-1].merged_into)
    assert (STRONG.miss_km(reports[-1]), reports[-1].depth_km) == approx((0, 10), abs=8)


def test_picks_beside_seismograms(network, rng):
    gal = accelerograms([STRONG], FEW, 45)
    engines = [EarlyWarning(network(FEW)) for _ in range(3)]
    engines[1].push_picks(picks_of([STRONG], FEW, rng))
    engines[2].push_picks(later(picks_of([STRONG], FEW, rng), 3000))
    alone, with_picks, with_later_picks = (replayed(e, gal[::2], FEW[::2]) for e in engines)
    assert with_later_picks == alone
    (reports,) = by_event(with_picks)
    assert (reports[-1].n_stations, reports[-1].magnitude) == (len(FEW), approx(6.5, abs=0.2))


@pytest.mark.parametrize("rows", [[1], [1, 2]])
def test_a_step_on_the_horizontals_is_refused(network, rows):
    small = Quake(15, 5, 5, 10, 4.5)
    gal, engine = accelerograms([small], FEW, 50), EarlyWarning(network(FEW))
    for station in np.argsort(small.distance_km(FEW))[:2]:
        gal[station, rows, 2350:] += 300
    assert {report.status for report in replayed(engine, gal, FEW)} == {"forecast"}
    assert engine.counts["triggers refused: offset step"] == 2


@pytest.mark.parametrize(("first", "count"), [(2050, 1), (2000, 100), (2200, 100), (1600, 100)])
def test_a_gap_during_shaking_does_not_inflate_the_magnitude(network, first, count):
    quake = Quake(15, 5, 5, 10, 5.5)
    gal = accelerograms([quake], FEW, 60)
    gal[np.argsort(quake.distance_km(FEW))[:5], :, first : first + count] = np.nan
    (reports,) = by_event(replayed(EarlyWarning(network(FEW)), gal, FEW))
    assert max(report.magnitude or 0 for report in reports) < 5.9
    assert reports[-1].magnitude == approx(5.5, abs=0.2)


def test_a_packet_of_many_minutes(network):
    engine = EarlyWarning(network(FEW))
    engine.advance(ZERO_S)
    for code, gal in zip(
        FEW["station"], accelerograms([Quake(320, 5, 5, 10, 6.5)], FEW, 350), strict=True
    ):
        engine.push(Packet(code, ZERO_S, 100, gal, "gal"))
    assert engine.advance(ZERO_S + 350)[-1].status == "warning"


def test_a_stuck_station_is_not_confirmed_from_afar(network):
    engine, values = EarlyWarning(network(FEW)), {"K012": 6.5, "K000": 2.6}
    for second in range(20):
        now = FEW[["station"]].assign(time=START + pd.Timedelta(seconds=second))
        engine.push_intensities(
            now.assign(intensity=[values.get(c, -1) if second > 5 else -1 for c in FEW["station"]])
        )
    assert {report.status for report in engine.advance(ZERO_S + 30)} == {"forecast"}


def test_masked_samples_are_a_gap(network):
    gal = accelerograms([Quake(15, 5, 5, 10, 5.5)], FEW, 35)
    gal[:5, :, 500:600] = np.nan
    masked = np.ma.array(np.nan_to_num(gal, nan=1e4), mask=np.isnan(gal))
    engines = [EarlyWarning(network(FEW)) for _ in range(2)]
    reports = [replayed(e, given, FEW) for e, given in zip(engines, (gal, masked), strict=True)]
    assert reports[0] == reports[1]
    assert engines[0].counts == engines[1].counts


@pytest.mark.parametrize(("lost", "seconds"), [(np.s_[550:650], 2), (np.s_[500:], 5)])
def test_seconds_that_lack_a_component_are_counted(network, rng, lost, seconds):
    engine, gal = EarlyWarning(network(FEW)), rng.normal(0, 0.01, (3, 1000))
    gal[2, lost] = np.nan
    engine.push(Packet("K000", ZERO_S, 100, gal, "gal"))
    engine.advance(ZERO_S + 60)
    assert engine.counts["seconds with too many samples missing"] == seconds


def test_a_cancellation_names_the_event_that_survives_two_merges(network, rng, monkeypatch):
    engine = EarlyWarning(network(STATIONS))
    quakes = [Quake(15, east, north, 10, 5) for east, north in ((-80, -80), (80, 80), (80, -80))]
    engine.push_picks(picks_of(quakes, STATIONS, rng, reach_km=60))
    running = {report.event_id for report in engine.advance(ZERO_S + 26)[-3:]}
    assert len(running) == 3

    def is_same(tracker, old, young):
        return tracker.events.index(young) - tracker.events.index(old) == 1

    monkeypatch.setattr(Tracker, "_is_same", is_same)
    *cancelled, survivor = engine.advance(ZERO_S + 27)
    assert [report.merged_into for report in cancelled] == [survivor.event_id] * 2

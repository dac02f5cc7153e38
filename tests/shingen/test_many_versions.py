"""Terms, magnitudes, comparisons and archives, through the project."""

import json
import zipfile

import numpy as np
import obspy
import pandas as pd
import pytest
from pyproj import Geod

import shingen
from shingen_base import InputError, ShingenError
from tests.closed_form import position_km
from tests.commands import succeeds
from tests.records import converted_record


def imported(project, kind, table):
    table.to_csv(project.folder / f"{kind}.csv", index=False)
    shingen.import_file(project, kind, project.folder / f"{kind}.csv")


def assert_same(one, other, tags=("m", "m")):
    for what in ("origins", "arrivals", "rejected", "station_terms"):
        tables = (
            shingen.read_catalog(p, tag, what) for p, tag in zip((one, other), tags, strict=True)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_terms_are_stored_and_applied_to_later_events(case, project):
    (project.folder / "given.csv").write_text("station,phase,correction_s\nS01,P,0.25\n")
    options = ("--station-terms", "source", "--corrections", project.folder / "given.csv")
    succeeds("-C", project.folder, "relocate", "m", *options)
    terms = shingen.read_catalog(project, "m", "station_terms")
    assert set(terms["kind"]) == {"imported", "static", "source"}
    total_s = terms.query("kind != 'source' and phase == 'P'").groupby("station")["term_s"].sum()
    assert total_s.std() < 0.06  # The estimate undoes a correction that the data do not bear out.

    imported(project, "picks", case.picks[:14].assign(event_id="again"))
    assert shingen.relocate(project, "m").located == 1
    assert shingen.read_catalog(project, "m", "station_terms").equals(terms)
    arrivals = shingen.read_catalog(project, "m", "arrivals").set_index("event_id")["correction_s"]
    np.testing.assert_allclose(arrivals["again"], arrivals["e0000000"], atol=0.002)
    assert arrivals["again"].abs().max() > 0.005
    with pytest.raises(ShingenError, match="kind was source"):
        shingen.relocate(project, "m", station_terms="none")
    (project.folder / "given.csv").write_text("station,phase,correction_s\nS01,P,0.3\n")
    with pytest.raises(ShingenError, match="corrections"):
        shingen.relocate(project, "m", corrections=project.folder / "given.csv")


def test_delays_measured_from_records_become_sediment_corrections(case, project):
    shingen.relocate(project, "m")
    rng, station, stream = np.random.default_rng(0), case.stations.iloc[2], obspy.Stream()
    for pick in (
        case.picks.query("station == 'S02' and phase == 'P'")
        .merge(case.events, on="event_id")
        .itertuples()
    ):
        back_deg = Geod(ellps="WGS84").inv(
            station.longitude, station.latitude, pick.longitude, pick.latitude
        )[0]
        for name, data in zip("Z12", converted_record(rng, 0.9, back_deg - 40), strict=True):
            header = {
                "station": "S02",
                "channel": f"HH{name}",
                "sampling_rate": 100,
                "starttime": pick.time_x.timestamp() - 3,
            }
            stream += obspy.Trace(data.astype(np.float32), header)
    (project.folder / "records").mkdir()
    stream.write(project.folder / "records" / "S02.mseed", "MSEED")
    succeeds(
        "-C",
        project.folder,
        "delays",
        "m",
        project.folder / "records",
        "-o",
        project.folder / "ps.csv",
    )
    assert pd.read_csv(project.folder / "ps.csv")["ps_p_s"].tolist() == [
        pytest.approx(0.9, abs=0.02)
    ]
    shingen.relocate(project, "mud", model="m", ps_delays=project.folder / "ps.csv")
    rock_km_s = case.medium.velocity_km_s(position_km(case.stations)[2], ["P", "S"])
    expected_s = 0.9 * 1.8 / 2 * (1 / np.array([1.8, 0.6]) - 1 / rock_km_s)
    np.testing.assert_allclose(
        shingen.read_catalog(project, "mud", "station_terms")["term_s"], expected_s, atol=0.04
    )


def test_magnitudes_from_amplitudes(case, folder):
    (folder / "beta.csv").write_text(
        "distance_km,depth_km,beta\n0,0,1\n100,0,3\n0,50,1.5\n100,50,3.5\n"
    )
    (folder / "shingen.toml").write_text(
        '[magnitudes]\njma_velocity_table = "beta.csv"\njma_velocity_constants = { "*" = 0.4 }\n'
    )
    event = case.events[:1]
    picks = case.medium.picks(
        np.random.default_rng(0), case.stations, event, 16, noise=0, wild_share=0
    )
    at = case.stations.set_index("station").loc[picks["station"]]
    straight_km = np.linalg.norm(position_km(at) - position_km(event), axis=1)
    epicentre = np.repeat(event[["longitude", "latitude"]].to_numpy().T, 16, axis=1)
    across_km = Geod(ellps="WGS84").inv(*epicentre, at["longitude"], at["latitude"])[2] / 1e3
    weaker = np.where(picks["phase"] == "P", 0.2, 1)
    picks["amplitude_m_s"] = weaker * 10 ** (0.85 * 2.5 - 2.5 - 1.73 * np.log10(straight_km)) / 100
    picks["displacement_um"] = weaker * 10 ** (3.1 + 0.83 - 1.73 * np.log10(across_km))
    beta = 1 + across_km / 50 + event["depth_km"][0] / 100
    jma = np.median((np.log10(picks["amplitude_m_s"] / 1e-5) / 0.85 + beta + 0.4)[weaker == 1])
    with shingen.Project(folder) as project:
        imported(
            project, "picks", pd.concat([picks.assign(event_id=name) for name in ("new", "listed")])
        )
        imported(
            project, "events", event.assign(event_id="listed", magnitude=-1.3, magnitude_type="v")
        )
        shingen.relocate(project, "m")
        origins = shingen.read_catalog(project, "m").set_index("event_id")
    computed = origins.loc[
        "listed", ["magnitude_watanabe", "magnitude_tsuboi", "magnitude_jma_velocity"]
    ]
    assert computed.tolist() == pytest.approx([2.5, 3.1, jma], abs=0.015)
    assert origins.loc["listed", ["magnitude", "magnitude_type"]].tolist() == [-1.3, "v"]
    assert origins.loc["new", ["magnitude", "magnitude_type"]].tolist() == [
        pytest.approx(jma, abs=0.015),
        "jma_velocity",
    ]


def test_compare_measures_shifts_and_prefers_the_true_model(case, project):
    (project.folder / "flat.csv").write_text("depth_km,vp_km_s,vs_km_s\n0,5.6,3.2\n")
    shingen.build_model(project, "flat", project.folder / "flat.csv", spacing_km=2)
    for tag in ("m", "flat"):
        shingen.relocate(project, tag, jobs=1)
    outputs = ("-o", project.folder / "shifts.csv", "-o", project.folder / "shifts.svg")
    summary = json.loads(
        succeeds("-C", project.folder, "catalog", "compare", "flat", "m", "--json", *outputs)
    )
    assert summary["cross_validation"]["better"] == "m"
    assert "Picks left out" in (project.folder / "shifts.svg").read_text()
    rows = pd.read_csv(project.folder / "shifts.csv")
    bearing, _, metres = Geod(ellps="WGS84").inv(
        *(rows[f"{c}_{s}"] for s in "ab" for c in ("longitude", "latitude"))
    )
    np.testing.assert_allclose(
        rows["shift_east_km"], metres * np.sin(np.radians(bearing)) / 1e3, atol=0.01
    )
    np.testing.assert_allclose(
        rows["shift_north_km"], metres * np.cos(np.radians(bearing)) / 1e3, atol=0.01
    )

    same = shingen.compare_catalogs(project, "m", "m")
    assert (same.better, same.ranking.difference_s) == (None, 0)
    fitted_s = shingen.read_catalog(project, "m", "arrivals")["residual_s"].abs().median()
    assert 1.2 * fitted_s < same.left_out["residual_a_s"].abs().median() < 3 * fitted_s
    assert "left-out" in succeeds("-C", project.folder, "catalog", "compare", "input", "m")


def test_every_export_format_is_reached_by_its_ending(case, project):
    shingen.relocate(project, "m")
    for name, what in (("a.xml", "origins"), ("a.parquet", "arrivals"), ("s.csv", "stations")):
        succeeds(
            "-C",
            project.folder,
            "catalog",
            "export",
            "m",
            "--what",
            what,
            "-o",
            project.folder / name,
        )
    origins = shingen.read_catalog(project, "m")
    depths_m = [
        event.preferred_origin().depth for event in obspy.read_events(project.folder / "a.xml")
    ]
    np.testing.assert_allclose(depths_m, origins["depth_km"] * 1e3, atol=1)
    assert len(pd.read_parquet(project.folder / "a.parquet")) == len(case.picks)
    assert (
        pd.read_csv(project.folder / "s.csv")["station"].tolist()
        == case.stations["station"].tolist()
    )


def test_an_archive_restores_whole_into_another_server(case, project, tmp_path):
    shingen.relocate(project, "m", station_terms="static")
    succeeds("-C", project.folder, "catalog", "archive", "m", "-o", tmp_path / "m.zip")
    with shingen.Project.create(tmp_path / "other") as other:
        succeeds("-C", other.folder, "catalog", "restore", tmp_path / "m.zip")
        assert_same(project, other)
        assert shingen.list_catalogs(other) == shingen.list_catalogs(project)[1:]
        with pytest.raises(ShingenError, match="--as"):
            shingen.restore_catalog(other, tmp_path / "m.zip")
        for kind in ("stations", "events", "picks"):
            shingen.import_file(other, kind, case.folder / f"{kind}.csv")
        assert shingen.relocate(other, "m", jobs=1).located == 120
        assert_same(project, other)


def test_drop_leaves_the_rest_alone_and_restore_undoes_it(project, tmp_path):
    for tag in ("m", "twin"):
        shingen.relocate(project, tag, model="m")
    shingen.archive_catalog(project, "m", tmp_path / "m.zip")
    shingen.drop_catalog(project, "m")
    assert [(c["tag"], c["located"]) for c in shingen.list_catalogs(project)] == [
        ("input", 120),
        ("twin", 120),
    ]
    assert shingen.restore_catalog(project, tmp_path / "m.zip", "back") == "back"
    assert_same(project, project, ("back", "twin"))
    assert shingen.relocate(project, "back").located == 0


@pytest.mark.parametrize("damage", ["cut", "edited", "missing", "tag"])
def test_a_damaged_archive_restores_nothing(project, tmp_path, damage):
    shingen.relocate(project, "m")
    path = tmp_path / "m.zip"
    shingen.archive_catalog(project, "m", path)
    shingen.drop_catalog(project, "m")
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if damage == "edited":
        members["origins.csv"] = members["origins.csv"].replace(b",35.", b",36.", 1)
    elif damage == "missing":
        del members["arrivals.csv"]
    elif damage == "tag":
        members["manifest.json"] = members["manifest.json"].replace(b'"m"', b'"../m; DROP"')
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    if damage == "cut":
        path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ShingenError if damage == "tag" else InputError):
        shingen.restore_catalog(project, path)
    assert [entry["tag"] for entry in shingen.list_catalogs(project)] == ["input"]

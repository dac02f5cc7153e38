"""A layered model through the commands: checks, and no hypocentre in the sea."""

import hashlib
import json

import netCDF4
import numpy as np
import pandas as pd
import pytest

import shingen
from shingen_base import ShingenError
from tests.closed_form import START, centred_km
from tests.commands import fails, succeeds
from tests.velmodel.models import CRUST, write_grid, write_jivsm
from velmodel.checks.gravity import gravity_mgal

REGION = (135.0, 135.6, 33.0, 33.5)
GRID = {"depth_km": (0, 40), "spacing_km": 2}


def moho_km(longitude, latitude):
    return 24 + 6 * np.exp(-((longitude - 135.2) ** 2 + (latitude - 33.3) ** 2) / 0.08**2)


@pytest.fixture
def layered(tmp_path):
    write_jivsm(tmp_path / "JIVSMwest_V1R.dat", CRUST | {1: 3.0, 14: 3.2, 17: moho_km}, REGION)
    (tmp_path / "recipe.toml").write_text('[[model]]\nfiles = ["JIVSMwest_V1R.dat"]\n')
    with shingen.Project.create(tmp_path) as project:
        shingen.build_model(project, "m", tmp_path / "recipe.toml", **GRID)
        yield project


def statuses(project, **arguments):
    return {f.check: f.status for f in shingen.check_model(project, "m", **arguments)}


def edit(project, name, change):
    with netCDF4.Dataset(project.model_path("m"), "a") as volume:
        volume[name][:] = change(volume[name][:])


def import_stations(project, places, elevation_m):
    stations = pd.DataFrame(places, columns=["longitude", "latitude"]).assign(
        elevation_m=elevation_m
    )
    stations.rename_axis("station").to_csv(project.folder / "stations.csv")
    shingen.import_file(project, "stations", project.folder / "stations.csv")


def test_a_sound_volume_passes_and_records_its_recipe(layered):
    findings = json.loads(succeeds("-C", layered.folder, "model", "check", "m", "--json"))
    assert [f["check"] for f in findings if f["status"] != "ok"] == ["thin_layers"]
    with netCDF4.Dataset(layered.model_path("m")) as volume:
        recipe, data = json.loads(volume.shingen_provenance)["inputs"]
    assert recipe["recipe"] == (layered.folder / "recipe.toml").read_text()
    assert (
        data["sha256"] == hashlib.sha256((layered.folder / data["name"]).read_bytes()).hexdigest()
    )


@pytest.mark.parametrize(
    ("name", "change", "check"),
    [
        ("vp", lambda v: v * 1000, "ranges"),
        ("density", lambda v: v * 1000, "ranges"),
        ("vs", lambda v: v * 1.7, "vp_over_vs"),
        ("vp", lambda v: v[::-1], "depth_trend"),
        ("vp", lambda v: v * 1.05, "vertical_time_p"),
        ("vs", lambda v: v[:, :, ::-1], "vertical_time_s"),
        ("vp", lambda v: np.where(v > 7, np.nan, v), "gaps"),
    ],
)
def test_a_spoilt_volume_fails(layered, name, change, check):
    edit(layered, name, change)
    assert statuses(layered)[check] == "failed"


def test_a_failed_check_is_a_failed_command(layered):
    edit(layered, "vp", lambda v: v * 1000)
    assert "unit" in fails("-C", layered.folder, "model", "check", "m")
    edit(layered, "depth", np.negative)
    assert "depth" in fails("-C", layered.folder, "model", "check", "m")


def test_a_changed_source_is_not_compared(layered):
    write_jivsm(layered.folder / "JIVSMwest_V1R.dat", CRUST, REGION)
    assert statuses(layered)["source"] == "skipped"


@pytest.mark.parametrize(
    ("places", "elevation_m", "check"),
    [([(135.1, -33.2)], -3000, "stations"), ([(135.1, 33.2)], 3000, "ground")],
)
def test_stations_betray_a_wrong_sign(layered, places, elevation_m, check):
    import_stations(layered, places, elevation_m)
    assert statuses(layered)[check] == "failed"


def test_another_volume_betrays_a_mirrored_one(layered):
    shingen.build_model(layered, "other", layered.folder / "recipe.toml", **GRID)
    edit(layered, "vp", lambda v: v * 1.02)
    (*_, finding) = shingen.check_model(layered, "m", against="other")
    assert (finding.status, finding.figures["mean_vp_percent"]) == (
        "ok",
        pytest.approx(2, abs=0.01),
    )
    edit(layered, "vp", lambda v: v[:, :, ::-1])
    (*_, finding) = shingen.check_model(layered, "m", against="other")
    assert (finding.status, "east and west" in finding.message) == ("failed", True)


def test_measured_vs_profiles(layered):
    path = layered.folder / "vs.csv"
    path.write_text(
        "site,longitude,latitude,depth_km,vs_km_s\nA,135.5,33.1,10,3.0\nA,135.5,33.1,36,4.21875\n"
    )
    (*_, finding) = shingen.check_model(layered, "m", vs_profiles=path)
    assert finding.figures["median_percent"] == pytest.approx(100 * (3.2 / 3 - 1), abs=0.01)


def test_gravity_of_a_step_in_the_sea_floor_is_that_of_a_slab(tmp_path):
    path = write_jivsm(
        tmp_path / "JIVSMwest_V1R.dat",
        CRUST | {14: lambda x, y: 1.0 + 2 * (x > 136)},
        (135, 137, 33, 33.3),
    )
    with shingen.Project.create(tmp_path) as project:
        volume = shingen.build_model(project, "m", path, **GRID)
    places = np.array([135.05, 136.95]), np.full(2, 33.15)
    slab_mgal = 41.94 * 2  # 2 pi G, for 2 km and 1 g/cm³.
    assert -np.diff(gravity_mgal(volume, *places, "free-air")) == pytest.approx(
        slab_mgal * 1.62, rel=0.02
    )
    assert np.diff(gravity_mgal(volume, *places, "bouguer")) == pytest.approx(
        slab_mgal * 0.02, abs=0.1
    )


@pytest.mark.parametrize(("factor", "status"), [(1, "ok"), (-1, "failed"), (1e-5, "failed")])
def test_gravity_against_a_sum_of_point_masses(layered, factor, status):
    longitude, latitude = (
        a.ravel() for a in np.meshgrid(np.linspace(135, 135.6, 61), np.linspace(33, 33.5, 51))
    )
    root_km = moho_km(longitude, latitude) - 24
    masses_km = centred_km(longitude, latitude, 24 + root_km / 2)

    def observed_mgal(x, y):
        distance_km = np.linalg.norm(centred_km(x, y, 0.0)[..., None, :] - masses_km, axis=-1)
        return (
            factor
            * 6.674
            * (-0.4 * root_km * 0.932 * 1.109 * (24 + root_km / 2) / distance_km**3).sum(-1)
        )

    path = write_grid(layered.folder / "gravity.nc", observed_mgal, REGION, 21)
    (*_, finding) = shingen.check_model(layered, "m", free_air=path)
    assert finding.status == status
    if status == "ok":
        assert finding.figures["misfit_rms_mgal"] < 0.15 * finding.figures["observed_rms_mgal"]


def test_no_hypocentre_or_sample_lies_in_the_water(layered):
    places = np.random.default_rng(0).uniform((135.1, 33.1), (135.5, 33.4), (6, 2))
    import_stations(layered, places, -3000)
    # The tables' own times from a point in the sea would fit there exactly.
    point = pd.DataFrame(
        [{"event_id": "a", "longitude": 135.3, "latitude": 33.25, "depth_km": 2.6}]
    )
    picks = shingen.query_tables(layered, "m", point, jobs=1)
    picks["time"] = START + pd.to_timedelta(picks["travel_time_s"], "s")
    picks.to_csv(layered.folder / "picks.csv")
    shingen.import_file(layered, "picks", layered.folder / "picks.csv")
    shingen.relocate(layered, "m", jobs=1)
    depths_km = shingen.sample_posteriors(layered, "m")["depth_km"]
    origin = shingen.read_catalog(layered, "m").iloc[0]
    assert (origin["depth_km"], origin["flags"]) == (pytest.approx(3), "at_top")
    assert 3 <= depths_km.min() < 3.5


def test_tables_too_large_for_the_disk_are_refused_before_any_work(layered, monkeypatch):
    import_stations(layered, [(135.1, 33.2)], -3000)
    monkeypatch.setattr("velmodel.tables.cost.free_disk_bytes", lambda folder: 1000)
    with pytest.raises(ShingenError, match="disk"):
        shingen.build_tables(layered, "m")
    assert not list(layered.tables_folder("m").glob("*.nc"))

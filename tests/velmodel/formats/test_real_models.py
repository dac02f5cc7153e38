"""Each published model, against its own rows or against something that was made without us."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from shingen_base import Region
from tests.velmodel.formats.probing import at, refusal, written
from velmodel import grid_model, plan_grid, read_model

PARKFIELD = {"origin_longitude": -120.504667, "origin_latitude": 35.96}


def grids(model, spacing_km):
    region = None if model.region else Region(135, 136, 34, 35)
    return grid_model(model, plan_grid(model, region, spacing_km=spacing_km)).material


@pytest.mark.parametrize(
    ("name", "depth_km", "vp", "vs"),
    [
        ("amatrice-2016-picks/itvel.nd", 3, 5.925, 3.1),
        ("alpine-fault-2013/STATION0.HYP", 34, 6, 6 / 1.7),
        ("hengill-2018-continuous/velocity_model/local.txt", 2.8, 5.03, 2.83),
        ("toc2me-polarity/skhash/vz.north", 42.5, 7.725, np.nan),
        ("hash-northridge/vz.kds_orig", 0.5, 3.75, np.nan),
    ],
)
def test_profiles(real_data, name, depth_km, vp, vs):
    model = read_model(real_data(name))
    assert np.ravel(at(model, depth_km=depth_km)[:2]) == pytest.approx([vp, vs], nan_ok=True)
    assert grids(model, 5).vs_km_s.min() > 1


@pytest.mark.parametrize("name", ["lhm_jma.dat", "jma2001.layers"])
def test_built_in_jma2001_matches_the_full_tables(real_data, name):
    depth_km = np.arange(0, 700, 0.5)
    full = at(read_model(real_data("japan-reference") / name), depth_km=depth_km)
    assert at(read_model("jma2001"), depth_km=depth_km).vp_km_s == pytest.approx(full[0], abs=0.017)


@pytest.mark.parametrize(
    ("name", "parameters", "resampled"),
    [
        (
            ["parkfield/zeng2016_vptable.txt", "parkfield/zeng2016_vstable.txt"],
            {"columns": "x_km,y_km,depth_km,latitude,longitude,velocity_km_s"},
            "parkfield/plain/model.csv",
        ),
        (["socal-sanjacinto/SJFZ_Fangetal2016_VpandVs.csv.gz"], {}, None),
    ],
)
def test_node_tables(real_data, name, parameters, resampled):
    model = read_model([real_data(n) for n in name], None, parameters)
    # North of this, a corner of the resampled Parkfield table lies outside the rotated original.
    rows = pd.read_csv(real_data(resampled or name[0])).query("latitude < 36.23")
    rows = rows.sample(500, random_state=0)
    found = at(model, rows["longitude"], rows["latitude"], rows.filter(like="depth").squeeze())
    assert np.transpose(found[:2]) == pytest.approx(
        rows.filter(regex="(?i)^v[ps]").values, abs=3e-3
    )
    assert grids(model, 4).vs_km_s.min() > 0.8


def test_the_short_distance_conversion_gives_zengs_own_positions(real_data):
    path = real_data("parkfield/zeng2016_vptable.txt")
    place = PARKFIELD | {"x_azimuth_deg": 50, "y_azimuth_deg": 320}
    model = read_model(path, None, place | {"columns": "x_km,y_km,depth_km,skip,skip,vp"})
    x_km, y_km, _, latitude, longitude, _ = np.loadtxt(path).T
    assert np.array(model.mesh.frame.to_km(longitude, latitude)) == pytest.approx(
        np.array([x_km, y_km]), abs=0.01
    )


@pytest.mark.parametrize(("name", "x_deg", "y_deg"), [("P", 49.2, 319.2), ("PS", 47.2, 137.2)])
def test_parkfield_models_are_most_like_zengs_the_right_way_round(real_data, name, x_deg, y_deg):
    folder = real_data("parkfield")
    rows = pd.read_csv(folder / "plain/model.csv").query(
        "-120.65 < longitude < -120.35 and 35.85 < latitude < 36.1 and 2 <= depth_km <= 9"
    )
    misfits = []
    for x_turn, y_turn in ((180, 180), (0, 180), (180, 0), (0, 0)):
        azimuths = {"x_azimuth_deg": x_deg + x_turn, "y_azimuth_deg": y_deg + y_turn}
        model = read_model(folder / f"pkf3D_{name}.vel", None, PARKFIELD | azimuths)
        found = at(model, rows["longitude"], rows["latitude"], rows["depth_km"])
        misfits.append(np.std(found.vp_km_s - rows["vp_km_s"]))
    assert np.argmin(misfits) == 3
    assert model.depth_range_km == (0, 26)
    assert grids(model, 4).vp_km_s.min() > 1.5


def test_new_zealand_has_its_wedge_and_slab_in_place(real_data):
    paths = [real_data("nz-model-only") / f"donna_nz3d_2.2_{phase}.inp" for phase in "PS"]
    place = {"origin_longitude": 172.9037, "origin_latitude": -41.7638}
    place |= {"x_azimuth_deg": 130, "y_azimuth_deg": 220, "projection": "transverse-mercator"}
    model = read_model(paths, None, place)
    # The Hikurangi accretionary wedge; then the mantle wedge and the slab beneath Taupo.
    vp, vs, _ = at(model, [177.8, 176.1, 176.1], [-39.5, -38.6, -38.6], [3, 65, 130])
    assert (vp[0] < 3.5, vp[1] < 8, vp[2] > 8.6) == (True, True, True)
    assert vp / vs == pytest.approx(1.8, abs=0.2)
    assert grids(model, 25).vp_km_s.max() == pytest.approx(10.6)


def test_zhao(real_data, tmp_path):
    folder = real_data("japan-jma-zhao")
    model = read_model(folder / "m3d1341")
    with xr.open_dataset(real_data("japan-reference") / "kur_slab2_dep_02.24.18.grd") as slab2:
        slab2_km = -slab2.z.sel(x=[139.0, 140.5], y=38.5, method="nearest").values
    slab_km = model.surfaces_km(np.array([139.0, 140.5]), np.full(2, 38.5))["pacific_plate"]
    # Slab2 is about a sixth shallower throughout northern Japan.
    assert slab_km == pytest.approx(slab2_km, rel=0.25)

    # The node at 36 N, 138 E, 10 km: after 15 lines of axes, each latitude takes four lines.
    lines = (folder / "m3d1341").read_text().splitlines()[15:]
    row = "".join([line for line in lines if line.strip()][4 * (42 + 13) :][:4])
    percent = float(row[5 * 25 : 5 * 26])
    assert abs(percent) > 0.5
    expected = [6 * (1 + percent / 100), 3.5 * (1 + 1.5 * percent / 100)]
    assert np.ravel(at(model, 138, 36, 10)[:2]) == pytest.approx(expected)

    moho_km = model.surfaces_km(np.array([138.0]), np.array([36.0]))["moho"][0]
    fine = at(model, 138, 36, moho_km + np.linspace(-0.995, 2.995, 400)).vp_km_s
    assert fine[-1] - fine[0] > 0.8
    cell = at(model, 138, 36, moho_km + 1, thickness_km=4).vp_km_s
    assert 1 / cell == pytest.approx(np.mean(1 / fine), rel=1e-4)
    assert grids(model, 30).vp_km_s.min() > 5

    short = written(tmp_path / "d", "".join((folder / "datadis").read_text().splitlines(True)[:99]))
    assert refusal([folder / "m3d1341", short], "cut short") == 99

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from shingen_base import InputError
from tests.velmodel.models import (
    CRUST,
    material_at,
    surfaces_at,
    volume_of,
    write_grid,
    write_jivsm,
)
from velmodel import read_model


@pytest.fixture
def recipe(tmp_path):
    def write(text):
        (tmp_path / "recipe.toml").write_text(text)
        return tmp_path / "recipe.toml"

    (tmp_path / "base.csv").write_text("depth_km,vp_km_s,vs_km_s,density_g_cm3\n0,8,4,3\n")
    return write


def layer(top, vp, more=""):
    return f"[[model.layer]]\ntop = {top}\nvp_km_s = {vp}\n{more}\n"


def grid(file, units="km", positive="down"):
    return f'{{ file = "{file}", units = "{units}", positive = "{positive}" }}'


def test_graded_layers_with_their_own_relations(recipe, tmp_path):
    np.savetxt(tmp_path / "floor.xyz", [(x, y, -2000) for x in (135, 136) for y in (33, 34)])
    path = recipe(
        "[[model]]\n"
        + layer(
            grid("floor.xyz", "m", "up"),
            "[2, 4]",
            'vs_relation = "mudrock"\ndensity_relation = "gardner"',
        )
        + layer(6, 6, 'vp_gradient_per_s = 0.1\nvp_over_vs = 2\ninterface = "basement"')
    )
    source = read_model(path)
    assert material_at(source, 135.5, 33.5, 4) == pytest.approx(
        [3, 1.64 / 1.16, 1.74 * 3**0.25], rel=1e-5
    )
    assert material_at(source, 135.5, 33.5, 26) == pytest.approx([8, 4, 3.2910], abs=1e-4)
    volume = volume_of(path, depth_km=(0, 16), spacing_km=8)
    time_s = 2 / (4 - 3) * np.log(4 / 3) + 1 / 0.1 * np.log(6.6 / 6)
    assert 8 / volume.material.vp_km_s[1, 0, 0] == pytest.approx(time_s, rel=1e-5)
    assert "mudrock" in volume.derived["vs"]


def test_a_slab2_surface_is_known_to_be_negative_down(recipe, real_data):
    slab = real_data("japan-reference") / "ryu_slab2_dep_02.26.18.grd"
    source = read_model(
        recipe(
            "[[model]]\n" + layer(0, 6) + layer(f'{{ file = "{slab}" }}', 8, 'interface = "plate"')
        )
    )
    with xr.open_dataset(slab) as published:
        depth_km = -float(published.z.sel(x=135.5, y=33.5, method="nearest"))
    assert 15 < depth_km < 40
    assert surfaces_at(source, 135.5, 33.5)["plate"] == pytest.approx(depth_km, abs=1e-3)
    assert np.isnan(surfaces_at(source, 140, 22)["plate"])
    assert material_at(source, 140, 22, 90)[0] == pytest.approx(6)
    with pytest.raises(InputError, match="units and positive"):
        read_model(recipe("[[model]]\n" + layer(0, 6) + layer(grid(slab), 8)))


def test_two_way_time_horizons_become_depths(recipe, tmp_path):
    for name, seconds in (("floor", 4), ("basement", 6), ("plate", 8)):
        write_grid(tmp_path / f"{name}.nc", lambda x, y, s=seconds: s)
    text = (
        "[[model]]\n"
        + layer(grid("floor.nc", "twt_s"), 2, "vp_gradient_per_s = 0.5")
        + layer(grid("basement.nc", "twt_s"), "[5, 6]", 'interface = "basement"')
        + layer(grid("plate.nc", "twt_s"), 7, 'interface = "plate"')
    )
    basement_km = 3 + 2 / 0.5 * (np.exp(0.5) - 1)
    expected = {"ground": 3, "basement": basement_km, "plate": basement_km + 1 / np.log(6 / 5)}
    assert surfaces_at(read_model(recipe(text)), 135.5, 33.5) == pytest.approx(expected)


def test_velocities_in_two_way_time_become_depths(tmp_path):
    column = ((0, 1.5), (3.999, 1.5), (4, 2), (8, 6))
    rows = [(x, y, *node) for x in (135, 136) for y in (33, 34) for node in column]
    pd.DataFrame(rows, columns=["longitude", "latitude", "twt_s", "vp_km_s"]).to_csv(
        tmp_path / "t.csv"
    )
    source = read_model(tmp_path / "t.csv")
    assert surfaces_at(source, 135.5, 33.5)["ground"] == pytest.approx(3, abs=0.005)
    # Two seconds under the floor, Vp is 4 and the depth is 3 + (2 + 4) / 2.
    assert material_at(source, 135.5, 33.5, 6)[0] == pytest.approx(4, abs=0.02)


def test_one_model_over_another_with_tapers(recipe, tmp_path):
    write_jivsm(tmp_path / "JIVSMwest_V1R.dat", CRUST | {14: 2, 16: 90, 17: 95}, (135, 136, 33, 34))
    text = (
        '[[model]]\nfiles = ["JIVSMwest_V1R.dat"]\n'
        "taper_km = 22.18\ndown_to = 40\ntaper_depth_km = 10\n"
        '[[model]]\nfiles = ["base.csv"]\n'
    )
    source, half_and_half = read_model(recipe(text)), 2 / (1 / 5.5 + 1 / 8)
    in_depth = [material_at(source, 135.5, 33.5, km)[0] for km in (10, 35, 41)]
    assert in_depth == pytest.approx([5.5, half_and_half, 8])
    northward = [material_at(source, 135.5, north, 10)[0] for north in (32.9, 33.0, 33.1, 33.21)]
    assert northward == pytest.approx([8, 8, half_and_half, 5.5], abs=0.01)
    grounds_km = [surfaces_at(source, 135.5, north)["ground"] for north in (32.9, 33.1, 33.5)]
    assert grounds_km == pytest.approx([0, 1, 2], abs=0.01)


def test_a_cut_inside_a_cell_keeps_the_travel_time(recipe):
    text = (
        "region = [135, 136, 33, 34]\ndepth_km = [0, 20]\nspacing_km = 10\n[[model]]\ndown_to = 7\n"
    )
    volume = volume_of(recipe(text + layer(0, 4) + '[[model]]\nfiles = ["base.csv"]\n'))
    assert 1 / volume.material.vp_km_s[:, 0, 0] == pytest.approx([1 / 4, 0.2 / 4 + 0.8 / 8, 1 / 8])


@pytest.mark.parametrize(("weight", "plate_km"), [(1, 12), (0.5, 16)])
def test_a_moved_plate_takes_its_crust_along(recipe, tmp_path, weight, plate_km):
    write_jivsm(
        tmp_path / "JIVSMwest_V1R.dat", CRUST | {17: 20, 18: 20, 19: 22, 20: 27}, (135, 136, 33, 34)
    )
    write_grid(tmp_path / "new.nc", lambda x, y: np.where(x < 135.7, 12.0, np.nan))
    text = '[[model]]\nfiles = ["JIVSMwest_V1R.dat"]\n[model.interface.philippine_sea_plate]\n'
    source = read_model(
        recipe(f"{text}surface = {grid('new.nc')}\nweight = {weight}\ntaper_km = 10\n")
    )
    assert surfaces_at(source, 135.3, 33.5)["philippine_sea_plate"] == pytest.approx(plate_km)
    assert surfaces_at(source, 135.8, 33.5)["philippine_sea_plate"] == pytest.approx(20)
    vp_km_s = [material_at(source, 135.3, 33.5, plate_km + km)[0] for km in (-1.1, 1.9, 2.1, 7.1)]
    assert vp_km_s == pytest.approx([5.5, 5.0, 6.8, 8.0])


def test_smoothing_spreads_a_step_and_keeps_the_time_through_it(recipe, tmp_path):
    (tmp_path / "step.csv").write_text("depth_km,vp_km_s\n0,4\n20,4\n20,8\n")
    text = "region = [135, 136, 33, 34]\nspacing_km = 1\nsmooth_depth_km = 2\n"
    text += '[[model]]\nfiles = ["step.csv"]\n'
    slowness = 1 / volume_of(recipe(text), depth_km=(0, 40)).profile.material.vp_km_s
    assert slowness[22] == pytest.approx(1 / 8 + 0.1587 / 8, abs=0.001)  # One sigma below.
    assert np.trapezoid(slowness) == pytest.approx(20 / 4 + 20 / 8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[model]]\nfile = ["base.csv"]', "unknown key 'model.0.file'"),
        ('[[model]]\nfiles = ["base.csv"]\ntaper_km = 5', "last model"),
        ('[[model]]\nfiles = ["recipe.toml"]', "includes itself"),
        ('[[model]]\nfiles = ["gone.csv"]', "no such file"),
        ("[[model]]\n" + layer(0, 5500), "unit"),
        ("[[model]]\n" + layer('{ file = "base.csv" }', 5), "units"),
    ],
)
def test_a_faulty_recipe_is_refused(recipe, text, words):
    with pytest.raises(InputError, match=words):
        read_model(recipe(text))

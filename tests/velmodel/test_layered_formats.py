import numpy as np
import pytest

from shingen_base import InputError, Region, ShingenError
from tests.velmodel.models import (
    CRUST,
    material_at,
    surfaces_at,
    volume_of,
    write_grid,
    write_jivsm,
)
from tests.velmodel.samples import write_jshis
from velmodel import read_model

SEA_FLOOR = CRUST | {1: 2.2, 2: 2.5, 14: 3.2}


def slope_km(longitude, latitude):
    return 10 + 20 * (longitude - 135) + 8 * (latitude - 33)


def test_jivsm_layers_water_and_air(tmp_path):
    path = write_jivsm(tmp_path / "JIVSMwest_V1R.dat", SEA_FLOOR | {18: 33, 19: 35, 20: 40})
    volume = volume_of(path, depth_km=(-1, 45), spacing_km=1)
    column = {z: [v[k, 3, 4] for v in volume.material] for k, z in enumerate(range(-1, 46))}
    assert column[1] == pytest.approx([1.5, 0, 1.03])
    assert column[-1] == column[2] == pytest.approx([1.7, 0.35, 1.8])
    assert 1 / column[3][1] == pytest.approx(0.7 / 0.5 + 0.3 / 3.2)
    assert [column[z][0] for z in (10, 20, 32, 34, 37, 44)] == pytest.approx(
        [5.5, 6.4, 7.5, 5, 6.8, 8]
    )
    depths_km = {name: float(km[3, 4]) for name, km in volume.surfaces_km.items()}
    assert depths_km == pytest.approx(
        {
            "ground": 2.2,
            "basement": 3.2,
            "moho": 30,
            "philippine_sea_plate": 33,
            "pacific_plate": 200,
        }
    )


def test_an_absent_plate_has_no_interface_and_a_crossing_layer_wins(tmp_path):
    source = read_model(write_jivsm(tmp_path / "JIVSMwest_V1R.dat", CRUST | {16: 20, 17: 12}))
    assert np.isnan(surfaces_at(source, 135.2, 33.2)["philippine_sea_plate"])
    assert [material_at(source, 135.2, 33.2, km)[0] for km in (19, 21)] == pytest.approx([5.5, 7.5])


def test_the_two_halves_join_and_their_empty_corners_are_refused(tmp_path):
    tops_km = CRUST | {16: 5, 17: slope_km}
    halves = [
        write_jivsm(tmp_path / "JIVSMwest_V1R.dat", tops_km, (135, 135.5, 33, 33.5)),
        write_jivsm(tmp_path / "JIVSMeast_V1R.dat", tops_km, (135.3, 136, 33.2, 34)),
    ]
    volume = volume_of(halves, region=Region(135, 136, 33.2, 33.5), depth_km=(0, 40), spacing_km=4)
    places = np.meshgrid(volume.grid.longitude.values, volume.grid.latitude.values)
    np.testing.assert_allclose(volume.surfaces_km["moho"], slope_km(*places), atol=1e-3)
    with pytest.raises(ShingenError, match=r"135/136/33/33\.5.*135/136/33/34"):
        volume_of(halves, region=Region(135, 136, 33, 33.5), spacing_km=4)


def test_the_original_edition_is_shifted_from_the_tokyo_datum(tmp_path):
    from pyproj import Transformer

    path = write_jivsm(tmp_path / "Wjapan_path20111110.dat", CRUST | {16: 5, 17: slope_km})
    in_wgs84 = Transformer.from_crs("EPSG:4301", "EPSG:4326", always_xy=True).transform(135.2, 33.3)
    assert surfaces_at(read_model(path), *in_wgs84)["moho"] == pytest.approx(16.4, abs=0.004)
    as_v1r = read_model(path, parameters={"edition": "v1r"})
    assert surfaces_at(as_v1r, 135.2, 33.3)["moho"] == pytest.approx(16.4, abs=1e-4)


@pytest.mark.parametrize(
    ("damage", "line", "words"),
    [
        (lambda rows: [*rows[:99], rows[99][:60]], 100, "cut short"),
        (lambda rows: rows[:100], 100, "cut short"),
        (lambda rows: [*rows[:6], rows[6].replace("-2200", "oops"), *rows[7:]], 7, "oops"),
        (
            lambda rows: [" ".join([*row.split()[1::-1], *row.split()[2:]]) for row in rows],
            1,
            "longitude first",
        ),
        (lambda rows: [row.replace("-", "") for row in rows], 1, "depths"),
    ],
)
def test_a_damaged_jivsm_file_is_named_with_its_line(tmp_path, damage, line, words):
    path = write_jivsm(tmp_path / "JIVSMwest_V1R.dat", SEA_FLOOR)
    path.write_text("\n".join(damage(path.read_text().splitlines())))
    with pytest.raises(InputError, match=words) as raised:
        read_model(path)
    assert (raised.value.path, raised.value.line) == (path, line)


def test_jivsm_in_km_is_refused(tmp_path):
    with pytest.raises(InputError, match="km"):
        read_model(write_jivsm(tmp_path / "JIVSMwest_V1R.dat", SEA_FLOOR, scale=-1))


def test_the_built_in_table_is_that_of_openswpc(real_data, tmp_path):
    listing = real_data("japan-reference") / "grd.lst"
    for number, row in enumerate(listing.read_text().splitlines()):
        write_grid(tmp_path / row.split("'")[1], lambda x, y, km=number: 1e3 * km)
    from_list = read_model(listing, parameters={"grids": str(tmp_path)})
    built_in = read_model(
        write_jivsm(tmp_path / "JIVSMwest_V1R.dat", {n + 1: n for n in range(23)})
    )
    for depth_km in np.arange(23) + 0.5:
        assert material_at(from_list, 135.2, 33.2, depth_km) == material_at(
            built_in, 135.2, 33.2, depth_km
        )
    assert surfaces_at(from_list, 135.2, 33.2) == {
        "ground": 0,
        "philippine_sea_plate": 17,
        "pacific_plate": 20,
    }


def test_an_openswpc_list_has_density_first_and_metres_down(tmp_path):
    write_grid(tmp_path / "top.grd", lambda x, y: -500)
    write_grid(tmp_path / "plate.grd", lambda x, y: 1e3 * slope_km(x, y))
    rows = "# layers\n'top.grd' 2.6 5.5 3.2 680 400 0\n'plate.grd' 3.2 8.0 4.7 850 500 1\n"
    (tmp_path / "model.lst").write_text(rows)
    source = read_model(tmp_path / "model.lst")
    assert surfaces_at(source, 135.5, 33.25) == pytest.approx({"ground": -0.5, "interface_1": 22})
    assert material_at(source, 135.5, 33.25, 21) == pytest.approx([5.5, 3.2, 2.6])
    (tmp_path / "plate.grd").unlink()
    with pytest.raises(InputError, match=r"line 3.*plate\.grd"):
        read_model(tmp_path / "model.lst")


def test_jshis_columns_are_the_bases_of_layers(tmp_path):
    files = write_jshis(
        tmp_path, "D-V4-LYRD.csv", "S0,D0,D1,D2", lambda e, n: f"0,20,100,{1000 + 100 * e + 10 * n}"
    )
    source = read_model(files, parameters={"ground": -0.05})
    centre = 139.75 + 6.5 / 80, 35 + 2 / 3 + 0.5 / 120  # Of the cell 53394606.
    assert surfaces_at(source, *centre) == pytest.approx({"ground": -0.05, "bedrock": 1.55})
    vs_km_s = [material_at(source, *centre, km)[1] for km in (-0.04, 0.04, 0.06, 1.6)]
    assert vs_km_s == pytest.approx([0.35, 0.35, 0.7, 3.2])
    assert (
        str(volume_of(files, depth_km=(0, 4), spacing_km=1).grid.region)
        == "139.75/139.875/35.6667/35.75"
    )
    with pytest.raises(ShingenError, match="PYS"):
        read_model(files[0])


def test_jshis_elevations_and_bad_codes(tmp_path):
    files = write_jshis(tmp_path, "D-V3.2-LYRE.csv", "E0,E1,E2", lambda e, n: "30,-70,-2000")
    assert surfaces_at(read_model(files), 139.8, 35.7) == pytest.approx(
        {"ground": -0.03, "bedrock": 2}
    )
    files[0].write_text(files[0].read_text().replace("53394603", "53398603"))
    with pytest.raises(InputError, match=r"line 7.*mesh code"):
        read_model(files)

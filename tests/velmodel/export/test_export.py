import netCDF4
import numpy as np
import pytest
from pyproj import Geod, Proj

from shingen_base import Region, ShingenError
from tests.velmodel.formats.probing import at, linear_vp, table, vtk_arrays, written
from velmodel import grid_model, plan_grid, read_model
from velmodel.export.registry import export_volume


@pytest.fixture
def volume(tmp_path):
    z, y, x = np.meshgrid([0, 20], [34.8, 35.2], [134.7, 135.3], indexing="ij")
    vp = linear_vp(x, y, z)
    model = read_model(
        written(tmp_path / "m", "lon lat depth vp vs\n" + table(x, y, z, vp, vp / 2))
    )
    return grid_model(model, plan_grid(model, spacing_km=2))


@pytest.fixture
def under_water(tmp_path):
    model = read_model(written(tmp_path / "w", "top_km vp vs\n0 1.5 0\n2.5 4 2\n6.25 8 4\n"))
    return grid_model(model, plan_grid(model, Region(179.5, 180.7, -40, -39), (0, 10), 1))


def nonlinloc_grid(header):
    words = header.read_text().split()
    values = np.fromfile(header.with_suffix(".buf"), "<f4").reshape([int(w) for w in words[:3]])
    return words, np.array(words[3:6], float), float(words[6]), values


def test_emc(volume, tmp_path):
    (path,) = export_volume(volume, tmp_path / "out.nc", reference="Someone (2030)")
    with netCDF4.Dataset(path) as file:
        assert (file.data_model, file.model) == ("NETCDF4_CLASSIC", "out")
        assert (file.reference, file["depth"].positive) == ("Someone (2030)", "down")
        z, y, x = np.meshgrid(*(file[name][:] for name in file["vp"].dimensions), indexing="ij")
        np.testing.assert_allclose(file["vp"][:], linear_vp(x, y, z), atol=1e-5)
    assert at(read_model(path), 135.1, 34.9, 7).vp_km_s == pytest.approx(linear_vp(135.1, 34.9, 7))


def test_a_profile_and_its_sea_floor_survive_export_and_import(under_water, tmp_path):
    model = read_model(export_volume(under_water, tmp_path / "out.nc"))
    assert model.surfaces_km(np.zeros(1), np.zeros(1))["ground"] == pytest.approx(2.5)
    assert at(model, depth_km=[3, 6.2, 6.3]).vp_km_s == pytest.approx([4, 4, 8])


def test_vtk_points_are_east_north_and_up(volume, tmp_path):
    arrays = vtk_arrays(export_volume(volume, tmp_path / "out.vtk")[0])
    east, north, up = np.moveaxis(arrays["POINTS"], -1, 0)
    origin = np.full(up.shape, 135), np.full(up.shape, 35)
    azimuth = np.degrees(np.arctan2(east, north))
    lon, lat, _ = Geod(ellps="WGS84").fwd(*origin, azimuth, np.hypot(east, north) * 1e3)
    np.testing.assert_allclose(arrays["vp_km_s"], linear_vp(lon, lat, -up), atol=1e-4)
    assert (up[0, 0, 0], up[-1, 0, 0]) == (-20, 0)


def test_vtk_keeps_water_and_marks_the_sea_floor(under_water, tmp_path):
    arrays = vtk_arrays(export_volume(under_water, tmp_path / "out.vtk")[0])
    assert arrays["vs_km_s"].shape == (11, 21, 21)
    assert ((arrays["vs_km_s"] == 0) == (arrays["below_ground_km"] < 0)).all()


@pytest.mark.parametrize("spacing_km", [None, 4])
def test_nonlinloc_values_belong_to_the_cell_after_their_node(volume, tmp_path, spacing_km):
    export_volume(volume, tmp_path / "m.P.mod.hdr", spacing_km=spacing_km)
    words, corner_km, step_km, slow_len = nonlinloc_grid(tmp_path / "m.S.mod.hdr")
    assert (words[9], words[12], step_km) == ("SLOW_LEN", "TRANS_MERC", spacing_km or 2)
    x, y, z = np.moveaxis(corner_km + (np.indices(slow_len.shape).T + 0.5) * step_km, -1, 0)
    lon, lat = Proj(f"+proj=tmerc +lat_0={words[16]} +lon_0={words[18]} +units=km")(x, y, True)
    inside = (abs(lon - 135) < 0.3) & (abs(lat - 35) < 0.2) & (z < 19)
    exact = linear_vp(lon, lat, z) / 2
    np.testing.assert_allclose(step_km / slow_len.T[inside], exact[inside], atol=2e-4)
    assert inside.mean() > 0.4


def test_a_profile_is_a_2d_nonlinloc_grid_that_s_can_cross(under_water, tmp_path):
    export_volume(under_water, tmp_path / "w", "nonlinloc")
    _, corner_km, _, slow_len = nonlinloc_grid(tmp_path / "w.S.mod.hdr")
    assert (len(slow_len), corner_km[2]) == (2, -0.5)
    assert slow_len.shape[1] > np.hypot(103, 111)
    assert slow_len[0, 0, :10].sum() == pytest.approx(6.75 / 2 + 3.25 / 4)
    control = (tmp_path / "w.mod.in").read_text()
    assert "GRID2D" in control
    assert "-39.500000 -179.900000" in control


@pytest.mark.parametrize(
    ("name", "more", "match"),
    [("m.txt", {}, "endings"), ("m.nc", {"format": "vtk"}, "endings"), ("m.vtk", {"x": 1}, "key")],
)
def test_unknown_formats_and_keys_are_refused(volume, tmp_path, name, more, match):
    with pytest.raises(ShingenError, match=match):
        export_volume(volume, tmp_path / name, **more)

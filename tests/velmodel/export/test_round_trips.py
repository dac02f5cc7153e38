import numpy as np
import pytest

from shingen_base import Region
from tests.velmodel.formats.probing import at, table, vtk_arrays, written
from tests.velmodel.models import volume_of
from velmodel import export_volume, grid_model, read_model, read_volume


@pytest.fixture(params=range(4))
def volume(request, tmp_path):
    """Random speeds, anywhere on Earth. The first lies across the date line."""
    rng = np.random.default_rng(request.param)
    west, south = rng.uniform(-180, 180) if request.param else 179.8, rng.uniform(-60, 60)
    z, y, x = np.meshgrid([0, 20], [south, south + 0.4], [west, west + 0.5], indexing="ij")
    vp, vs, density = rng.uniform([5, 2.5, 2], [7, 3.5, 3], (*z.shape, 3)).T
    text = "lon lat depth vp vs density\n" + table(x, y, z, vp, vs, density)
    return volume_of(written(tmp_path / "m", text), spacing_km=2)


@pytest.mark.parametrize("parameters", [{}, {"vp": "vp"}], ids=["as a volume", "as any EMC file"])
def test_emc(volume, tmp_path, parameters):
    (path,) = export_volume(volume, tmp_path / "out.nc")
    assert read_volume(path).content_hash == volume.content_hash
    again = grid_model(read_model(path, None, parameters), volume.grid)
    np.testing.assert_allclose(again.material, volume.material, rtol=1e-6)


def test_vtk(volume, tmp_path):
    arrays = vtk_arrays(export_volume(volume, tmp_path / "out.vtk")[0])
    for name, values in volume.material._asdict().items():
        np.testing.assert_array_equal(arrays[name][::-1], values)


def test_nonlinloc(volume, tmp_path):
    headers = [path for path in export_volume(volume, tmp_path / "m.hdr") if path.suffix == ".hdr"]
    inner = np.s_[1:-2, 3:-3, 3:-3]  # Edge cells hold their values outward.
    depth_km, latitude, longitude = (
        values[inner].ravel()
        for values in np.meshgrid(*(axis.values for axis in volume.grid.axes), indexing="ij")
    )
    found = at(read_model(headers), longitude, latitude, depth_km)
    for again, given in zip(found[:2], volume.material, strict=False):
        np.testing.assert_allclose(again, given[inner].ravel(), rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["out.nc", "out.hdr"])
def test_a_profile_keeps_its_vertical_times(tmp_path, seed, name):
    rng = np.random.default_rng(seed)
    top_km, vp = np.append(0.5, rng.integers(1, 6, 4)).cumsum(), np.sort(rng.uniform(3, 8, 5))
    path = written(tmp_path / "m", "top_km vp vs\n" + table(top_km, vp, vp / 1.8))
    volume = volume_of(path, region=Region(135, 135.2, 35, 35.2), depth_km=(0, 30), spacing_km=1)
    files = [p for p in export_volume(volume, tmp_path / name) if p.suffix in (".nc", ".hdr")]
    given, again = (at(read_model(f), depth_km=14, thickness_km=28)[:2] for f in (path, files))
    np.testing.assert_allclose(again, given, rtol=1e-6)

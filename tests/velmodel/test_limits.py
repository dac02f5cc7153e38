"""A small input that asks for something huge is refused before anything large is allocated."""

import tracemalloc
from contextlib import contextmanager

import netCDF4
import numpy as np
import pytest

from shingen_base import Region, ShingenError
from tests.velmodel.formats.probing import table, written
from tests.velmodel.models import volume_of
from tests.velmodel.samples import COLUMNS, SAMPLES, UPRIGHT
from velmodel import export_volume, limits, plan_grid, read_model, read_volume
from velmodel.sources.profile import Profile

REGION = Region(135, 136, 34, 35)
LAYER_LIST = "'m.nc' 2.6 5.5 3.2 680 400 0\n"
SCATTERED = np.random.default_rng(0).uniform([134, 34, 0, 5], [136, 36, 30, 7], (500, 4)).T


@contextmanager
def refused(words):
    tracemalloc.start()
    try:
        with pytest.raises(ShingenError, match=words):
            yield
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def including(*names):
    return "".join(f'[[model]]\nfiles = ["{name}"]\n' for name in names)


@pytest.mark.parametrize("counts", [(400, 500, 500), (2, 2, 2_000_000_000)])
@pytest.mark.parametrize("role", ["model", "map", "volume"])
def test_netcdf_whose_values_were_never_written(tmp_path, counts, role):
    with netCDF4.Dataset(path := tmp_path / "m.nc", "w") as dataset:
        dataset.setncatts({"shingen_kind": role, "shingen_format_version": 1})
        for name, count in zip(("depth", "latitude", "longitude"), counts, strict=True):
            dataset.createDimension(name, count)
            dataset.createVariable(name, "f8", name, zlib=True)
        dataset.createVariable("vp", "f4", tuple(dataset.dimensions), zlib=True)
    if role == "map":
        path = written(tmp_path / "m.lst", LAYER_LIST)
    with refused("cannot hold"):
        (read_volume if role == "volume" else read_model)(path)


def test_a_classic_netcdf_header_with_any_count_made_huge(tmp_path):
    (path,) = SAMPLES["emc classic"](tmp_path).files
    content = path.read_bytes()
    for at in (12, 16, 28):  # The number of dimensions, a name's length, and a dimension's.
        path.write_bytes(content[:at] + b"\x7f\xff\xff\xf0" + content[at + 4 :])
        with refused("damaged"):
            read_model(path)


@pytest.mark.parametrize("name", ["emc", "emc volume", "nonlinloc", "openswpc", "geocsv", "nied"])
def test_a_model_that_does_not_fit_in_memory(tmp_path, monkeypatch, name):
    sample = SAMPLES[name](tmp_path)
    monkeypatch.setattr(limits, "memory_bytes", lambda: 100)
    with refused("memory"):
        read_model(sample.files)


@pytest.mark.parametrize(
    ("name", "text", "parameters", "words"),
    [
        ("m.P.hdr", "90000 90000 9000 0 0 0 1 1 1 VELOCITY\n", {}, "calls for"),
        ("m.P.hdr", "9 8 4 1e999 0 0 1 1 1 VELOCITY\n", {}, "in km"),
        ("MOD", "1.0 999 999 999\n" + 3 * table(*np.arange(999)), UPRIGHT, "cut short"),
        ("datadis", "900000000 900000000\n30 31 32 33\n", {}, "cut short"),
        ("m", table(*SCATTERED), {"columns": COLUMNS}, "do not fill"),
        ("m", table(*SCATTERED), {"columns": COLUMNS, "ragged": True}, "one node in 100"),
        (
            "m.csv",
            "# dataset: GeoCSV\n# depth_units: km\nlon lat depth vp\n" + table(*SCATTERED),
            {"ragged": True},
            "one node in 100",
        ),
        (
            "m.toml",
            '[[model]]\n[[model.layer]]\nvp_km_s = 5\ntop = { file = "slab2_dep.xyz" }\n',
            {},
            "grid them first",
        ),
        ("m.toml", including("jma2001", "m.toml"), {}, "includes itself"),
        ("m.toml", including(*["jma2001"] * 33), {}, "at most 32"),
        ("m.toml", "region = " + "[" * 5000, {}, "not valid TOML"),
        ("m.toml", including("x" * 5000), {}, "cannot read|no such file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_text_that_implies_too_much(tmp_path, name, text, parameters, words):
    written(tmp_path / "m.P.buf", "0000")
    written(tmp_path / "m3d1341", "4 4 4\n")
    written(tmp_path / "slab2_dep.xyz", table(*SCATTERED[:3]))
    path = written(tmp_path / name, text)
    with refused(words):
        read_model(path, None, parameters)


def test_recipes_nested_too_deep_or_too_wide(tmp_path, monkeypatch):
    written(tmp_path / "0.toml", including("jma2001"))
    for level in range(1, 6):
        written(tmp_path / f"{level}.toml", including(*[f"{level - 1}.toml"] * 2))
    assert read_model(tmp_path / "4.toml").depth_range_km == (0, 700)
    with refused("5 deep, and read 1,000 files"):
        read_model(tmp_path / "5.toml")
    monkeypatch.setattr("velmodel.formats.base.MAX_FILES", 30)
    with refused("30 files"):
        read_model(tmp_path / "4.toml")


def test_a_long_stack_of_models_does_not_double_the_work_with_each(tmp_path, monkeypatch):
    text = "".join(f"{including('jma2001')}down_to = {2 * n + 0.7}\n" for n in range(12))
    path = written(tmp_path / "m.toml", text + including("jma2001"))
    calls, sample = [], Profile.sample
    monkeypatch.setattr(Profile, "sample", lambda *given: calls.append(1) or sample(*given))
    volume = volume_of(path, region=REGION, depth_km=(0, 30), spacing_km=5)
    assert volume.material.vp_km_s[-1] == pytest.approx(6.98)
    assert len(calls) < 200


def test_a_tiny_spacing(tmp_path, monkeypatch):
    nodes = SAMPLES["csv"](tmp_path)
    with refused("spacing_km"):
        export_volume(nodes.volume(), tmp_path / "out.hdr", spacing_km=0.001)
    with refused("limit is 1,000,000"):
        path = written(tmp_path / "vz.x", "0 5\n900 11\n")
        volume_of(path, region=REGION, depth_km=(0, 1), spacing_km=0.001)
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**15)
    with refused("1,000,000,000 nodes.*--spacing"):
        plan_grid(read_model(nodes.files), spacing_km=0.05)


def test_smoothing_over_too_many_cells(tmp_path):
    SAMPLES["csv"](tmp_path)
    path = written(tmp_path / "m.toml", "smooth_km = 500\n" + including("m.csv"))
    with refused("limit is 200"):
        volume_of(path, spacing_km=0.5)

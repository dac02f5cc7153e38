import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

from catalog import read_seismicity
from shingen.cli.main import app
from shingen_base.text.options import ReadOptions
from tests.commands import fails, succeeds
from tests.seismicity import catalog


@pytest.fixture
def file(tmp_path):
    events = catalog(np.random.default_rng(0), 5000)
    events.assign(event_class=np.where(events["depth_km"] > 20, "intraslab", "interplate")).to_csv(
        tmp_path / "a.csv", index=False
    )
    return tmp_path / "a.csv"


def utsu(magnitudes, mc):
    return np.log10(np.e) / (magnitudes[magnitudes >= mc].mean() - mc + 0.05)


def test_a_file_is_filtered_and_needs_no_project(file):
    events = pd.read_csv(file).query("depth_km > 20 and time >= '2012'")
    found = json.loads(
        succeeds(
            "stats",
            "b",
            file,
            "--mc",
            1.2,
            "--class",
            "intraslab",
            "--start",
            "2012-01-01",
            "--json",
        )
    )
    assert found["b"] == pytest.approx(utsu(events["magnitude"], 1.2))
    assert (found["mc"], found["n"]) == (1.2, (events["magnitude"] >= 1.2).sum())
    assert "p = " in succeeds("stats", "b", file, "--split", "2015-01-01")
    assert "no column faulting" in fails("stats", "b", file, "--faulting", "thrust")


def test_a_tag_gives_the_b_of_its_events(case, folder):
    found = json.loads(succeeds("-C", folder, "stats", "b", "input", "--mc", 0, "--json"))
    assert found["b"] == pytest.approx(utsu(case.events["magnitude"], 0))


def test_a_map_is_the_same_in_netcdf_and_csv(file, tmp_path):
    outputs = [
        part for ending in ("nc", "csv", "pdf") for part in ("-o", tmp_path / f"map.{ending}")
    ]
    story = succeeds(
        "stats", "b", file, "--mc", 1, "--map", "--radius-km", 12, "--spacing", 10, *outputs
    )
    assert "blank: fewer than 50 events" in story
    table = pd.read_csv(tmp_path / "map.csv")
    with xr.open_dataset(tmp_path / "map.nc") as grid:
        assert grid["b"].dims == ("latitude", "longitude")
        np.testing.assert_allclose(grid["b"].values.ravel(), table["b"])
    assert (table["b"].isna() == table["reason"].notna()).all()


@pytest.mark.parametrize(
    "form", [[], ["--map"], ["--series", "--around", "136/34"], ["--section", "135/33/137/35"]]
)
def test_every_form_of_z_and_b_is_written(file, tmp_path, form):
    for name, *more in (["z", "--method", "lta", "--at", "2015-01-01"], ["b"]):
        outputs = ["-o", str(tmp_path / "out.nc"), "-o", str(tmp_path / "out.svg")]
        # In this process, as importing the libraries would take most of the time.
        done = CliRunner().invoke(app, ["stats", name, str(file), *more, *form, *outputs])
        assert done.exception is None
        with xr.open_dataset(tmp_path / "out.nc") as values:
            assert float(values[name].median()) == pytest.approx(
                float(name == "b"), abs=0.9 if name == "z" else 0.2
            )
        assert "<svg" in (tmp_path / "out.svg").read_text()


def test_depths_in_other_units_are_not_taken_for_km(real_data, caplog):
    data = real_data("bvalue-catalogs")
    assert read_seismicity(data / "catalog_sed.csv")["depth_km"].isna().all()
    assert "--depth-scale 0.001" in caplog.text
    assert "no depth_km" in fails(
        "stats", "b", data / "derived_japan.quakes.csv", "--depth", "0/30"
    )
    second = read_seismicity(
        data / "derived_japan.quakes.csv", options=ReadOptions(depth_scale=-1)
    ).iloc[1]
    assert (second["depth_km"], second["time"]) == (24, pd.Timestamp("1926-01-10 17:57:43Z"))


@pytest.mark.parametrize(
    ("year", "month", "day"), [("2001", 12, 31), ("2001.9999", 12, 31), ("2001.0", 1, 1)]
)
def test_zmap_columns(tmp_path, year, month, day):
    (tmp_path / "zmap.dat").write_text(f"7.5 46.1 {year} {month} {day} 2.3 9 23 4 13.5\n")
    row = read_seismicity(tmp_path / "zmap.dat").iloc[0]
    assert tuple(row) == (pd.Timestamp(f"2001-{month}-{day} 23:04:13.5Z"), 46.1, 7.5, 9, 2.3)


def test_what_would_fake_a_quiescence_is_named(file):
    assert "runs only from" in succeeds(
        "stats", "z", file, "--at", "2019-01-01", "--end", "2025-01-01"
    )
    events = pd.read_csv(file)
    events.assign(magnitude=events["magnitude"][:3000]).to_csv(file, index=False)
    assert "2000 events have no magnitude" in succeeds(
        "stats", "z", file, "--at", "2015-01-01", "--mc", 1
    )


def test_zeros_that_stand_for_unknown_magnitudes_can_be_left_out(file):
    events = pd.read_csv(file)
    events.loc[:1500, "magnitude"] = 0
    events.to_csv(file, index=False)
    assert "--min-magnitude" in succeeds("stats", "b", file, "--mc", "maxc")
    assert "Mc = 1," in succeeds("stats", "b", file, "--mc", "maxc", "--min-magnitude", 0.1)


def test_a_comparison_a_point_and_a_polygon_write_what_they_say(file, tmp_path):
    out, polygon = tmp_path / "out.csv", tmp_path / "polygon.txt"
    succeeds("stats", "b", file, "--split", "2015-01-01", "-o", out)
    assert pd.read_csv(out)["sample"].tolist() == ["before", "after"]
    assert "n = 100" in succeeds(
        "stats", "b", file, "--mc", 1.5, "--around", "136/34", "--nearest", 100
    )
    polygon.write_text("135 33\n137 33\n135 35\n")
    succeeds("stats", "b", file, "--mc", 1, "--map", "--polygon", polygon, "-o", out)
    assert pd.read_csv(out)["b"].notna().mean() == pytest.approx(0.5, abs=0.03)
    assert "--spacing applies only" in fails("stats", "b", file, "--spacing", 5)


def test_parquet_gets_the_same_times_and_depths_as_text(file, tmp_path):
    pd.read_csv(file).to_parquet(tmp_path / "a.parquet")
    text, binary = (
        read_seismicity(path, options=ReadOptions(depth_scale=0.5))[["time", "depth_km"]]
        for path in (file, tmp_path / "a.parquet")
    )
    pd.testing.assert_frame_equal(text, binary)

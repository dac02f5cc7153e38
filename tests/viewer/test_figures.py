import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import shingen
from catalog import ZValueSettings, z_series, z_values
from shingen.workflows.models import source_of
from shingen_base import Line, Region
from tests.commands import fails, succeeds
from tests.seismicity import catalog, distance_km
from velmodel import TableSettings, TableStore
from velmodel.tables.paths import ray_paths
from velmodel.tables.table import Sensor
from viewer.coastlines import coastlines
from viewer.figures.sections import conversion_figure
from viewer.figures.statistics import statistics_figure


def test_a_line_measures_as_the_geodesic_does_across_the_date_line():
    line = Line(179, -20, -178, -17)
    along_km = np.linspace(0, line.length_km, 7)
    longitude, latitude = line.points(along_km)
    assert distance_km(
        pd.DataFrame({"longitude": longitude, "latitude": latitude}), 179, -20
    ) == pytest.approx(along_km, abs=0.1)
    assert np.array(line.project_km(longitude, latitude)) == pytest.approx(
        np.array([along_km, np.zeros(7)]), abs=1e-6
    )


@pytest.mark.parametrize(
    ("region", "cape"),
    [(Region(135, 137, 33, 35), (135.76, 33.43)), (Region(177, -177, -20, -15), (179.95, -16.75))],
)
def test_coastlines_pass_known_shores(region, cape):
    longitude, latitude = coastlines(region)
    assert np.nanmin(np.hypot(longitude - cape[0], latitude - cape[1])) < 0.08
    assert np.nanmax(np.hypot(np.diff(longitude), np.diff(latitude))) < 0.5


@pytest.fixture
def gradient(tmp_path):
    """Vp = 4 + 0.06 z, and a step at 45 km."""
    (tmp_path / "v.csv").write_text("depth_km,vp_km_s\n0,4\n45,6.7\n45,6.0\n60,6.0\n")
    with shingen.Project.create(tmp_path) as project:
        yield (
            project,
            shingen.build_model(
                project,
                "g",
                tmp_path / "v.csv",
                region=(135, 137, 33, 35),
                depth_km=(0, 60),
                spacing_km=1,
            ),
        )


def test_the_conversion_check_has_depth_downward_and_shows_the_step(gradient):
    project, volume = gradient
    source, _, difference = conversion_figure(
        volume, source_of(project, volume), Line(136, 33, 136, 35)
    ).axes[:3]
    assert source.yaxis_inverted()
    vp_km_s, percent = (axes.collections[0].get_array()[:, 0] for axes in (source, difference))
    depth_km = np.linspace(0, 60, len(vp_km_s))
    np.testing.assert_allclose(
        vp_km_s[depth_km < 44], 4 + 0.06 * depth_km[depth_km < 44], atol=1e-3
    )
    assert depth_km[abs(percent).argmax()] == pytest.approx(45, abs=0.6)


def test_a_ray_in_a_gradient_turns_at_the_depth_of_its_arc(gradient, tmp_path):
    store, sensor = (
        TableStore(tmp_path / "t", gradient[0].model_path("g"), TableSettings(solver="factored")),
        Sensor("a", 136, 34, 0),
    )
    store.build([(sensor, "P")], 1)
    (path,) = ray_paths(store, sensor, np.array([[136.5, 34.3, 0.0]]))
    half_km, centre_km = (
        distance_km(pd.DataFrame({"longitude": [136.5], "latitude": [34.3]}), 136, 34)[0] / 2,
        4 / 0.06,
    )
    assert path[:, 2].max() == pytest.approx(np.hypot(half_km, centre_km) - centre_km, abs=0.2)
    assert path[-2] == pytest.approx([136, 34, 0], abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "name", "mark"),
    [
        (["map", "m", "input"], "a.png", b"\x89PNG"),
        (["map", "m", "--at-depth", "10", "--property", "vpvs"], "a.svg", b"Vp/Vs at 10 km"),
        (["section", "m", "input", "--quality", "A,B"], "a.pdf", b"%PDF"),
        (["conversion", "m", "--property", "vs"], "a.svg", b"volume less source"),
    ],
)
def test_figures_are_written(study, tmp_path, arguments, name, mark):
    succeeds("-C", study, "plot", *arguments, "-o", tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()


def test_a_line_off_the_model_is_refused(study, tmp_path):
    assert "misses the model" in fails(
        "-C", study, "plot", "section", "m", "--line", "10/10/11/11", "-o", tmp_path / "a.png"
    )
    assert "swapped" in fails(
        "-C", study, "plot", "section", "m", "--line", "33/135/34/136", "-o", tmp_path / "a.png"
    )


def test_a_single_z_marks_its_time_and_window_and_its_title_stays_text(tmp_path):
    events, at = catalog(np.random.default_rng(0), 300), pd.Timestamp("2015-01-01", tz="UTC")
    tested = ZValueSettings(at=at, method="rest", window_days=140)
    figure = statistics_figure(z_values(events, tested), events, "<b>$x^$", tested=tested)
    (axes,) = figure.axes
    assert num2date(axes.lines[1].get_xdata()[0]) == at
    assert axes.patches[0].get_width() == 140
    figure.savefig(tmp_path / "a.svg")
    assert "<b>" not in (tmp_path / "a.svg").read_text()


def test_a_series_over_every_year_can_be_drawn(tmp_path):
    events = catalog(np.random.default_rng(0), 300)
    start, end = (pd.Timestamp(day, tz="UTC") for day in ("0001-01-01", "9999-12-31"))
    table = z_series(events, ZValueSettings(start=start, end=end, bin_days=1000))
    statistics_figure(table, events, "").savefig(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")

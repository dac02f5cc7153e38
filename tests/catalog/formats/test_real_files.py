from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import shingen
from catalog.formats.registry import read_observations
from shingen_base.text.options import ReadOptions
from tests.catalog.formats.samples import utc


def test_every_reading_of_the_jma_deck_is_read_and_stored(real_data, tmp_path):
    path = real_data("jma-deck-2000") / "jma.deck"
    expected = Counter()
    for number, line in enumerate(path.read_text().splitlines(), 1):
        for name, clock in ((line[15:19], line[21:27]), (line[27:31], line[31:37])):
            if line[0] == "_" and name.strip():
                expected[number, line[1:7].strip(), name.strip(), clock.replace(" ", "0")] += 1
    found = read_observations(path, "picks")
    picks = found.picks
    clocks = picks["time"].dt.strftime("%M%S%f").str[:6]
    assert (
        Counter(zip(picks.index, picks["station"], picks["phase"], clocks, strict=True)) == expected
    )
    assert picks["event_id"].nunique() == 891
    assert found.events.iloc[0, 1:6].tolist() == [
        utc("1999-12-31 15:01:57.26"),
        approx(29 + 32.46 / 60),
        approx(129 + 54.02 / 60),
        5.53,
        pytest.approx(float("nan"), nan_ok=True),
    ]
    assert picks["time"].iloc[0] == utc("1999-12-31 15:02:03.38")
    with shingen.Project.create(tmp_path / "project") as project:
        assert shingen.import_file(project, "picks", path)["picks"].added == expected.total()
        assert shingen.import_file(project, "picks", path)["picks"].added == 0


def test_the_japanese_archive_keeps_six_character_codes(real_data, caplog):
    path = real_data("japan-jma-zhao") / "jma_20020603_input.arc"
    found = read_observations(path, "picks", options=ReadOptions(utc_offset_h=9))
    assert found.events["event_id"].nunique() == 406 and not caplog.text
    assert found.events.iloc[0, 1:5].tolist() == [
        utc("2002-06-02 15:02:29.62"),
        approx(34.6955),
        approx(134.876667),
        13,
    ]
    assert found.picks["phase"].value_counts().to_dict() == {"P": 5305, "S": 5639}
    assert found.picks["station"].nunique() == 877
    read_observations(path, "picks")
    assert "--utc-offset 9" in caplog.text


def test_the_alpine_fault_files(real_data):
    paths = (real_data("alpine-fault-2013") / "REA").iterdir()
    picks = pd.concat(read_observations(path, "picks").picks for path in paths)
    assert picks["phase"].value_counts().to_dict() == {"P": 230, "S": 217}


@pytest.mark.parametrize(
    ("name", "kind", "count", "first"),
    [
        ("japan-jma-zhao/D20230118000041_20.ch", "stations", 1503, {"elevation_m": -77}),
        (
            "japan-jma-zhao/NIED_SeismicStation_20241012.csv",
            "stations",
            879,
            {"elevation_m": -159.06},
        ),
        ("japan-jma-zhao/jma_20020603_hypoinverse1d.arc.gz", "events", 406, {"depth_km": 12.01}),
        ("jma-intensity-database/i2016.zip", "events", 6587, {}),
        ("alpine-fault-2013/STATION0.HYP", "stations", None, {"latitude": approx(-43.261)}),
        (
            "amatrice-2016-picks/station.dat",
            "stations",
            60,
            {"latitude": 42.9773, "elevation_m": 464},
        ),
        (
            "amatrice-2016-picks/picks.csv.gz",
            "picks",
            115_440,
            {"time": utc("2016-10-14 00:00:16.7")},
        ),
        (
            "salton-2020-picks/picks.csv.gz",
            "picks",
            62_314,
            {"time": utc("2020-10-01 00:02:27.36")},
        ),
        ("salton-2020-picks/stations.csv", "stations", 16, {"station": "BOM", "elevation_m": -54}),
        ("salton-2020-picks/events.csv", "events", 1062, {"depth_km": approx(2.51)}),
    ],
)
def test_counts_and_first_rows(real_data, name, kind, count, first):
    folder, file = name.split("/")
    table = getattr(read_observations(real_data(folder) / file, kind), kind)
    assert count in (None, len(table))
    assert table.iloc[0][list(first)].to_dict() == first

import pandas as pd
import pytest

from catalog import EventFilter, score_catalog
from shingen_base.region import Region


def events(*rows):
    table = pd.DataFrame(rows, columns=["event_id", "second", "longitude", "latitude", "magnitude"])
    return table.assign(time=pd.to_datetime(table["second"], unit="s", utc=True), depth_km=5.0)


REFERENCE = events(
    ("a", 0, 179.9, 10.2, 1.0),
    ("b", 4, 179.9, 10.2, 1.4),
    ("late", 100, 179.5, 10.5, 2.0),
    ("far", 200, 179.5, 11.5, 2.2),
)
FOUND = events(
    ("A", 3, -179.9, 10.2, 0.1),
    ("B", 8, 179.9, 10.65, 0.1),
    ("LATE", 105.1, 179.5, 10.5, 0.7),
    ("FAR", 200, 179.5, 12.01, None),
)


def test_as_many_pairs_as_can_be_within_5_s_and_half_a_degree():
    score = score_catalog(FOUND, REFERENCE)
    assert score.events.dropna(subset="late_s")[
        ["event_id", "reference_id", "late_s"]
    ].values.tolist() == [["A", "a", 3], ["B", "b", 4]]
    assert (score.summary()["detection_rate"], score.summary()["false_alarm_rate"]) == (0.5, 0.5)
    by_magnitude = score.by_magnitude().fillna(-1)
    assert by_magnitude[["magnitude", "detection_rate", "false_alarm_rate"]].values.tolist() == [
        [0.5, -1, 1],
        [1, 1, 0],
        [2, 0, -1],
        [-1, -1, 1],
    ]
    assert score.by_region().iloc[0][["west", "south", "detection_rate"]].tolist() == [
        179,
        10,
        pytest.approx(2 / 3),
    ]
    assert score_catalog(FOUND, REFERENCE, 6, 0.6).summary()["detected"] == 4


def test_a_filter_keeps_matches_across_its_border():
    summary = score_catalog(
        FOUND, REFERENCE, only=EventFilter(region=Region(179.8, 180, 10, 10.3))
    ).summary()
    assert (summary["reference"], summary["detected"], summary["false_alarms"]) == (2, 2, 0)


def test_a_wrong_zone_is_pointed_out(caplog):
    score = score_catalog(FOUND, REFERENCE.assign(time=REFERENCE["time"] + pd.Timedelta(hours=9)))
    assert score.summary()["detected"] == 0
    assert "time zone" in caplog.text

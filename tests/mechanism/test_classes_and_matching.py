import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from catalog.tables import ORIGINS, conform
from mechanism.classes import Interface, classify
from mechanism.comparison import match
from mechanism.settings import ClassSettings
from mechanism.tensor import axes_of_plane
from tests.closed_form import START
from velmodel.sources.meshes import GeographicMesh
from velmodel.sources.surfaces import Meshed, Uniform

# It dips 15 degrees to the north, so it strikes west, and is 20 km deep at 33.5 N.
MESH = GeographicMesh(np.array([135.0, 136.0]), np.array([33.0, 34.0]))
PLATE = Meshed(MESH, 20 + 110.9 * np.tan(np.radians(15)) * np.array([-0.5, -0.5, 0.5, 0.5]))


def classified(depth_km, sigma_km, plane=None, interface=None, **columns):
    event = {
        "event_id": "a",
        "longitude": 135.5,
        "latitude": 33.5,
        "depth_km": depth_km,
        "sigma_depth_km": sigma_km,
    }
    origins = conform(
        pd.DataFrame([event | {"sigma_east_km": 0.5, "sigma_north_km": 0.5} | columns]), ORIGINS
    )
    draws = (
        plane and Rotation.from_matrix(axes_of_plane(*plane)).as_quat(scalar_first=True)[None, None]
    )
    return classify(origins, [interface or Interface(PLATE)], ClassSettings(), ["a"], draws).iloc[0]


@pytest.mark.parametrize(
    ("depth_km", "sigma_km", "plane", "expected"),
    [
        (20, 0.5, None, "interplate"),
        (30, 1, None, "intraslab"),
        (10, 1, None, "upper_plate"),
        (22, 8, None, "unresolved"),
        (22, 8, (270, 15, 90), "interplate"),
        (22, 8, (90, 15, 90), "unresolved"),
        (23, 1, None, "unresolved"),
        (23, 1, (0, 50, -90), "intraslab"),
        (40, 1, (270, 15, 90), "intraslab"),
    ],
)
def test_depth_and_mechanism_decide_the_class(depth_km, sigma_km, plane, expected):
    row = classified(depth_km, sigma_km, plane)
    assert row["event_class"] == expected
    assert row["p_interplate"] + row["p_intraslab"] + row["p_upper_plate"] == pytest.approx(1)
    assert row["plate_depth_km"] == pytest.approx(20)


def test_what_the_data_cannot_tell_is_unresolved():
    assert classified(26, 1)["event_class"] == "intraslab"
    assert classified(26, 1, flags="depth_unresolved")["event_class"] == "unresolved"
    assert (
        classified(26, 1, interface=Interface(PLATE, Uniform(12.0)))["event_class"] == "unresolved"
    )
    off_the_plate = classified(26, 1, longitude=140.0)
    assert (off_the_plate["event_class"], np.isnan(off_the_plate["p_interplate"])) == (
        "unresolved",
        True,
    )


def table(seconds, latitude=35.0, slack_s=0.0):
    times = START + pd.to_timedelta(seconds, "s")
    columns = {"time": times, "latitude": latitude, "longitude": 179.99, "time_slack_s": slack_s}
    return pd.DataFrame(columns).assign(event_id=lambda rows: rows.index.astype(str))


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        (table([0, 5, 100]), table([4]), [(1, 0)]),
        (
            table([0, 11]),
            table([10, 22]),
            [(0, 0), (1, 1)],
        ),  # The closest pair would leave two over.
        (table([0]), table([0], latitude=36.0), []),
        (table([50, 200]), table([0], slack_s=60.0), [(0, 0)]),
        (table([0]), table([9 * 3600]), []),
    ],
)
def test_events_are_matched_one_to_one(ours, theirs, pairs):
    assert list(zip(*match(ours, theirs, 15.0, 60.0), strict=True)) == pairs

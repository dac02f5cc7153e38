import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mechanism import tensor


def textbook_tensor(strike_deg, dip_deg, rake_deg):
    """Aki & Richards, box 4.4: north, east, down."""
    s, d, r = np.radians([strike_deg, dip_deg, rake_deg])
    sin, cos = np.sin, np.cos
    xx = -(sin(d) * cos(r) * sin(2 * s) + sin(2 * d) * sin(r) * sin(s) ** 2)
    xy = sin(d) * cos(r) * cos(2 * s) + sin(2 * d) * sin(r) * sin(2 * s) / 2
    xz = -(cos(d) * cos(r) * cos(s) + cos(2 * d) * sin(r) * sin(s))
    yy = sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * cos(s) ** 2
    yz = -(cos(d) * cos(r) * sin(s) - cos(2 * d) * sin(r) * cos(s))
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, sin(2 * d) * sin(r)]])


def test_both_planes_give_the_tensor_back_even_if_vertical_or_horizontal():
    for plane in itertools.product((0, 90, 217, 360), (0, 33, 45, 90), (-180, -90, 0, 41, 90)):
        truth = textbook_tensor(*plane)
        for axes in (tensor.axes_of_plane(*plane), tensor.axes_of_tensor(truth)):
            columns = tensor.describe(axes)
            assert np.isfinite([v for name, v in columns.items() if name != "faulting"]).all()
            for found in tensor.nodal_planes_deg(axes):
                assert_allclose(textbook_tensor(*found), truth, atol=1e-7)


def test_radiation_is_that_of_the_tensor():
    trend, takeoff = np.radians([70, 125])
    ray = np.array(
        [np.sin(takeoff) * np.cos(trend), np.sin(takeoff) * np.sin(trend), np.cos(takeoff)]
    )
    found = tensor.p_radiation(tensor.axes_of_plane(20, 35, 70), tensor.unit_vectors(70, 125))
    assert found == pytest.approx(ray @ textbook_tensor(20, 35, 70) @ ray)


def test_kagan_angle_is_the_least_of_four_rotations():
    one, other, turn = (
        Rotation.from_quat(q) for q in np.random.default_rng(1).normal(size=(3, 500, 4))
    )
    flips = Rotation.from_rotvec(np.pi * np.vstack([np.zeros(3), np.eye(3)]))
    truth = np.degrees(np.min([(one.inv() * other * flip).magnitude() for flip in flips], axis=0))
    for a, b in ((one, other), (other, one), (turn * one, turn * other)):
        assert_allclose(tensor.kagan_angle_deg(a.as_matrix(), b.as_matrix()), truth, atol=1e-6)


@pytest.mark.parametrize(
    ("one", "other", "angle_deg"),
    [
        ((10, 30, 90), (190, 60, 90), 0),
        ((10, 90, 0), (35, 90, 0), 25),
        ((10, 30, 90), (10, 30, -90), 90),
        ((0, 45, 90), (45, 90, 0), 120),
    ],
)
def test_known_kagan_angles(one, other, angle_deg):
    found = tensor.kagan_angle_deg(tensor.axes_of_plane(*one), tensor.axes_of_plane(*other))
    assert found == pytest.approx(angle_deg, abs=1e-4)


def test_faulting_types():
    axes = tensor.axes_of_plane(30, [50, 20, 85, 45], [-90, 90, 175, 0])
    assert tensor.describe(axes)["faulting"].tolist() == [
        "normal",
        "thrust",
        "strike-slip",
        "oblique",
    ]


def assert_published(axes, planes, lines, within_deg):
    """``planes`` is (event, 2, 3), and ``lines`` the plunge and azimuth of T, B and P."""
    worst = max(
        tensor.kagan_angle_deg(axes, tensor.axes_of_plane(*planes[:, i].T)).max() for i in (0, 1)
    )
    found, misses = tensor.describe(axes), []
    for name, (plunge, trend) in zip("tbp", np.radians(lines).transpose(1, 2, 0), strict=True):
        p, t = np.radians([found[f"{name}_plunge_deg"], found[f"{name}_trend_deg"]])
        cosine = np.sin(p) * np.sin(plunge) + np.cos(p) * np.cos(plunge) * np.cos(t - trend)
        misses.append(np.degrees(np.arccos(np.minimum(np.abs(cosine), 1))).max())
    assert max(worst, *misses) < within_deg


def test_global_cmt_planes_and_axes(real_data):
    lines = (real_data("mt-catalog-formats") / "2014.ndk").read_text().splitlines()
    moments = np.array([line[2:].split()[::2] for line in lines[3::5]], float)
    listed = np.array([line[3:].split() for line in lines[4::5]], float)
    assert len(moments) == 2463
    axes = tensor.axes_of_tensor(tensor.tensor_from_spherical(*moments.T))
    assert_published(
        axes, listed[:, 10:].reshape(-1, 2, 3), listed[:, :9].reshape(-1, 3, 3)[..., 1:], 1.5
    )

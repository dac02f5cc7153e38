"""Random double couples and their radiation, from Aki & Richards' formulas alone."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation


def random_planes(rng, count):
    """Strike, dip and rake, uniform over all rotations."""
    dip_deg = np.degrees(np.arccos(rng.random(count)))
    return pd.DataFrame(
        {
            "strike_deg": rng.uniform(0, 360, count),
            "dip_deg": dip_deg,
            "rake_deg": rng.uniform(-180, 180, count),
        }
    )


def _angles(planes):
    return np.radians(planes[["strike_deg", "dip_deg", "rake_deg"]].to_numpy(float).T)


def radiation(planes, takeoff_deg, azimuth_deg):
    """The P amplitude and the size of the S amplitude (their equations 4.89 to 4.91)."""
    strike, dip, rake = _angles(planes)
    i, f = (
        np.radians(np.asarray(takeoff_deg, float)),
        np.radians(np.asarray(azimuth_deg, float)) - strike,
    )
    sin, cos = np.sin, np.cos
    a, b, c, d = (
        cos(rake) * sin(dip),
        cos(rake) * cos(dip),
        sin(rake) * sin(2 * dip),
        sin(rake) * cos(2 * dip),
    )
    p = (
        a * sin(i) ** 2 * sin(2 * f)
        - b * sin(2 * i) * cos(f)
        + c * (cos(i) ** 2 - (sin(i) * sin(f)) ** 2)
        + d * sin(2 * i) * sin(f)
    )
    sv = (
        d * cos(2 * i) * sin(f)
        - b * cos(2 * i) * cos(f)
        + a * sin(2 * i) * sin(2 * f) / 2
        - c * sin(2 * i) * (1 + sin(f) ** 2) / 2
    )
    sh = (
        b * cos(i) * sin(f)
        + a * sin(i) * cos(2 * f)
        + d * cos(i) * cos(f)
        - c * sin(i) * sin(2 * f) / 2
    )
    return p, np.hypot(sv, sh)


def kagan_deg(planes, others):
    """By SciPy's rotations: the least angle over a double couple's four symmetries."""

    def frames(table):
        strike, dip, rake = _angles(table)
        return Rotation.from_euler("ZXZ", np.transpose([strike, dip, -rake]))

    turn = frames(planes).inv() * frames(others)
    half_turns = np.pi * np.array(
        [[0, 0, 0], [0, 1, 0], [0.5**0.5, 0, 0.5**0.5], [0.5**0.5, 0, -(0.5**0.5)]]
    )
    return np.degrees(
        np.min([(turn * Rotation.from_rotvec(v)).magnitude() for v in half_turns], axis=0)
    )


def first_motions(rng, medium, stations, events, flipped=0.05):
    """A polarity at every station, along exact rays. ``events`` has strike, dip and rake."""
    from tests.closed_form import east_north_down, position_km

    each = events.loc[events.index.repeat(len(stations))].reset_index(drop=True)
    direction = medium.ray_direction(
        position_km(each), np.tile(position_km(stations), (len(events), 1))
    )
    basis = east_north_down(each["longitude"].to_numpy(), each["latitude"].to_numpy())
    east, north, down = np.einsum("nij,nj->in", basis, direction)
    takeoff_deg, azimuth_deg = (
        np.degrees(np.arccos(down)),
        np.degrees(np.arctan2(east, north)) % 360,
    )
    p, s = radiation(each, takeoff_deg, azimuth_deg)
    is_up = (p > 0) ^ (rng.random(len(p)) < flipped)
    return pd.DataFrame(
        {
            "event_id": each["event_id"],
            "station": np.tile(stations["station"], len(events)),
            "polarity": np.where(is_up, "U", "D"),
            "takeoff_deg": takeoff_deg,
            "azimuth_deg": azimuth_deg,
            "true_log_sp_ratio": np.log10(4.9 * s / np.abs(p)),
        }
    )

"""Whether an event is on the plate interface, in the slab, or in the upper plate.

The three are equally likely beforehand. Depth then weighs a thin layer at the interface against a
thick one on either side, and a mechanism weighs a thrust on that interface against any at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from catalog.tables import CLASSES, conform
from mechanism import tensor
from mechanism.settings import ClassSettings
from shingen_base.arrays import Floats
from shingen_base.geodesy import km_per_degree
from velmodel.sources.surfaces import Field

NAMES = ("interplate", "intraslab", "upper_plate")

_FAULT_ZONE_SIGMA_KM = 1.0
_SLAB_KM = 30.0
_UPPER_PLATE_KM = (5.0, 30.0)
# A depth that rests on the model's gradients alone is not trusted to better than this.
_UNRESOLVED_SIGMA_KM = 10.0
_SLOPE_STEP_KM = 5.0
# Interplate events scatter about the ideal thrust by this much about each axis, and a share of
# them are of any other kind.
_THRUST_SIGMA_DEG = 17.0
_OTHER_SHARE = 0.1
_ROTATIONS_RAD3 = 2 * np.pi**2


@dataclass(frozen=True)
class Interface:
    """``error_km`` may have gaps, where the settings' own error holds."""

    depth_km: Field
    error_km: Field | None = None


def is_plate(surface: str) -> bool:
    """Whether a model's surface of this name is a plate's."""
    return "plate" in surface


def _around(
    interface: Interface, longitude: Floats, latitude: Floats, default_error_km: float
) -> Floats:
    """Rows of depth, its error, and its slopes to the east and north."""
    depth_km = interface.depth_km.at(longitude, latitude)
    slopes = []
    for step in np.eye(2)[..., None] * _SLOPE_STEP_KM / np.array(km_per_degree(latitude)):
        ahead, behind = (
            interface.depth_km.at(longitude + s * step[0], latitude + s * step[1]) for s in (1, -1)
        )
        sides = np.array([ahead - depth_km, depth_km - behind])
        slopes.append(
            np.nansum(sides, axis=0)
            / np.maximum(np.isfinite(sides).sum(axis=0), 1)
            / _SLOPE_STEP_KM
        )
    error_km = (
        interface.error_km.at(longitude, latitude) if interface.error_km else depth_km * np.nan
    )
    return np.array([depth_km, np.nan_to_num(error_km, nan=default_error_km), *slopes])


def thrust_axes(east_slope: Floats, north_slope: Floats, slip_azimuth_deg: float | None) -> Floats:
    strike_deg = np.degrees(np.arctan2(east_slope, north_slope)) - 90
    dip = np.arctan(np.hypot(east_slope, north_slope))
    rake_deg = 90.0
    if slip_azimuth_deg is not None:
        turn = np.radians(strike_deg - slip_azimuth_deg)
        rake_deg = np.degrees(np.arctan2(np.sin(turn) / np.cos(dip), np.cos(turn)))
    return tensor.axes_of_plane(strike_deg, np.degrees(dip), rake_deg)


def _thrust_evidence(draws: Floats, thrust: Floats) -> Floats:
    """How many times likelier the first motions are for an interplate event than for another."""
    angle_deg = tensor.kagan_angle_deg(
        tensor.axes_of_quaternion(draws.astype(float)), thrust[:, None]
    )
    density = np.exp(-0.5 * (angle_deg / _THRUST_SIGMA_DEG) ** 2).mean(axis=1)
    volume = (np.sqrt(2 * np.pi) * np.radians(_THRUST_SIGMA_DEG)) ** 3 / _ROTATIONS_RAD3
    return _OTHER_SHARE + (1 - _OTHER_SHARE) * density / volume


def classify(
    hypocentres: pd.DataFrame,
    interfaces: Sequence[Interface],
    settings: ClassSettings,
    solved_ids: Sequence[str] = (),
    draws: Floats | None = None,
) -> pd.DataFrame:
    """``hypocentres`` are origins; ``draws`` are quaternions for each of ``solved_ids``.

    Each event is judged against the interface that is nearest in depth.
    """
    longitude, latitude, depth_km = (
        hypocentres[n].to_numpy(float) for n in ("longitude", "latitude", "depth_km")
    )
    candidates = np.array(
        [_around(i, longitude, latitude, settings.plate_error_km) for i in interfaces]
    )
    nearest = np.nan_to_num(np.abs(candidates[:, 0] - depth_km), nan=np.inf).argmin(axis=0)
    plate_km, error_km, east, north = candidates[nearest, :, np.arange(len(depth_km))].T

    own = hypocentres.fillna(
        {f"cov_{pair}_km2": 0 for pair in ("east_north", "east_depth", "north_depth")}
    )
    variance_km2 = (
        own["sigma_depth_km"] ** 2
        + (east * own["sigma_east_km"]) ** 2
        + (north * own["sigma_north_km"]) ** 2
        + 2
        * (
            east * north * own["cov_east_north_km2"]
            - east * own["cov_east_depth_km2"]
            - north * own["cov_north_depth_km2"]
        )
    ).to_numpy(float)
    least_km2 = (
        own["flags"].str.contains("depth_unresolved|at_bottom|at_edge").to_numpy()
        * _UNRESOLVED_SIGMA_KM**2
    )
    sigma_km = np.sqrt(np.maximum(variance_km2, least_km2) + error_km**2 + 1e-6)
    below_km, zone_km = depth_km - plate_km, np.hypot(sigma_km, _FAULT_ZONE_SIGMA_KM)
    odds = np.array(
        [
            np.exp(-0.5 * (below_km / zone_km) ** 2) / (np.sqrt(2 * np.pi) * zone_km),
            ndtr(below_km / sigma_km) / _SLAB_KM,
            ndtr(-below_km / sigma_km) / np.clip(plate_km, *_UPPER_PLATE_KM),
        ]
    )
    if draws is not None and len(solved_ids):
        rows = pd.Index(hypocentres["event_id"]).get_indexer(solved_ids)
        rows, draws = rows[rows >= 0], draws[rows >= 0]
        odds[0, rows] *= _thrust_evidence(
            draws, thrust_axes(east[rows], north[rows], settings.slip_azimuth_deg)
        )
    probability = odds / odds.sum(axis=0)
    columns = {
        "event_id": hypocentres["event_id"],
        "event_class": np.select(
            list(probability >= settings.least_probability), NAMES, "unresolved"
        ),
        **{f"p_{name}": values for name, values in zip(NAMES, probability, strict=True)},
        "plate_depth_km": plate_km,
    }
    return conform(columns, CLASSES)

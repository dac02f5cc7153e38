"""Double couples, as planes, axes, tensors and rotations.

Vectors and tensors are in north, east, down. Strike, dip and rake follow Aki & Richards. Every
function takes arrays of mechanisms, with vectors and matrices on the last axes.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shingen_base.arrays import Floats

FAULTING_TYPES = ("normal", "thrust", "strike-slip", "oblique")

# Frohlich's (1992) least plunges of the P, T and B axes for the first three types.
_LEAST_PLUNGES_DEG = (60.0, 50.0, 60.0)


def unit_vectors(trend_deg: ArrayLike, from_down_deg: ArrayLike) -> Floats:
    """Directions from an azimuth and an angle from straight down, such as a ray's take-off."""
    trend, angle = np.radians(trend_deg), np.radians(from_down_deg)
    return np.stack(
        [np.sin(angle) * np.cos(trend), np.sin(angle) * np.sin(trend), np.cos(angle)], -1
    )


def normal_and_slip(
    strike_deg: ArrayLike, dip_deg: ArrayLike, rake_deg: ArrayLike
) -> tuple[Floats, Floats]:
    """The normal points into the hanging wall, and the slip is the hanging wall's."""
    strike, dip, rake = np.radians(np.broadcast_arrays(strike_deg, dip_deg, rake_deg), dtype=float)
    along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)], axis=-1)
    normal = np.stack(
        [-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)], -1
    )
    up_dip = np.cross(normal, along)
    return normal, np.cos(rake)[..., None] * along + np.sin(rake)[..., None] * up_dip


def plane_angles_deg(normal: Floats, slip: Floats) -> tuple[Floats, Floats, Floats]:
    """Strike, dip and rake. A horizontal plane has no strike of its own, and is given 0."""
    sign = np.where(normal[..., 2:] > 0, -1.0, 1.0)
    normal, slip = sign * normal, sign * slip
    tilt = np.hypot(normal[..., 0], normal[..., 1])
    strike = np.where(tilt > 1e-9, np.arctan2(-normal[..., 0], normal[..., 1]), 0.0)
    along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)], axis=-1)
    rake = np.arctan2((slip * np.cross(normal, along)).sum(axis=-1), (slip * along).sum(axis=-1))
    dip = np.arctan2(tilt, -normal[..., 2])
    return np.round(np.degrees(strike), 9) % 360, np.degrees(dip), np.degrees(rake)


def axes_of_plane(strike_deg: ArrayLike, dip_deg: ArrayLike, rake_deg: ArrayLike) -> Floats:
    """Rotation matrices whose columns are the T, P and B axes."""
    normal, slip = normal_and_slip(strike_deg, dip_deg, rake_deg)
    tension, pressure = (normal + slip) / np.sqrt(2), (normal - slip) / np.sqrt(2)
    return np.stack([tension, pressure, np.cross(tension, pressure)], axis=-1)


def axes_of_tensor(tensor: ArrayLike) -> Floats:
    """The axes of the best double couple."""
    vectors = np.linalg.eigh(np.asarray(tensor, float))[1]
    tension, pressure = vectors[..., 2], vectors[..., 0]
    return np.stack([tension, pressure, np.cross(tension, pressure)], axis=-1)


def axes_of_quaternion(quaternion: Floats) -> Floats:
    w, x, y, z = np.moveaxis(quaternion / np.linalg.norm(quaternion, axis=-1, keepdims=True), -1, 0)
    tension = np.stack([1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)], axis=-1)
    pressure = np.stack(
        [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)], axis=-1
    )
    return np.stack([tension, pressure, np.cross(tension, pressure)], axis=-1)


def tensor_from_spherical(mrr: Any, mtt: Any, mpp: Any, mrt: Any, mrp: Any, mtp: Any) -> Floats:
    """From up, south, east components, as the Global CMT project gives them."""
    return np.moveaxis(
        np.array([[mtt, -mtp, mrt], [-mtp, mpp, -mrp], [mrt, -mrp, mrr]], float), (0, 1), (-2, -1)
    )


def nodal_planes_deg(axes: Floats) -> tuple[tuple[Floats, Floats, Floats], ...]:
    """Both planes, the less steep one first. First motions cannot tell which is the fault."""
    one, other = (
        (axes[..., 0] + axes[..., 1]) / np.sqrt(2),
        (axes[..., 0] - axes[..., 1]) / np.sqrt(2),
    )
    is_flatter = np.abs(one[..., 2:]) >= np.abs(other[..., 2:])
    first, second = np.where(is_flatter, one, other), np.where(is_flatter, other, one)
    return plane_angles_deg(first, second), plane_angles_deg(second, first)


def kagan_angle_deg(axes: Floats, other: Floats) -> Floats:
    """The least rotation that takes one double couple onto another: 0 to 120 degrees."""
    t, p, b = np.moveaxis((axes * other).sum(axis=-2), -1, 0)
    trace = np.maximum(t + np.abs(p + b), np.abs(p - b) - t)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))


def p_radiation(axes: Floats, rays: Floats) -> Floats:
    """The P amplitude along rays, from -1 to 1. It is positive where the first motion is up."""
    return (rays * axes[..., 0]).sum(axis=-1) ** 2 - (rays * axes[..., 1]).sum(axis=-1) ** 2


def describe(axes: Floats) -> dict[str, Any]:
    """The columns of a mechanism table that follow from the axes."""
    names = ("strike{}_deg", "dip{}_deg", "rake{}_deg")
    columns: dict[str, Any] = {
        name.format(suffix): angle
        for suffix, plane in zip(("", "2"), nodal_planes_deg(axes), strict=True)
        for name, angle in zip(names, plane, strict=True)
    }
    for index, name in enumerate("tpb"):
        north, east, down = np.moveaxis(
            axes[..., index] * np.where(axes[..., 2:, index] < 0, -1, 1), -1, 0
        )
        columns[f"{name}_trend_deg"] = np.round(np.degrees(np.arctan2(east, north)), 9) % 360
        columns[f"{name}_plunge_deg"] = np.degrees(np.arctan2(down, np.hypot(north, east)))
    is_steep = [
        columns[f"{name}_plunge_deg"] >= least
        for name, least in zip("ptb", _LEAST_PLUNGES_DEG, strict=True)
    ]
    return columns | {"faulting": np.select(is_steep, FAULTING_TYPES[:3], FAULTING_TYPES[3])}

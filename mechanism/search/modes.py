"""The preferred mechanism and any others, from weighted particles."""

from typing import Any

import numpy as np

from mechanism.search.particles import COUNT, Particles
from shingen_base.arrays import Records
from shingen_base.jit import inline, subkernel

f32 = np.float32

MOST_MODES = 3
MODE = np.dtype(
    [
        (name, "f4")
        for name in ("w", "x", "y", "z", "probability", "angle_68_deg", "angle_95_deg", "plane_deg")
    ]
)

Quaternion = tuple[Any, Any, Any, Any]

# As in HASH, a solution's probability is the share of the posterior within 45 degrees of it.
_NEAR = f32(np.cos(np.radians(45 / 2)))
_CANDIDATES = 24
_SHIFTS = 4
_BINS = 480
_BINS_PER_DEG = 4


@inline
def _at(particles: Particles, n: int) -> Quaternion:
    return particles.q[0, n], particles.q[1, n], particles.q[2, n], particles.q[3, n]


@inline
def _times(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inline
def _turn(centre: Quaternion, q: Quaternion) -> Quaternion:
    """The least rotation from one double couple to another, about the first one's own axes."""
    w, x, y, z = _times((centre[0], -centre[1], -centre[2], -centre[3]), q)
    if abs(x) > abs(w):
        w, x, y, z = -x, w, z, -y
        if max(abs(y), abs(z)) > abs(w):
            w, x, y, z = (-y, -z, w, x) if abs(y) > abs(z) else (-z, y, -x, w)
    elif max(abs(y), abs(z)) > abs(w):
        w, x, y, z = (-y, -z, w, x) if abs(y) > abs(z) else (-z, y, -x, w)
    return (w, x, y, z) if w >= 0 else (-w, -x, -y, -z)


@subkernel
def _nearness(particles: Particles, centre: Quaternion) -> None:
    """Put in ``scratch``, for each particle, the cosine of half its Kagan angle from the centre."""
    back, nearness = (centre[0], -centre[1], -centre[2], -centre[3]), particles.scratch
    qw, qx, qy, qz = particles.q[0], particles.q[1], particles.q[2], particles.q[3]
    for n in range(COUNT):
        w, x, y, z = _times(back, (qw[n], qx[n], qy[n], qz[n]))
        nearness[n] = max(max(abs(w), abs(x)), max(abs(y), abs(z)))


@subkernel
def _densest(particles: Particles) -> Quaternion:
    """Of some unclaimed particles, the one with the most unclaimed weight close by."""
    best, best_mass, passed, total = 0, f32(-1), f32(0), f32(0)
    for n in range(COUNT):
        total += particles.weight[n] * f32(particles.mode[n] < 0)
    for candidate in range(COUNT):
        passed += particles.weight[candidate] * f32(particles.mode[candidate] < 0)
        if passed * _CANDIDATES > total:
            passed = f32(0)
            _nearness(particles, _at(particles, candidate))
            nearness, mass = particles.scratch, f32(0)
            for n in range(0, COUNT, 3):
                mass += (
                    particles.weight[n]
                    * f32(particles.mode[n] < 0)
                    * max(nearness[n] - _NEAR, f32(0))
                )
            if mass > best_mass:
                best, best_mass = candidate, mass
    return _at(particles, best)


@subkernel
def _shift(particles: Particles, centre: Quaternion) -> Quaternion:
    """The mean of the unclaimed particles near the centre."""
    _nearness(particles, centre)
    nearness = particles.scratch
    w, x, y, z = f32(1e-12), f32(0), f32(0), f32(0)
    for n in range(COUNT):
        if nearness[n] > _NEAR and particles.mode[n] < 0:
            turn, weight = _turn(centre, _at(particles, n)), particles.weight[n]
            w, x = w + weight * turn[0], x + weight * turn[1]
            y, z = y + weight * turn[2], z + weight * turn[3]
    size = np.sqrt(w * w + x * x + y * y + z * z)
    return _times(centre, (w / size, x / size, y / size, z / size))


@subkernel
def _describe(particles: Particles, centre: Quaternion, number: int, mode: Any) -> None:
    """Claim the particles near the centre. The spreads are those of the whole posterior."""
    mode.w, mode.x, mode.y, mode.z = centre
    histogram = particles.log_weight  # Its values are spent.
    for index in range(_BINS + 1):
        histogram[index] = f32(0)
    probability, one_rad2, other_rad2 = f32(0), f32(0), f32(0)
    for n in range(COUNT):
        (w, x, y, z), weight = _turn(centre, _at(particles, n)), particles.weight[n]
        sine2 = x * x + y * y + z * z
        # asin(s) / s, which is good to 0.4 degrees at the largest Kagan angle.
        stretch = f32(1) + sine2 * (f32(1 / 6) + sine2 * (f32(0.075) + sine2 * sine2 * f32(0.13)))
        histogram[min(int(f32(_BINS_PER_DEG * 360 / np.pi) * stretch * np.sqrt(sine2)), _BINS)] += (
            weight
        )
        if w > _NEAR and particles.mode[n] < 0:
            particles.mode[n] = number
            probability += weight
        # A plane's normal lies between T and P, and moves with any turn that is not about itself.
        one_rad2 += weight * f32(4) * stretch * stretch * (sine2 - f32(0.5) * (x + y) ** 2)
        other_rad2 += weight * f32(4) * stretch * stretch * (sine2 - f32(0.5) * (x - y) ** 2)
    mode.probability = probability
    mode.plane_deg = np.degrees(f32(0.5) * (np.sqrt(abs(one_rad2)) + np.sqrt(abs(other_rad2))))
    passed = f32(0)
    for index in range(_BINS + 1):
        mode.angle_68_deg = (index + 1) / _BINS_PER_DEG if passed < 0.68 else mode.angle_68_deg
        mode.angle_95_deg = (index + 1) / _BINS_PER_DEG if passed < 0.95 else mode.angle_95_deg
        passed += histogram[index]


@subkernel
def find_modes(particles: Particles, least_probability: Any, modes: Records) -> None:
    """Fill the modes in the order found. One that is not there keeps a probability of 0."""
    for n in range(COUNT):
        particles.mode[n] = -1
    unclaimed = f32(1)
    for number in range(MOST_MODES):
        if number and unclaimed < least_probability:
            return
        centre = _densest(particles)
        for _ in range(_SHIFTS):
            centre = _shift(particles, centre)
        _describe(particles, centre, number, modes[number])
        unclaimed -= modes[number].probability

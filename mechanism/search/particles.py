"""A weighted sample of mechanisms, each paired with a sample of the hypocentre.

The cells take each ray's spread as its own. In truth one shift of the hypocentre turns all rays
together, which the pairing restores.
"""

from typing import NamedTuple, Self

import numpy as np

from mechanism.search.likelihood import BLOCK, Readings, score_block
from mechanism.search.octree import Cells, log_volume, normalise, tangent
from shingen_base.arrays import Floats, Integers
from shingen_base.chance import Chance, uniform
from shingen_base.fast_math import log_of_positive
from shingen_base.jit import subkernel

f32 = np.float32

COUNT = 1024
_BLOCKS = COUNT // BLOCK
_LEAST_EFFECTIVE = f32(40)


class Particles(NamedTuple):
    """``r`` is (blocks, 3, BLOCK), and ``q`` the same rotations as unit quaternions, (4, COUNT)."""

    r: Floats
    q: Floats
    log_weight: Floats
    weight: Floats
    scratch: Floats
    mode: Integers

    @classmethod
    def allocate(cls) -> Self:
        log_weight, weight, scratch = np.zeros((3, COUNT), f32)
        r, q = np.zeros((_BLOCKS, 3, BLOCK), f32), np.zeros((4, COUNT), f32)
        return cls(r, q, log_weight, weight, scratch, np.zeros(COUNT, np.int32))


@subkernel
def _draw(cells: Cells, count: int, particles: Particles, chance: Chance) -> None:
    """Neighbours go to different blocks, so that each hypocentre meets the whole posterior."""
    cell, passed, offset = 0, np.float64(cells.share[0]), uniform(chance)
    for drawn in range(COUNT):
        while passed * COUNT < drawn + offset and cell < count - 1:
            cell += 1
            passed += cells.share[cell]
        block, n, half_width = drawn % _BLOCKS, drawn // _BLOCKS, cells.half_width[cell]
        r, place = particles.r[block], block * BLOCK + n
        for axis in range(3):
            r[axis, n] = tangent(
                cells.u[axis, cell] + half_width * (f32(2) * uniform(chance) - f32(1))
            )
        x, y, z = r[0, n], r[1, n], r[2, n]
        w = f32(1) / np.sqrt(f32(1) + x * x + y * y + z * z)
        particles.q[0, place], particles.q[1, place] = w, w * x
        particles.q[2, place], particles.q[3, place] = w * y, w * z
        drawn_share = max(cells.share[cell], f32(0.1 / COUNT))
        particles.log_weight[place] = log_volume(x, y, z, half_width) - log_of_positive(drawn_share)


@subkernel
def sample_posterior(
    readings: Readings,
    own: tuple[int, int],
    is_paired: bool,
    cells: Cells,
    count: int,
    particles: Particles,
    chance: Chance,
) -> None:
    """Without pairing, or where it leaves too few particles, rays keep their own spread."""
    _draw(cells, count, particles, chance)
    samples = len(readings.rays) - 1 if is_paired else 0
    while True:
        for block in range(_BLOCKS):
            sample = 1 + block % samples if samples else 0
            score_block(
                readings,
                own[0],
                own[1],
                sample,
                f32(0),
                particles.r[block],
                particles.scratch[block * BLOCK :],
            )
        for n in range(COUNT):
            particles.scratch[n] += particles.log_weight[n]
        if normalise(particles.scratch, particles.weight) >= _LEAST_EFFECTIVE or samples == 0:
            return
        samples = 0

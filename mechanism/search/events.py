"""The kernel that solves a batch of events, one after another."""

from typing import Any

import numpy as np

from mechanism.search.likelihood import Readings
from mechanism.search.modes import find_modes
from mechanism.search.octree import Cells, cover_posterior
from mechanism.search.particles import COUNT, Particles, sample_posterior
from shingen_base.arrays import Floats, Integers, Records
from shingen_base.chance import Chance
from shingen_base.jit import kernel, subkernel


@subkernel
def _thin(particles: Particles, draws: Floats) -> None:
    n, passed = 0, particles.weight[0]
    for draw in range(len(draws)):
        while passed * len(draws) < draw + np.float32(0.5) and n < COUNT - 1:
            n += 1
            passed += particles.weight[n]
        for component in range(4):
            draws[draw, component] = particles.q[component, n]


@kernel
def solve_batch(
    readings: Readings,
    first_reading: Integers,
    is_paired: bool,
    least_probability: Any,
    seeds: Integers,
    space: tuple[Cells, Particles, Chance],
    modes: Records,
    draws: Floats,
) -> None:
    """``modes`` is (events, MOST_MODES); ``draws`` is (events, any number, 4), for quaternions."""
    cells, particles, chance = space
    for event in range(len(seeds)):
        own = first_reading[event], first_reading[event + 1]
        chance.state[0] = seeds[event]
        count = cover_posterior(readings, own, cells)
        sample_posterior(readings, own, is_paired, cells, count, particles, chance)
        _thin(particles, draws[event])
        find_modes(particles, least_probability, modes[event])

"""Random numbers that depend on the event alone, never on which worker has it."""

import hashlib
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from shingen_base.arrays import Floats, Integers
from shingen_base.jit import inline

POOL_SIZE = 1 << 14
TAIL_DEGREES = 5
"""Degrees of freedom of the Student's t deviates."""


def hashes_of(texts: Iterable[str], seed: int) -> Integers:
    """A random-looking 64-bit number for each text, the same on every machine."""
    key = seed.to_bytes(4, "little")
    digests = (hashlib.blake2b(text.encode(), digest_size=8, key=key).digest() for text in texts)
    return np.frombuffer(bytearray().join(digests), np.uint64)


@cache
def _pools() -> tuple[Floats, Floats]:
    # A Kronecker sequence fills the cube evenly over any run of it, wherever the run starts.
    steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)
    turn, height, radius = ((0.5 + np.arange(POOL_SIZE)[:, None] * steps) % 1).T
    east, north = np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)
    # With length = sqrt(degrees) tan(angle), a 3D Student's t has this density in angle.
    angle = np.linspace(0, np.pi / 2, 4096)
    density = np.sin(angle) ** 2 * np.cos(angle) ** (TAIL_DEGREES - 1)
    share = np.cumsum(density) - density / 2
    length = np.sqrt(TAIL_DEGREES) * np.tan(np.interp(radius, share / share[-1], angle))
    up = 2 * height - 1
    deviates = length * np.array([east * np.sqrt(1 - up**2), north * np.sqrt(1 - up**2), up])
    return deviates.astype(np.float32), np.array([east, north, radius, height], np.float32)


class Chance(NamedTuple):
    """A generator's state, and two pools of evenly spread points.

    ``deviates`` are Student's t in three dimensions. ``scatter`` has the sine and cosine of a
    bearing, then two numbers between 0 and 1.
    """

    state: Integers
    deviates: Floats
    scatter: Floats

    @classmethod
    def allocate(cls) -> Self:
        return cls(np.zeros(1, np.uint64), *_pools())


@inline
def _next_bits(chance: Chance) -> Any:
    """The top 32 bits of a 64-bit linear congruential generator, with Knuth's constants."""
    state = chance.state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    chance.state[0] = state
    return np.int64(state >> np.uint64(32))


@inline
def uniform(chance: Chance) -> Any:
    """Strictly between 0 and 1."""
    return (np.float32(_next_bits(chance) >> 9) + np.float32(0.5)) * np.float32(2.0**-23)


@inline
def below(chance: Chance, limit: int) -> int:
    return (_next_bits(chance) * limit) >> 32


@inline
def pool_run(chance: Chance, count: int) -> int:
    """The start of a run of ``count`` points in a pool."""
    return below(chance, POOL_SIZE - count)


@inline
def normal(chance: Chance) -> Any:
    radius = np.sqrt(np.float32(-2) * np.log(uniform(chance)))
    return radius * np.cos(np.float32(2 * np.pi) * uniform(chance))

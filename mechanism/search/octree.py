"""The posterior on cells that cover all double couples, and are cut finer where it is high.

A cell is a cube in u, where r = tan(u). That makes the cells nearly equal in size as rotations.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mechanism.search.likelihood import BLOCK, Readings, score_block
from shingen_base.arrays import Floats
from shingen_base.fast_math import exp_of_negative, log_of_positive
from shingen_base.jit import inline, subkernel

f32 = np.float32

_FIRST_CELLS_A_SIDE = 12
_FIRST_CELLS = _FIRST_CELLS_A_SIDE**3
_MOST_CUTS = 160
_MOST_ROUNDS = 7
# A cell is cut if it holds more of the posterior than this.
_LARGEST_SHARE = f32(0.004)
# The rms turn of a ray, in one direction, over a cell's rotations, in half-widths of u.
_BLUR = f32(1.15)


class Cells(NamedTuple):
    """``log_mass`` is the likelihood times the volume; a cell that was cut has none."""

    u: Floats
    half_width: Floats
    log_mass: Floats
    share: Floats
    r: Floats

    @classmethod
    def allocate(cls) -> Self:
        size = _FIRST_CELLS + 8 * _MOST_CUTS * _MOST_ROUNDS + BLOCK
        half_width = np.pi / 4 / _FIRST_CELLS_A_SIDE
        u, side = (
            np.zeros((3, size), f32),
            (2 * np.arange(_FIRST_CELLS_A_SIDE) + 1) * half_width - np.pi / 4,
        )
        u[:, :_FIRST_CELLS] = np.reshape(np.meshgrid(side, side, side), (3, -1))
        return cls(
            u,
            np.full(size, half_width, f32),
            np.zeros(size, f32),
            np.zeros(size, f32),
            np.zeros((3, BLOCK), f32),
        )


@inline
def tangent(u: Any) -> Any:
    """tan(u) within 45 degrees, to 1 part in a million."""
    u2 = u * u
    return u * (f32(945) + u2 * (u2 - f32(105))) / (f32(945) + u2 * (f32(15) * u2 - f32(420)))


@inline
def log_volume(x: Any, y: Any, z: Any, half_width: Any) -> Any:
    """Of the rotations in a cell at r = (x, y, z), up to a constant."""
    norm = f32(1) + x * x + y * y + z * z
    stretch = (f32(1) + x * x) * (f32(1) + y * y) * (f32(1) + z * z) / (norm * norm)
    return log_of_positive(stretch * half_width * half_width * half_width)


@subkernel
def _score(readings: Readings, own: tuple[int, int], cells: Cells, first: int, end: int) -> None:
    r = cells.r
    for start in range(first, end, BLOCK):
        for axis in range(3):
            u, row = cells.u[axis, start:], r[axis]
            for n in range(BLOCK):
                row[n] = tangent(u[n])
        log_mass, half_width = cells.log_mass[start:], cells.half_width[start:]
        score_block(readings, own[0], own[1], 0, _BLUR * half_width[0], r, log_mass)
        for n in range(BLOCK):
            log_mass[n] += log_volume(r[0, n], r[1, n], r[2, n], half_width[n])


@subkernel
def normalise(log_mass: Floats, share: Floats) -> Any:
    """Turn logarithms into shares that add up to 1, and return their effective number."""
    top, total, squares = f32(-np.inf), f32(0), f32(0)
    for n in range(len(share)):
        top = max(top, log_mass[n])
    for n in range(len(share)):
        share[n] = exp_of_negative(max(log_mass[n] - top, f32(-30)))
    for n in range(len(share)):
        total += share[n]
        squares += share[n] * share[n]
    for n in range(len(share)):
        share[n] /= total
    return total * total / squares


@subkernel
def _cut(cells: Cells, count: int, least_share: Any) -> int:
    """Give eight children to the cells that hold over ``least_share``; return the new count."""
    end = count
    for parent in range(count):
        if cells.share[parent] > least_share and end < count + 8 * _MOST_CUTS:
            half_width = f32(0.5) * cells.half_width[parent]
            for child in range(8):
                for axis in range(3):
                    side = half_width if child >> axis & 1 else -half_width
                    cells.u[axis, end + child] = cells.u[axis, parent] + side
                cells.half_width[end + child] = half_width
            cells.log_mass[parent] = -np.inf
            end += 8
    return end


@subkernel
def cover_posterior(readings: Readings, own: tuple[int, int], cells: Cells) -> int:
    """Fill the cells' shares for the readings from ``own[0]`` to ``own[1]``; return their count."""
    count = _FIRST_CELLS
    _score(readings, own, cells, 0, count)
    normalise(cells.log_mass[:count], cells.share[:count])
    for _ in range(_MOST_ROUNDS):
        # At most 1 / _LARGEST_SHARE cells qualify, and those left over wait for the next round.
        end = _cut(cells, count, _LARGEST_SHARE)
        if end == count:
            break
        _score(readings, own, cells, count, end)
        count = end
        normalise(cells.log_mass[:count], cells.share[:count])
    return count

"""Regular grids in depth, latitude and longitude."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shingen_base.arrays import Floats, Integers
from shingen_base.region import Region

# A coordinate within this many cells of a node is on it.
NODE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Axis:
    start: float
    step: float
    count: int

    @classmethod
    def spanning(cls, start: float, end: float, longest_step: float) -> Self:
        """The axis with a node on each end."""
        cells = max(math.ceil((end - start) / longest_step - NODE_TOLERANCE), 1)
        return cls(start, (end - start) / cells, cells + 1)

    @classmethod
    def stepping(cls, start: float, end: float, step: float) -> Self:
        """The axis with exactly this step that reaches the end or just passes it."""
        return cls(start, step, max(math.ceil((end - start) / step - NODE_TOLERANCE), 1) + 1)

    @classmethod
    def through(cls, values: Floats) -> Self:
        """The axis whose first and last nodes are those of ``values``."""
        return cls(float(values[0]), float(values[-1] - values[0]) / (len(values) - 1), len(values))

    @property
    def end(self) -> float:
        return self.start + self.step * (self.count - 1)

    @property
    def values(self) -> Floats:
        return np.linspace(self.start, self.end, self.count)

    def position(self, value: Any) -> Any:
        """The fractional index of a coordinate."""
        return (value - self.start) / self.step

    def window(self, centre: float, half_width: float) -> slice:
        """The nodes that cover ``centre`` plus and minus ``half_width``, within the axis."""
        first = math.floor(self.position(centre - half_width) + NODE_TOLERANCE)
        last = math.ceil(self.position(centre + half_width) - NODE_TOLERANCE)
        return slice(max(first, 0), min(last + 1, self.count))

    def part(self, nodes: slice, refinement: int = 1) -> "Axis":
        """The stretch over some nodes, with each cell cut into ``refinement``."""
        cells = nodes.stop - nodes.start - 1
        return Axis(
            self.start + nodes.start * self.step, self.step / refinement, cells * refinement + 1
        )


def bracket(nodes: Floats, values: Floats) -> tuple[Integers, Integers, Floats]:
    """The ascending nodes on either side of each value, and the weight of the upper one.

    Past either end, that end's node has all the weight.
    """
    position = np.interp(values, nodes, np.arange(len(nodes)))
    nearest = np.rint(position)
    position = np.where(np.abs(position - nearest) < NODE_TOLERANCE, nearest, position)
    lower = np.floor(position).astype(np.intp)
    return lower, np.ceil(position).astype(np.intp), position - lower


@dataclass(frozen=True)
class Grid:
    """Nodes in km below sea level and in degrees. Arrays on it are indexed in this order."""

    depth_km: Axis
    latitude: Axis
    longitude: Axis

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        return self.depth_km, self.latitude, self.longitude

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.depth_km.count, self.latitude.count, self.longitude.count

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def region(self) -> Region:
        return Region(
            self.longitude.start, self.longitude.end, self.latitude.start, self.latitude.end
        )

    def part(self, window: tuple[slice, ...], refinement: int = 1) -> "Grid":
        parts = zip(self.axes, window, strict=True)
        return Grid(*(axis.part(nodes, refinement) for axis, nodes in parts))

    def resample(self, values: Floats, onto: "Grid") -> Floats:
        """Trilinear interpolation of node values, held constant beyond the edges."""
        brackets = [bracket(a.values, b.values) for a, b in zip(self.axes, onto.axes, strict=True)]
        values = values[tuple(slice(lower[0], upper[-1] + 1) for lower, upper, _ in brackets)]
        for axis, (lower, upper, weight) in enumerate(brackets):
            below = values.take(lower - lower[0], axis)
            if weight.any():
                weight = weight.astype(values.dtype).reshape(-1, *[1] * (2 - axis))
                below += weight * (values.take(upper - lower[0], axis) - below)
            values = below
        return values

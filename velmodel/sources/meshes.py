"""Where a model's columns stand on the map, and how to interpolate between them."""

from abc import ABC, abstractmethod

import numpy as np

from shingen_base.arrays import Floats, Integers
from shingen_base.region import EDGE_TOLERANCE_DEG, Region
from velmodel.grid import bracket


class Mesh(ABC):
    """The map positions of numbered columns."""

    region: Region

    @abstractmethod
    def weights(self, longitude: Floats, latitude: Floats) -> tuple[Integers, Floats]:
        """The columns around each place and their weights, as (corners, n); NaN if outside."""

    def interpolate(self, values: Floats, longitude: Floats, latitude: Floats) -> Floats:
        """From values whose last axis is the column, to values whose last axis is the place."""
        total = np.zeros((*values.shape[:-1], len(longitude)))
        for columns, weight in zip(*self.weights(longitude, latitude), strict=True):
            # A gap in a column that has no weight must not spread to its neighbour.
            total += np.where(weight == 0, 0.0, values[..., columns] * weight)
        return total


def bilinear_weights(
    x_nodes: Floats, y_nodes: Floats, x: Floats, y: Floats, tolerance: float
) -> tuple[Integers, Floats]:
    """Weights on ascending axes, for columns numbered with x fastest."""
    left, right, across = bracket(x_nodes, x)
    low, high, up = bracket(y_nodes, y)
    columns = np.stack([row * len(x_nodes) + i for row in (low, high) for i in (left, right)])
    weights = np.stack([a * b for a in (1 - up, up) for b in (1 - across, across)])
    for nodes, values in ((x_nodes, x), (y_nodes, y)):
        weights[:, (values < nodes[0] - tolerance) | (values > nodes[-1] + tolerance)] = np.nan
    return columns, weights


class GeographicMesh(Mesh):
    """Ascending meridians and parallels, evenly spaced or not. Longitude runs fastest."""

    def __init__(self, longitude: Floats, latitude: Floats) -> None:
        self.region = Region(longitude[0], longitude[-1], latitude[0], latitude[-1])
        self.longitude = np.asarray(longitude, float) + (self.region.west - longitude[0])
        self.latitude = np.asarray(latitude, float)

    def weights(self, longitude: Floats, latitude: Floats) -> tuple[Integers, Floats]:
        longitude = self.region.unwrap(longitude)
        return bilinear_weights(
            self.longitude, self.latitude, longitude, latitude, EDGE_TOLERANCE_DEG
        )

"""The events near each of many nodes. Places are rows of x, y and z in km."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from catalog.statistics.settings import Neighbours
from shingen_base.arrays import Floats, Integers
from shingen_base.errors import ShingenError
from shingen_base.jit import kernel

_CELLS_PER_RADIUS = 6
_MOST_CELLS = 256  # along a side, so that a cell's number fits the 16 bits that sort fastest
_QUERY_PAIRS = 2_000_000


@kernel
def _within(
    places_km: Floats,
    labels: Integers,
    starts: Integers,
    cells: Integers,
    node_km: Floats,
    radius_km: float,
    found: Integers,
) -> int:
    """``cells`` are the first and last column and row to search. Places are sorted by cell."""
    count = 0
    for row in range(cells[2], cells[3] + 1):
        for n in range(
            starts[row * _MOST_CELLS + cells[0]], starts[row * _MOST_CELLS + cells[1] + 1]
        ):
            x, y, z = (
                places_km[0, n] - node_km[0],
                places_km[1, n] - node_km[1],
                places_km[2, n] - node_km[2],
            )
            found[count] = labels[n]
            count += x * x + y * y + z * z <= radius_km * radius_km
    return count


def _require_few(pairs: int, most: int, remedy: str) -> None:
    if pairs > most:
        raise ShingenError(
            f"the nodes would search {pairs:,} events in all, and the most is {most:,}; {remedy}"
        )


def _count_in(starts: Integers, searched: Integers) -> int:
    """The places in all the rectangles of cells, from a summed-area table."""
    below = np.pad(np.diff(starts).reshape(_MOST_CELLS, -1).cumsum(0).cumsum(1), (1, 0))
    left, right, low, high = (searched + np.array([0, 1, 0, 1])).T
    return int(
        (below[high, right] - below[high, left] - below[low, right] + below[low, left]).sum()
    )


def _in_circles(
    places_km: Floats, labels: Integers, nodes_km: Floats, radius_km: float, most_pairs: int
) -> Iterator[Integers]:
    corner_km = nodes_km[:2].min(axis=1, keepdims=True) - radius_km
    side_km = np.ptp(nodes_km[:2], axis=1).max() + 2 * radius_km
    cell_km = max(radius_km / _CELLS_PER_RADIUS, side_km / (_MOST_CELLS - 1))

    def cell_of(xy_km: Floats) -> Integers:
        return np.clip((xy_km[:2] - corner_km) / cell_km, 0, _MOST_CELLS - 1).astype(np.uint16)

    column, row = cell_of(places_km)
    number = row * _MOST_CELLS + column
    order = np.argsort(number, kind="stable")
    starts = np.searchsorted(number[order], np.arange(_MOST_CELLS**2 + 1))
    places_km, labels = places_km.take(order, axis=1), labels[order]
    low, high = cell_of(nodes_km - radius_km), cell_of(nodes_km + radius_km)
    searched = np.column_stack([low[0], high[0], low[1], high[1]]).astype(np.int64)
    _require_few(_count_in(starts, searched), most_pairs, "choose a smaller radius")
    found = np.empty(len(labels) + 1, np.int64)
    for cells, node_km in zip(searched, np.ascontiguousarray(nodes_km.T), strict=True):
        yield found[: _within(places_km, labels, starts, cells, node_km, radius_km, found)].copy()


def _nearest(
    places_km: Floats, labels: Integers, nodes_km: Floats, count: int, radius_km: float
) -> Iterator[Integers]:
    tree = KDTree(places_km.T, leafsize=64, balanced_tree=False, compact_nodes=False)
    count = max(min(count, len(labels)), 1)
    step = max(_QUERY_PAIRS // count, 1)
    for first in range(0, nodes_km.shape[1], step):
        some_km = nodes_km.T[first : first + step]
        _, found = tree.query(some_km, count, distance_upper_bound=radius_km, workers=-1)
        for own in found.reshape(len(some_km), count):
            yield labels[own[own < len(labels)]]


def around_nodes(
    places_km: Floats, labels: Integers, nodes_km: Floats, neighbours: Neighbours
) -> Iterator[Integers]:
    """For each node, the labels of the places that count there. A place with a NaN never does."""
    if not (is_placed := np.isfinite(places_km.sum(axis=0))).all():
        places_km, labels = places_km.compress(is_placed, axis=1), labels[is_placed]
    radius_km = float(neighbours.radius_km or np.inf)
    if neighbours.nearest:
        pairs = nodes_km.shape[1] * min(neighbours.nearest, len(labels))
        _require_few(pairs, neighbours.most_nearest_pairs, "take fewer nodes or nearest events")
        return _nearest(places_km, labels, nodes_km, neighbours.nearest, radius_km)
    return _in_circles(places_km, labels, nodes_km, radius_km, neighbours.most_radius_pairs)

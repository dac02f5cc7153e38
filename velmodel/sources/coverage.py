"""The largest rectangle within a covered area."""

import numpy as np

from shingen_base.arrays import Booleans, Floats
from shingen_base.region import Region


def largest_rectangle(
    longitude: Floats, latitude: Floats, filled: Booleans, margin: int = 0
) -> Region | None:
    """``filled`` is on (latitude, longitude). ``margin`` nodes are left off each side."""
    best_area, best = 0.0, None
    heights = np.zeros(len(longitude), int)
    for north, row in enumerate(filled):
        heights = np.where(row, heights + 1, 0)
        # Rectangles that end on this row and can still grow eastward, as (west, height).
        growing: list[tuple[int, int]] = []
        for column, height in enumerate([*heights.tolist(), 0]):
            west = column
            while growing and growing[-1][1] >= height:
                west, rows = growing.pop()
                if min(column - west, rows) > 2 * margin + 1:
                    bounds = (
                        longitude[west + margin],
                        longitude[column - 1 - margin],
                        latitude[north + 1 - rows + margin],
                        latitude[north - margin],
                    )
                    if (area := (bounds[1] - bounds[0]) * (bounds[3] - bounds[2])) > best_area:
                        best_area, best = area, bounds
            growing.append((west, height))
    return None if best is None else Region(*best)

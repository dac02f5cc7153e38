"""The largest rectangle within a covered area."""

import numpy as np

from shingen_base.arrays import Booleans, Floats
from shingen_base.region import Region


def largest_rectangle(
    longitude: Floats, latitude: Floats, filled: Booleans, margin: int = 0
) -> Region | None:
    """``filled`` is on (latitude, longitude). ``margin`` nodes are left off each side."""
    best_area, best = 0.0, None
    columns = np.arange(len(longitude))
    last = columns[-1]
    # For each node of a row: the filled nodes southward from it, and how wide that strip can grow.
    height, west, east = np.zeros_like(columns), np.zeros_like(columns), np.full_like(columns, last)
    for north, row in enumerate(filled):
        run_west = np.maximum.accumulate(np.where(row, 0, columns + 1))
        run_east = np.minimum.accumulate(np.where(row, last, columns - 1)[::-1])[::-1]
        height = np.where(row, height + 1, 0)
        west = np.where(row, np.maximum(west, run_west), 0)
        east = np.where(row, np.minimum(east, run_east), last)
        if not (fits := np.minimum(east - west + 1, height) > 2 * margin + 1).any():
            continue
        wests, easts = longitude[west[fits] + margin], longitude[east[fits] - margin]
        souths, top = latitude[north + 1 - height[fits] + margin], latitude[north - margin]
        areas = (easts - wests) * (top - souths)
        if areas.max() > best_area:
            chosen = np.lexsort((souths, easts, -areas))[0]
            best_area, best = areas[chosen], (wests[chosen], easts[chosen], souths[chosen], top)
    return None if best is None else Region(*best)

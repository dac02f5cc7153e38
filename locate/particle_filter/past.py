"""A prior on epicentres, from where earthquakes have been."""

from typing import Any

import numpy as np
import pandas as pd

from locate.particle_filter.state import Domain
from shingen_base.arrays import Floats
from shingen_base.jit import inline, kernel

f32 = np.float32

_CELL_KM = 10.0
_MOST_EVENTS = 100


def past_grid(domain: Domain, events: pd.DataFrame | None) -> Floats:
    """For cells of about 10 km over the domain: one more than their earthquakes, up to 101."""
    if events is None:
        return np.ones((1, 1), f32)
    frame, halves = domain.frame, (float(domain.half_y), float(domain.half_x))
    places = frame.to_y(events["latitude"].to_numpy()), frame.to_x(events["longitude"].to_numpy())
    cells = [max(round(2 * half / _CELL_KM), 1) for half in halves]
    counts = np.histogram2d(places[0], places[1], cells, [(-half, half) for half in halves])[0]
    return np.ascontiguousarray(np.minimum(counts, _MOST_EVENTS) + 1, f32)


@inline
def past_weight(domain: Domain, grid: Floats, x: Any, y: Any) -> Any:
    rows, columns = grid.shape
    row = int((y + domain.half_y) / (f32(2) * domain.half_y) * f32(rows))
    column = int((x + domain.half_x) / (f32(2) * domain.half_x) * f32(columns))
    return grid[max(min(row, rows - 1), 0), max(min(column, columns - 1), 0)]


@kernel
def weigh_by_past(domain: Domain, grid: Floats, x: Floats, y: Floats, weight: Floats) -> None:
    for n in range(len(weight)):
        weight[n] *= past_weight(domain, grid, x[n], y[n])

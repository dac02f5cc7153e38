"""The box about the scene, with degrees and depths at its near edges."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from shingen_base.arrays import Floats
from viewer.figures.canvas import latitude_text, longitude_text
from viewer.scene.meshes import Space


def _ticks(first: float, last: float) -> list[float]:
    margin = 0.03 * (last - first)
    values = MaxNLocator(5, steps=[1, 2, 5]).tick_values(first, last)
    return [value for value in values if first + margin < value < last - margin]


def frame_of(space: Space, top_km: float, bottom_km: float) -> tuple[Any, Floats, list[str]]:
    """The box, and the places and texts of its labels."""
    region = space.region
    (west, south, low), (east, north, high) = space.points(
        [region.west, region.east], [region.south, region.north], [bottom_km, top_km]
    )
    south_of = region.south - 0.06 * (region.north - region.south)
    east_of = region.east + 0.06 * (region.east - region.west)
    marks = {
        **{(v, south_of, bottom_km): longitude_text(v) for v in _ticks(region.west, region.east)},
        **{(east_of, v, bottom_km): latitude_text(v) for v in _ticks(region.south, region.north)},
        **{(region.west, south_of, v): f"{v:g} km" for v in _ticks(top_km, bottom_km)},
    }
    box = pv.Box((west, east, south, north, low, high)).outline()
    return box, space.points(*np.transpose([*marks])), [*marks.values()]

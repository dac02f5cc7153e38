"""Shingen's own solver: factored second-order fast marching on the sphere."""

import numpy as np

from shingen_base.arrays import Floats, Records
from velmodel.eikonal.buckets import Buckets
from velmodel.eikonal.factored_march import CLOSED, COLUMN, NODE, UNQUEUED, Geometry, march
from velmodel.eikonal.nesting import Solver
from velmodel.eikonal.shell import Shell

# The fastest wave takes this many buckets to cross a cell.
BUCKETS_PER_CELL = 16
# Each of a node's neighbours can queue it once.
_MOST_ENTRIES_PER_NODE = 7


def _columns(shell: Shell) -> Records:
    east_km, north_km = shell.towards_source_km()
    columns = np.ones(np.add(shell.grid.shape[1:], 2), COLUMN)
    inner = columns[1:-1, 1:-1]
    inner["haversine"], inner["east_km"], inner["north_km"] = shell.haversine(), -east_km, -north_km
    inner["per_east_rad"] = 1 / (
        shell.longitude_rad.step * np.cos(shell.latitude_rad.values)[:, None]
    )
    return columns.ravel()


def _static_offset_s(times_s: Floats, distance_km: Floats, slowness_s_km: Floats) -> np.float32:
    """The time lost in slow ground around the source, which is set aside before factoring.

    Left in, it would give tau the very singularity that factoring is there to remove. A small
    excess is only the effect of a gradient, with which tau stays smooth.
    """
    farthest = np.argmax(distance_km)
    excess_s = times_s[farthest] - distance_km[farthest] * slowness_s_km[farthest]
    return np.float32(excess_s * np.interp(excess_s / times_s[farthest], [0.1, 0.25], [0, 1]))


def _march(shell: Shell, slowness_s_km: Floats, times_s: Floats) -> Floats:
    grid, radius_km = shell.grid, shell.radius_km
    # Two border levels above and below let the stencil be read without testing for the edge.
    nodes = np.empty(np.add(grid.shape, (4, 2, 2)), NODE)
    nodes.view(np.complex128)[...] = np.array((np.inf, 0, 0, CLOSED), NODE).view(np.complex128)
    inner = nodes[2:-2, 1:-1, 1:-1]
    inner["slowness"], inner["bucket"] = slowness_s_km, UNQUEUED

    known = np.unravel_index(np.flatnonzero(np.isfinite(times_s)), grid.shape)
    window = tuple(slice(index.min(), index.max() + 1) for index in known)
    near = Shell(grid.part(window), shell.sphere, shell.source)
    distance_km = near.chord_km()[tuple(index - index.min() for index in known)]
    offset_s = _static_offset_s(times_s[known], distance_km, slowness_s_km[known])
    times_s = times_s[known] - offset_s
    is_source = distance_km < 1e-4 * grid.depth_km.step
    tau = np.where(is_source, slowness_s_km[known], times_s / np.maximum(distance_km, 1e-30))
    inner["time_s"][known], inner["tau"][known], inner["bucket"][known] = (
        times_s,
        tau,
        CLOSED,
    )

    columns = _columns(shell)
    east_rad = 1 / columns["per_east_rad"].reshape(nodes.shape[1:])[1:-1, 1]
    cells_km = radius_km.end * np.array([shell.latitude_rad.step, east_rad.min(), east_rad.max()])
    buckets_per_s = BUCKETS_PER_CELL / (min(grid.depth_km.step, *cells_km) * slowness_s_km.min())
    longest_km = sum(grid.shape) * max(grid.depth_km.step, *cells_km)
    latest_s = times_s.max() + 1.2 * longest_km * slowness_s_km.max()
    geometry = Geometry(
        columns,
        nodes[0].size,
        grid.longitude.count + 2,
        np.float32(shell.source_radius_km),
        np.float32(radius_km.start - 2 * radius_km.step - shell.source_radius_km),
        np.float32(grid.depth_km.step),
        np.float32(1 / shell.latitude_rad.step),
        np.float32(buckets_per_s),
    )
    buckets = Buckets.allocate(
        int(latest_s * buckets_per_s) + 2, _MOST_ENTRIES_PER_NODE * grid.size
    )
    seeds = np.ravel_multi_index((known[0] + 2, known[1] + 1, known[2] + 1), nodes.shape)
    march(nodes.ravel(), geometry, buckets, seeds)
    return inner["time_s"] + offset_s


SOLVER = Solver(_march)

"""Placing a table's rows on a mesh, each by its own coordinates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats, Integers
from shingen_base.errors import InputError
from shingen_base.region import Region
from velmodel.formats.columns import DEPTH_HINT
from velmodel.formats.placement import Placement
from velmodel.limits import refuse_oversize
from velmodel.sources.frames import FittedFrame
from velmodel.sources.meshes import GeographicMesh, Mesh, ProjectedMesh, ScatteredMesh

# A regular table that is cut short still fills over half of its grid; a rotated one far less.
_LEAST_FILL = 0.5
_MOST_RAGGED_NODES_PER_ROW = 100


@dataclass(frozen=True)
class NodePlaces:
    """``node`` is each row's flat index on (depth, column)."""

    mesh: Mesh
    depth_km: Floats
    columns: int
    node: Integers

    def arrange(self, values: Floats) -> Floats:
        nodes = np.full(len(self.depth_km) * self.columns, np.nan, np.float32)
        nodes[self.node] = values
        return nodes.reshape(-1, self.columns)


def _axis(values: Floats) -> tuple[Floats, Integers]:
    index, nodes = pd.factorize(np.round(values, 7), sort=True)
    return nodes, index.astype(np.int32)


def _continuous(longitude: Floats) -> Floats:
    """Without a jump at the date line or Greenwich. A global table keeps its own seam."""
    meridians = np.sort(pd.unique(longitude))
    gaps = np.diff(meridians)
    if gaps.max() > min(1.5 * max(360 - gaps.sum(), np.median(gaps)), 180):
        return Region.around(meridians, [0, 1]).unwrap(longitude)
    return longitude


class _Lattice:
    """The distinct values of two coordinates, and each row's column with the first fastest."""

    def __init__(self, first: Floats, second: Floats) -> None:
        (self.first, across), (self.second, up) = _axis(first), _axis(second)
        self.size = len(self.first) * len(self.second)
        self.column = up.astype(np.int64) * len(self.first) + across
        self.is_grid = len(pd.unique(self.column)) > _LEAST_FILL * self.size


def _fitted_mesh(rows: pd.DataFrame, local: _Lattice, path: Path) -> ProjectedMesh:
    places = rows[["longitude", "latitude", "x_km", "y_km"]].drop_duplicates()
    longitude, latitude, x_km, y_km = places.to_numpy().T
    frame = FittedFrame(longitude, latitude, x_km, y_km)
    misfit_km = np.hypot(*(np.array(frame.to_km(longitude, latitude)) - [x_km, y_km]))
    if misfit_km.max() > min(np.diff(local.first).min(), np.diff(local.second).min()) / 4:
        raise InputError(
            f"longitude and latitude are {misfit_km.max():.3g} km from where x_km and y_km put "
            "this node. Correct the row, or leave x_km and y_km unread.",
            path,
            places.index[misfit_km.argmax()],
        )
    return ProjectedMesh(frame, local.first, local.second)


def _scattered_mesh(longitude: Floats, latitude: Floats, path: Path) -> ScatteredMesh:
    spread = np.linalg.svd(np.cov(longitude, latitude), compute_uv=False)
    if spread[1] < 1e-6 * spread[0]:
        raise InputError("the nodes lie along a line, and cover no area", path)
    return ScatteredMesh(longitude, latitude)


def _mesh(
    rows: pd.DataFrame, path: Path, placement: Placement, ragged: bool
) -> tuple[Mesh, Integers, int, str]:
    """The mesh, each row's column, the number of columns, and those in words."""
    names = ["longitude", "latitude"] if "longitude" in rows else ["x_km", "y_km"]
    if (rows[names].min() == rows[names].max()).any():
        raise InputError(
            f"the nodes cover no area. For a profile, leave out {' and '.join(names)}.", path
        )
    local = None
    if "x_km" in rows and "y_km" in rows:
        local = _Lattice(rows["x_km"].to_numpy(), rows["y_km"].to_numpy())
        in_words = f"{len(local.first)} x, {len(local.second)} y"
        if "longitude" not in rows:
            frame = placement.frame(path, local.first, local.second)
            return (
                ProjectedMesh(frame, local.first, local.second),
                local.column,
                local.size,
                in_words,
            )
    placement.refuse_placement(path, "the table gives longitude and latitude")
    degrees = _Lattice(_continuous(rows["longitude"].to_numpy()), rows["latitude"].to_numpy())
    if not degrees.is_grid and local and local.is_grid:
        return _fitted_mesh(rows, local, path), local.column, local.size, in_words
    if degrees.is_grid or ragged:
        in_words = f"{len(degrees.first)} longitudes, {len(degrees.second)} latitudes"
        return GeographicMesh(degrees.first, degrees.second), degrees.column, degrees.size, in_words
    used, column = np.unique(degrees.column, return_inverse=True)
    north, east = np.divmod(used, len(degrees.first))
    mesh = _scattered_mesh(degrees.first[east], degrees.second[north], path)
    return mesh, column, len(used), f"{len(used):,} places"


def place_rows(
    rows: pd.DataFrame,
    path: Path,
    placement: Placement | None = None,
    *,
    ragged: bool | None = None,
) -> NodePlaces:
    """Rows are indexed by line number. Only a ``ragged`` table may leave nodes out.

    It is ``None`` for a format that has no such key.
    """
    mesh, column, columns, in_words = _mesh(rows, path, placement or Placement(), bool(ragged))
    depth_km, level = _axis(rows["depth_km"].to_numpy())
    size = len(depth_km) * columns
    if size > len(rows) * (_MOST_RAGGED_NODES_PER_ROW if ragged else 1):
        remedy = {
            None: "Is the file cut short?",
            False: "Is the file cut short? If the gaps are meant, give --set ragged=true.",
            True: f"Even a ragged table needs one node in {_MOST_RAGGED_NODES_PER_ROW}.",
        }[ragged]
        raise InputError(
            f"{len(rows):,} rows do not fill a grid of {in_words} and {len(depth_km)} depths. "
            f"{remedy}",
            path,
            rows.index[-1],
        )
    refuse_oversize((len(depth_km), columns), "Cut the table down to the region first.")
    node = level.astype(np.int64) * columns + column
    if np.bincount(node).max() > 1:
        repeated = pd.Series(node, rows.index).duplicated()
        raise InputError("this node was already given", path, repeated.idxmax())
    if depth_km[0] < 0 and depth_km[-1] <= 0:
        raise InputError(f"no node is below sea level. {DEPTH_HINT}", path)
    return NodePlaces(mesh, depth_km, columns, node)

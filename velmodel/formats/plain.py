"""The plain model table: nodes with longitude and latitude, or a profile without."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.errors import InputError
from shingen_base.region import Region
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import find_header, read_table
from velmodel.formats.base import ModelFiles, ModelFormat, NoParameters
from velmodel.sources.base import Material, Source
from velmodel.sources.meshes import GeographicMesh
from velmodel.sources.nodes import NodeModel
from velmodel.sources.profile import Profile

DEPTH = Column(
    "depth_km",
    "number",
    aliases=("depth", "dep", "深さ", "深さ_km"),
    other_units={"depth_m": 1e-3},
    bounds=(-12, 6372),
    out_of_bounds_hint="Depth is in km and positive down; a column in metres is headed depth_m.",
)
VP = Column(
    "vp_km_s",
    "number",
    aliases=("vp",),
    other_units={"vp_m_s": 1e-3},
    bounds=(0.1, 15),
    out_of_bounds_hint="A column in m/s is headed vp_m_s.",
)
VS = Column(
    "vs_km_s",
    "number",
    required=False,
    aliases=("vs",),
    other_units={"vs_m_s": 1e-3},
    bounds=(0, 9),
    out_of_bounds_hint="A column in m/s is headed vs_m_s.",
)
DENSITY = Column(
    "density_g_cm3",
    "number",
    required=False,
    aliases=("density", "rho", "rho_g_cm3"),
    other_units={"density_kg_m3": 1e-3, "rho_kg_m3": 1e-3},
    bounds=(0.5, 14),
    out_of_bounds_hint="A column in kg/m³ is headed density_kg_m3.",
)
_PROFILE_COLUMNS = (DEPTH, VP, VS, DENSITY)
_NODE_COLUMNS = (LONGITUDE, LATITUDE, *_PROFILE_COLUMNS)


def detect(files: ModelFiles) -> bool:
    return (
        find_header(files.head, (replace(DEPTH, aliases=()), VP, VS, LONGITUDE, LATITUDE))
        is not None
    )


def material_of(rows: pd.DataFrame) -> Material:
    return Material(*(rows[name].to_numpy() for name in Material._fields))


def profile_from_rows(rows: pd.DataFrame, path: Path) -> Profile:
    """Rows indexed by line number, from the top down or from the bottom up."""
    if rows["depth_km"].iloc[0] > rows["depth_km"].iloc[-1]:
        rows = rows.iloc[::-1]
    if (rising := rows["depth_km"].diff() < 0).any():
        raise InputError(
            "the depths of a profile must be in order. A 3D model needs the columns longitude "
            "and latitude.",
            path,
            rising.idxmax(),
        )
    if (crowded := rows["depth_km"].diff(2) == 0).any():
        raise InputError(
            "a profile may give a depth twice, for a step, but no more. A 3D model needs the "
            "columns longitude and latitude.",
            path,
            crowded.idxmax(),
        )
    return Profile(rows["depth_km"].to_numpy(), material_of(rows))


def nodes_from_rows(rows: pd.DataFrame, path: Path) -> NodeModel:
    """Rows indexed by line number, each placed by its own coordinates."""
    if rows["longitude"].nunique() < 2 or rows["latitude"].nunique() < 2:
        raise InputError(
            "the nodes cover no area. For a profile, leave out longitude and latitude.", path
        )
    longitude = Region.around(rows["longitude"], rows["latitude"]).unwrap(rows["longitude"])
    meridians, east = np.unique(longitude.round(7), return_inverse=True)
    parallels, north = np.unique(rows["latitude"].round(7), return_inverse=True)
    depth_km, level = np.unique(rows["depth_km"], return_inverse=True)
    shape = len(depth_km), len(parallels) * len(meridians)
    node = level * shape[1] + north * len(meridians) + east
    if (repeated := pd.Series(node, rows.index).duplicated()).any():
        raise InputError("this node was already given", path, repeated.idxmax())
    if len(rows) != shape[0] * shape[1]:
        raise InputError(
            f"{len(rows):,} rows do not fill a grid of {len(meridians)} longitudes, "
            f"{len(parallels)} latitudes and {len(depth_km)} depths. Is the file cut short?",
            path,
            rows.index[-1],
        )
    order = np.argsort(node)
    material = Material(*(values[order].reshape(shape) for values in material_of(rows)))
    return NodeModel(GeographicMesh(meridians, parallels), depth_km, material)


def read(files: ModelFiles, parameters: NoParameters) -> Source:
    path, options = files.only, files.options
    header = find_header(files.head, _NODE_COLUMNS)
    has_map = header and any(c in (LONGITUDE, LATITUDE) for c in header.columns.values())
    rows = read_table(path, _NODE_COLUMNS if has_map else _PROFILE_COLUMNS, options)
    if rows.empty:
        raise InputError("the table has headings but no rows", path)
    if (too_fast := rows["vs_km_s"] >= rows["vp_km_s"]).mean() > 0.5:
        raise InputError("Vs is not below Vp. Are the columns swapped?", path, too_fast.idxmax())
    return nodes_from_rows(rows, path) if has_map else profile_from_rows(rows, path)


FORMAT = ModelFormat(detect, read)

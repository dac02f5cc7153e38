"""The plain model table: nodes with positions, or a profile without."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import find_header, read_table
from shingen_base.text.lines import read_head
from shingen_base.text.options import ReadOptions
from shingen_base.text.unheaded import read_rows
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.columns import (
    DENSITY,
    DEPTH,
    VP,
    VS,
    material_of,
    refuse_depths_in_metres,
    refuse_swapped_speeds,
)
from velmodel.formats.node_rows import place_rows
from velmodel.formats.placement import Placement
from velmodel.formats.profiles import layers_from_rows, profile_from_rows
from velmodel.formats.reference import over_reference
from velmodel.sources.base import Material, Source
from velmodel.sources.nodes import NodeModel

log = logging.getLogger("shingen")

_TOP = replace(
    DEPTH,
    name="top_km",
    aliases=(
        *("top", "top_depth", "depth_top", "layer_top", "depth_to_top"),
        *("top_depth_km", "depth_top_km", "layer_top_km", "depth_to_top_km"),
    ),
    other_units={"top_m": 1e-3, "top_depth_m": 1e-3, "top_height_km": -1.0, "top_height_m": -1e-3},
    out_of_bounds_hint=(
        "A top is in km and positive down. Name a column in metres top_m, and one that is negative "
        "down top_height_km or top_height_m."
    ),
)
_LATITUDE = replace(
    LATITUDE,
    out_of_bounds_hint=(
        "If latitude and longitude are swapped, correct the headings, or name the columns in "
        "order with --set columns=NAME,NAME,..."
    ),
)
_X, _Y = (
    Column(
        f"{axis}_km",
        "number",
        other_units={f"{axis}_m": 1e-3},
        bounds=(-40_000, 40_000),
        out_of_bounds_hint=f"Name a column in metres {axis}_m.",
    )
    for axis in "xy"
)
_DVP, _DVS = (Column(f"d{v}_percent", "number", bounds=(-90, 100)) for v in ("vp", "vs"))
# Vp in the first of two files, and Vs in the second.
_VELOCITY = Column("velocity_km_s", "number", other_units={"velocity_m_s": 1e-3}, bounds=(0, 15))
_POSITIONS = (LONGITUDE, _LATITUDE, _X, _Y, DEPTH, _TOP)
_COLUMNS = (*_POSITIONS, VP, VS, DENSITY, _DVP, _DVS)
_SKIP = "skip"
# Headings that look like an optional column, in a unit or spelling that is not known.
_LOOKALIKES = {VS.name: r"v_?s(_|$)|s_(wave|vel)", DENSITY.name: r"dens|rho"}


def _listed(names: Any) -> Any:
    return re.findall(r"[^,\s]+", names) if isinstance(names, str) else names


class Parameters(Placement):
    """``columns`` names a table's columns in order. A ``ragged`` table may leave nodes out."""

    columns: Annotated[tuple[str, ...] | None, BeforeValidator(_listed)] = None
    reference: str | None = None
    ragged: bool = False


def detect(files: ModelFiles) -> bool:
    telling = (replace(DEPTH, aliases=()), VP, VS, LONGITUDE, LATITUDE)
    return find_header(files.head, telling) is not None


def _read_headed(path: Path, options: ReadOptions, alone: bool) -> pd.DataFrame:
    header = find_header(read_head(path, options), _COLUMNS)
    names = {column.name for column in header.columns.values()} if header else set()
    for name, pattern in _LOOKALIKES.items():
        if header and name not in names:
            for heading in filter(re.compile(pattern).match, header.headings):
                log.warning("%s: the column %s is not read; is it %s?", path, heading, name)
    # What must be there is asked for too, so that read_table names a missing heading.
    if names & {"longitude", "latitude"}:
        names |= {"longitude", "latitude"}
    if "top_km" not in names:
        names.add("depth_km")
    if alone and not names & {_DVP.name, _DVS.name}:
        names.add("vp_km_s")
    rows = read_table(path, [column for column in _COLUMNS if column.name in names], options)
    if rows.empty:
        raise InputError("the table has headings but no rows", path)
    return rows


def _read_named(path: Path, names: tuple[str, ...], options: ReadOptions) -> pd.DataFrame:
    known = (*_COLUMNS, _VELOCITY)
    spellings = {s: c for c in known for s in (c.name, *c.aliases, *c.other_units)}
    columns, factors = [], {}
    for position, name in enumerate(map(str.lower, names), 1):
        if name == _SKIP:
            columns.append(Column(f"{_SKIP}_{position}", "text"))
            continue
        if name not in spellings or spellings[name].name in factors:
            choices = ", ".join(column.name for column in known)
            raise InputError(
                f"the column '{name}' is unknown or named twice. Use {choices} or {_SKIP}.", path
            )
        column = spellings[name]
        factor = factors[column.name] = column.other_units.get(name, 1.0)
        low, high = sorted(bound / factor for bound in column.bounds)
        columns.append(replace(column, required=True, bounds=(low, high)))
    return read_rows(path, columns, options)[list(factors)] * pd.Series(factors)


def _joined(first: pd.DataFrame, second: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The properties of two files that list the same nodes."""
    keys = [column.name for column in _POSITIONS if column.name in first]
    first = first.rename(columns={_VELOCITY.name: VP.name})
    second = second.rename(columns={_VELOCITY.name: VS.name})
    added = second.columns.difference(first.columns)
    if not set(keys) <= set(second) or added.empty or {VP.name, VS.name} & {*first} & {*second}:
        raise InputError(
            "two tables must have the same positions and different properties. With "
            f"--set columns, {_VELOCITY.name} is Vp in the first file and Vs in the second.",
            path,
        )
    if len(first) != len(second):
        raise InputError(
            f"this file has {len(second):,} rows, but the first has {len(first):,}. Is one cut "
            "short?",
            path,
            second.index[-1],
        )
    ordered, second = (rows.sort_values(keys, kind="stable") for rows in (first, second))
    if (differs := (ordered[keys].to_numpy() != second[keys].to_numpy()).any(axis=1)).any():
        line = second.index[differs.argmax()]
        raise InputError("the first file does not list the same nodes", path, line)
    return first.join(second[added].set_axis(ordered.index))


def _read_rows(files: ModelFiles, names: tuple[str, ...] | None) -> pd.DataFrame:
    rows, alone = None, len(files.paths) == 1
    for path in files.paths:
        more = (
            _read_named(path, names, files.options)
            if names
            else _read_headed(path, files.options, alone)
        )
        rows = more if rows is None else _joined(rows, more, path)
    return rows


def _check_columns(names: set[str], path: Path) -> None:
    if not names & {VP.name, VS.name, _DVP.name, _DVS.name}:
        raise InputError("no column is vp_km_s, vs_km_s, dvp_percent or dvs_percent", path)
    if len(names & {DEPTH.name, _TOP.name}) != 1:
        raise InputError(
            "the table needs one of depth_km (linear between rows) and top_km (constant layers)",
            path,
        )
    for pair in ({"longitude", "latitude"}, {_X.name, _Y.name}):
        if len(names & pair) == 1:
            raise InputError(f"the columns {' and '.join(sorted(pair))} go together", path)


def read(files: ModelFiles, parameters: Parameters) -> Source:
    path, rows = files.paths[0], _read_rows(files, parameters.columns)
    _check_columns(set(rows), path)
    relative = [v.name not in rows and dv.name in rows for v, dv in ((VP, _DVP), (VS, _DVS))]
    if not any(relative):
        refuse_swapped_speeds(rows, path)
    layered = _TOP.name in rows
    rows = rows.rename(columns={_TOP.name: DEPTH.name})
    if "longitude" not in rows and _X.name not in rows:
        parameters.refuse_placement(path, "this is a 1D model")
        if any(relative) or parameters.reference:
            raise InputError("only a 3D table can be relative to a reference", path)
        return (layers_from_rows if layered else profile_from_rows)(rows, path)

    for velocity, percent, wanted in zip((VP, VS), (_DVP, _DVS), relative, strict=True):
        if wanted:
            rows[velocity.name] = 1 + rows[percent.name] / 100
    places = place_rows(rows, path, parameters, ragged=parameters.ragged)
    depth_km, material = places.depth_km, Material(*map(places.arrange, material_of(rows)))
    if not any(relative):
        refuse_depths_in_metres(depth_km, material.vp_km_s, path)
    if layered:
        depth_km = np.repeat(depth_km, 2)[1:]
        material = Material(*(np.repeat(values, 2, axis=0)[:-1] for values in material))
    nodes = NodeModel(places.mesh, depth_km, material)
    return over_reference(nodes, [*relative, False], files, parameters.reference)


FORMAT = ModelFormat(detect, read, Parameters)

"""From rows to a 1D model: linear between them, or in layers."""

from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.errors import InputError
from velmodel.formats.columns import (
    DEPTH_HINT,
    material_of,
    refuse_depths_in_metres,
    refuse_swapped_speeds,
)
from velmodel.sources.base import Material
from velmodel.sources.profile import Profile

# No speed in km/s or density in g/cm³ comes near this.
_IMPOSSIBLE = 20.0
_NOT_3D = "A 3D model needs the columns longitude and latitude."


def _from_the_top(rows: pd.DataFrame, path: Path, most_repeats: int, rule: str) -> pd.DataFrame:
    if rows.empty:
        raise InputError("the model has no rows", path)
    refuse_swapped_speeds(rows, path)
    if rows["depth_km"].iloc[0] > rows["depth_km"].iloc[-1]:
        rows = rows.iloc[::-1]
    if (rising := rows["depth_km"].diff() < 0).any():
        raise InputError(
            f"the depths of a profile must be in order. {_NOT_3D}", path, rising.idxmax()
        )
    if (crowded := rows["depth_km"].diff(most_repeats) == 0).any():
        raise InputError(f"{rule}. {_NOT_3D}", path, crowded.idxmax())
    if rows["depth_km"].iloc[0] < 0 and rows["depth_km"].iloc[-1] <= 0 and len(rows) > 2:
        raise InputError(f"no row is below sea level. {DEPTH_HINT}", path, rows.index[0])
    refuse_depths_in_metres(rows["depth_km"].to_numpy(), material_of(rows).vp_km_s, path)
    return rows


def profile_from_rows(rows: pd.DataFrame, path: Path) -> Profile:
    """Linear between rows, which are indexed by line number and run down or up."""
    rows = _from_the_top(rows, path, 2, "a profile may give a depth twice, for a step, but no more")
    return Profile(rows["depth_km"].to_numpy(), material_of(rows))


def layers_from_rows(rows: pd.DataFrame, path: Path, half_space_km: float = 0.0) -> Profile:
    """Each row is the top of a layer, which is constant unless it has ``<property>_per_km``."""
    rows = _from_the_top(rows.drop_duplicates(), path, 1, "two layers have the same top")
    top_km = rows["depth_km"].to_numpy()
    bottom_km = np.append(top_km[1:], top_km[-1] + half_space_km)
    depth_km = np.column_stack([top_km, bottom_km]).ravel()
    properties = []
    for name, at_top in zip(Material._fields, material_of(rows), strict=True):
        at_bottom = at_top + np.asarray(rows.get(f"{name}_per_km", 0.0)) * (bottom_km - top_km)
        if (spent := (at_bottom <= 0) & (at_top > 0) | (at_bottom > _IMPOSSIBLE)).any():
            raise InputError(
                f"the gradient takes {name} below zero or over {_IMPOSSIBLE:g}",
                path,
                rows.index[spent.argmax()],
            )
        properties.append(np.column_stack([at_top, at_bottom]).ravel())
    end = None if half_space_km else -1
    return Profile(depth_km[:end], Material(*(values[:end] for values in properties)))

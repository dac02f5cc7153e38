"""The columns of model tables."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from velmodel.sources.base import Material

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


def material_of(rows: pd.DataFrame) -> Material:
    absent = np.broadcast_to(math.nan, len(rows))
    return Material(*(rows[n].to_numpy() if n in rows else absent for n in Material._fields))


def refuse_swapped_speeds(rows: pd.DataFrame, path: Path) -> None:
    vp_km_s, vs_km_s, _ = material_of(rows)
    if (too_fast := vs_km_s >= vp_km_s).mean() > 0.5:
        line = rows.index[too_fast.argmax()]
        raise InputError("Vs is not below Vp. Are the columns or files swapped?", path, line)

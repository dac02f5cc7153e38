"""The Japan Integrated Velocity Structure Model (Koketsu, Miyake & Suzuki 2012), as distributed.

A row has longitude, latitude, and the elevation in metres of the top of each of 23 layers.
"""

import logging
import re
from pathlib import Path
from typing import Literal

import numpy as np

from shingen_base.errors import InputError
from shingen_base.settings import Settings
from shingen_base.text.columns import Column
from shingen_base.text.options import ReadOptions
from shingen_base.text.unheaded import leading_numbers
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.map_grids import read_map_rows
from velmodel.sources.layered import Layer, LayeredModel
from velmodel.sources.surfaces import Datum, Meshed, Tiled

log = logging.getLogger("shingen")

# Vp and Vs in km/s, and density in g/cm³.
PROPERTIES = (
    (1.7, 0.35, 1.80),
    (1.8, 0.5, 1.95),
    (2.0, 0.6, 2.00),
    (2.1, 0.7, 2.05),
    (2.2, 0.8, 2.07),
    (2.3, 0.9, 2.10),
    (2.4, 1.0, 2.15),
    (2.7, 1.3, 2.20),
    (3.0, 1.5, 2.25),
    (3.2, 1.7, 2.30),
    (3.5, 2.0, 2.35),
    (4.2, 2.4, 2.45),
    (5.0, 2.9, 2.60),
    (5.5, 3.2, 2.65),
    (5.8, 3.4, 2.70),
    (6.4, 3.8, 2.80),
    (7.5, 4.5, 3.20),
    (5.0, 2.9, 2.40),
    (6.8, 4.0, 2.90),
    (8.0, 4.7, 3.20),
    (5.4, 2.8, 2.60),
    (6.5, 3.5, 2.80),
    (8.1, 4.6, 3.40),
)
# By the number of the layer, from 1, whose top each is.
INTERFACES = {14: "basement", 17: "moho", 18: "philippine_sea_plate", 21: "pacific_plate"}

_DATUMS: dict[str, Datum] = {"original": "tokyo", "v1r": "wgs84"}
_COLUMNS = [
    Column(
        f"top of layer {number}",
        "number",
        bounds=(-12e3 if number == 1 else -1e6, 9e3),
        out_of_bounds_hint="JIVSM gives elevations in metres, not depths.",
    )
    for number in range(1, len(PROPERTIES) + 1)
]
# The last layer is a plate's mantle, which lies kilometres down everywhere.
_SHALLOWEST_MANTLE_M = -1500.0


class Parameters(Settings):
    edition: Literal["original", "v1r"] | None = None


def detect(files: ModelFiles) -> bool:
    is_named = re.search(r"jivsm(east|west)|[ew]japan_path", files.paths[0].name, re.IGNORECASE)
    return bool(is_named) or leading_numbers(files.head[:2], len(PROPERTIES) + 2) is not None


def _edition(path: Path) -> str:
    if "japan_path" in path.name.lower():
        return "original"
    if "v1r" not in path.name.lower():
        log.warning(
            "%s: taken as JIVSM V1R, in WGS84. For the original edition, whose Tokyo datum lies "
            "450 m off, give --set edition=original",
            path,
        )
    return "v1r"


def _read_half(path: Path, edition: str, options: ReadOptions) -> Meshed:
    half, lines = read_map_rows(path, _COLUMNS, _DATUMS[edition], options)
    mantle_m = np.nanmedian(half.values[-1])
    if not mantle_m < _SHALLOWEST_MANTLE_M:
        raise InputError(
            f"the top of layer 23 is typically {mantle_m:g}, but JIVSM gives elevations in metres, "
            "negative below sea level. Are these depths, or km?",
            path,
            int(lines[lines > 0].min()),
        )
    half.values *= np.float32(-1e-3)
    return half


def read(files: ModelFiles, parameters: Parameters) -> LayeredModel:
    halves = [
        _read_half(path, parameters.edition or _edition(path), files.options)
        for path in files.paths
    ]
    layers = [
        Layer.uniform(vp, vs, density, INTERFACES.get(number))
        for number, (vp, vs, density) in enumerate(PROPERTIES, 1)
    ]
    return LayeredModel(Tiled(halves), layers)


FORMAT = ModelFormat(detect, read, Parameters)

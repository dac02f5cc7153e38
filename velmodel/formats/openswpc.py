"""OpenSWPC's list of layers: a netCDF grid of each top, in metres down, and its properties."""

import re
from dataclasses import replace
from pathlib import Path

from shingen_base.errors import InputError
from shingen_base.settings import Settings
from shingen_base.text.columns import Column
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_lines
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.map_grids import SurfaceGrid
from velmodel.sources.layered import Layer, LayeredModel
from velmodel.sources.surfaces import Datum, Stacked

_LINE = re.compile(
    r"""\s*+(['"]?)(?P<file>.+?\.(?:grd|nc))\1[\s,]+(?P<numbers>\d.*)""", re.IGNORECASE
)
_ORDER = "The order is density in g/cm³, then Vp and Vs in km/s."
_COLUMNS = (
    Column("file", "text"),
    Column("density", "number", bounds=(0.9, 6), out_of_bounds_hint=_ORDER),
    Column("vp", "number", bounds=(0.1, 15), out_of_bounds_hint=_ORDER),
    Column("vs", "number", bounds=(0.01, 9), out_of_bounds_hint=_ORDER),
    Column("qp", "number"),
    Column("qs", "number"),
    Column("tag", "number", bounds=(0, 9)),
)
_PLATES = {"PHS": "philippine_sea_plate", "PAC": "pacific_plate"}


class Parameters(Settings):
    """``grids`` is the folder of the grids, if they are not beside the list."""

    grids: str | None = None
    datum: Datum = "wgs84"


def detect(files: ModelFiles) -> bool:
    return any(_LINE.match(line) for line in files.head)


def _interface(file: str, tag: int) -> str | None:
    plates = (name for code, name in _PLATES.items() if code in Path(file).name)
    return next(plates, f"interface_{tag}") if tag else None


def read(files: ModelFiles, parameters: Parameters) -> LayeredModel:
    path = files.only
    rows = FieldRows(path, _COLUMNS, files.options)
    for number, line in enumerate(read_lines(path, files.options), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            if (match := _LINE.match(line)) is None:
                raise InputError("expected 'grid.grd' density Vp Vs Qp Qs tag", path, number)
            rows.add(number, [match["file"], *match["numbers"].replace(",", " ").split()])
    table = rows.take()
    if table.empty:
        raise InputError("the list has no layers", path)
    if (swapped := table["vs"] >= table["vp"]).any():
        raise InputError(f"Vs is not below Vp. {_ORDER}", path, swapped.idxmax())
    beside = replace(
        files, folder=files.folder / parameters.grids if parameters.grids else path.parent
    )
    tops, layers = [], []
    for row in table.itertuples():
        if not (beside.folder / row.file).is_file():
            cause = f"no grid {row.file} in {beside.folder}; name their folder with --set grids=DIR"
            raise InputError(cause, path, row.Index)
        tops.append(
            SurfaceGrid(file=row.file, units="m", positive="down", datum=parameters.datum).read(
                beside
            )
        )
        layers.append(
            Layer.uniform(row.vp, row.vs, row.density, _interface(row.file, int(row.tag)))
        )
    return LayeredModel(Stacked(tops), layers)


FORMAT = ModelFormat(detect, read, Parameters)

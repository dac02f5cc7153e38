"""A node table of Vp against two-way time below sea level, as reflection surveys give it."""

from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import find_header, read_table
from velmodel.formats.base import ModelFiles, ModelFormat, NoParameters
from velmodel.formats.columns import DENSITY, VP, VS, material_of, refuse_swapped_speeds
from velmodel.formats.node_rows import place_rows
from velmodel.sources.base import Material
from velmodel.sources.in_time import TimeModel
from velmodel.sources.nodes import NodeModel

_TIME = Column(
    "twt_s",
    "number",
    aliases=("two_way_time_s",),
    other_units={"twt_ms": 1e-3},
    bounds=(0, 100),
    out_of_bounds_hint="A column in milliseconds is headed twt_ms.",
)


def detect(files: ModelFiles) -> bool:
    return find_header(files.head, (_TIME,)) is not None


def read(files: ModelFiles, parameters: NoParameters) -> TimeModel:
    rows = read_table(files.only, (LONGITUDE, LATITUDE, _TIME, VP, VS, DENSITY), files.options)
    if rows["twt_s"].nunique() < 2:
        raise InputError("the table needs at least two times", files.only)
    refuse_swapped_speeds(rows, files.only)
    # Water is told by its Vp here. It must stay in the columns, since time is spent in it.
    rows["vs_km_s"] = rows["vs_km_s"].replace(0.0, 0.05)
    places = place_rows(rows.rename(columns={"twt_s": "depth_km"}), files.only)
    material = Material(*map(places.arrange, material_of(rows)))
    return TimeModel(NodeModel(places.mesh, places.depth_km, material))


FORMAT = ModelFormat(detect, read)

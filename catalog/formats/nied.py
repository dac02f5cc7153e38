"""NIED's station list in CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from catalog.formats.columns import ELEVATION, STATION, checked_stations
from catalog.formats.tally import Tally
from catalog.tables import Observations
from shingen_base.text.columns import LATITUDE, LONGITUDE
from shingen_base.text.delimited import find_header, read_table
from shingen_base.text.options import ReadOptions

_HEIGHT = replace(ELEVATION, required=False, aliases=(), other_units={})
_CODE = replace(STATION, name="station_cd", aliases=())
_COLUMNS = (
    _CODE,
    LATITUDE,
    LONGITUDE,
    *(replace(_HEIGHT, name=name) for name in ("sensor_height_m", "height_m", "hole_depth_m")),
)


def detect(head: Sequence[str], kind: str) -> bool:
    return find_header(head, [_CODE]) is not None


def read(path: Path, kind: str, options: ReadOptions) -> Iterator[Observations]:
    rows = read_table(path, _COLUMNS, options)
    below_ground_m = rows["height_m"] - rows["hole_depth_m"].fillna(0)
    rows["station"] = rows["station_cd"].str.strip("'")
    rows["elevation_m"] = rows["sensor_height_m"].fillna(below_ground_m)
    with Tally(path) as tally:
        tally.add(
            "stations have no sensor_height(m), so height(m) less any hole_depth(m) is taken",
            rows["sensor_height_m"].isna(),
        )
        yield Observations(stations=checked_stations(rows, path))

"""GeoNet's table of regional moment tensors."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from catalog.formats.columns import DEPTH, MAGNITUDE
from mechanism.formats import references
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import find_header, read_table
from shingen_base.text.options import ReadOptions

_NO_ID = "9999999"
_COLUMNS = (
    Column("publicid", "text", aliases=("public_id",)),
    Column("date", "time"),
    LATITUDE,
    LONGITUDE,
    replace(DEPTH, aliases=("cd",)),
    replace(MAGNITUDE, aliases=("mw",)),
    *references.PLANE_COLUMNS,
    *references.optional(*references.numbers(references.CARTESIAN)),
)


def detect(head: Sequence[str]) -> bool:
    header = find_header(head, _COLUMNS)
    return header is not None and "cd" in header.headings and "date" in header.headings


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    rows = read_table(path, _COLUMNS, options)
    rows = rows.assign(
        event_id=rows["publicid"].replace(_NO_ID, ""),
        time=rows["date"],
        time_slack_s=references.MINUTE_SLACK_S * (rows["date"].dt.second == 0),
    )
    return references.with_tensor_planes(rows, references.cartesian_tensors(rows), path)

"""The columns of model tables, and reading rows that have no headings."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.delimited import CHUNK_ROWS
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions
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

_COMMENT = re.compile(r"[#%!]|//")
# These are cells that went wrong, and must not be dropped as comments.
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!)")


def split_fields(line: str) -> list[str]:
    """Fields between blanks, commas or semicolons, up to any comment."""
    if (comment := _COMMENT.search(line)) and not _SPREADSHEET_ERROR.match(line, comment.start()):
        line = line[: comment.start()]
    line = line.replace('"', "").strip().rstrip(",;").strip()
    if not line:
        return []
    if ";" in line:
        return line.split(";")
    # In "0,5 4,2" the commas are decimal marks.
    if "." not in line and re.search(r"[^,\s]\s+[^,\s]", line):
        return line.split()
    return re.split(r"\s*,\s*|\s+", line)


def as_numbers(fields: Sequence[str]) -> list[float] | None:
    try:
        return [float(text.replace(",", ".").replace("\u2212", "-")) for text in fields]
    except ValueError:
        return None


def leading_numbers(head: Sequence[str], width: int) -> Floats | None:
    """For detection: the first rows as (column, row), if they are ``width`` numbers each.

    The last may differ, so that a file cut short reaches its reader, which names the line.
    """
    rows = [as_numbers(fields) or [] for line in head if (fields := split_fields(line))]
    if len(rows) > 1 and len(rows[-1]) != width:
        rows.pop()
    return np.array(rows).T if rows and all(len(row) == width for row in rows) else None


def parse_lines(
    lines: Iterable[tuple[int, str]], path: Path, columns: Sequence[Column], options: ReadOptions
) -> pd.DataFrame:
    """A table from numbered lines, indexed by line number."""
    rows = FieldRows(path, columns, options)
    for number, line in lines:
        if fields := split_fields(line):
            rows.add(number, fields)
    return rows.take()


def _parse_quickly(lines: list[str], first: int, columns: Sequence[Column]) -> pd.DataFrame | None:
    """Only faultless blank-separated numbers; all else is left to the parser that names lines."""
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(lines, ndmin=2, comments=None)
    except ValueError:
        return None
    low, high = np.array([column.bounds for column in columns]).T
    if values.shape != (len(lines), len(columns)) or not ((values >= low) & (values <= high)).all():
        return None
    index = pd.RangeIndex(first, first + len(lines), name="line")
    return pd.DataFrame(values, index, [column.name for column in columns])


def _is_title(line: str) -> bool:
    fields = split_fields(line)
    numbers = sum(as_numbers([text]) is not None for text in fields)
    return not fields or (as_numbers(fields[:1]) is None and 2 * numbers < len(fields))


def _chunks(path: Path, columns: Sequence[Column], options: ReadOptions) -> Iterator[pd.DataFrame]:
    lines, first = read_lines(path, options), 1
    chunk = []
    for line in lines:
        if not _is_title(line):
            chunk = [line]
            break
        first += 1
    while chunk := chunk + list(islice(lines, CHUNK_ROWS)):
        rows = _parse_quickly(chunk, first, columns)
        yield parse_lines(enumerate(chunk, first), path, columns, options) if rows is None else rows
        first, chunk = first + len(chunk), []


def read_rows(path: Path, columns: Sequence[Column], options: ReadOptions) -> pd.DataFrame:
    """A table whose columns are known by position, indexed by line number. Titles are skipped."""
    if not (chunks := list(_chunks(path, columns, options))):
        raise InputError("the file has no rows of numbers", path)
    return pd.concat(chunks)


def material_of(rows: pd.DataFrame) -> Material:
    absent = np.broadcast_to(math.nan, len(rows))
    return Material(*(rows[n].to_numpy() if n in rows else absent for n in Material._fields))


def refuse_swapped_speeds(rows: pd.DataFrame, path: Path) -> None:
    vp_km_s, vs_km_s, _ = material_of(rows)
    if (too_fast := vs_km_s >= vp_km_s).mean() > 0.5:
        line = rows.index[too_fast.argmax()]
        raise InputError("Vs is not below Vp. Are the columns or files swapped?", path, line)

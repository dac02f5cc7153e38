"""The tables of GMT's meca: -Sa (a plane), -Sc (both planes) and -Sm (a tensor)."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.columns import DEPTH, MAGNITUDE
from mechanism import tensor
from mechanism.formats import references
from shingen_base.arrays import Floats
from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_head, read_lines
from shingen_base.text.options import ReadOptions
from shingen_base.text.unheaded import as_numbers

_EXPONENT = Column("exponent", "number", bounds=(7, 35), out_of_bounds_hint="It is for dyne cm.")
_OTHER_PLANE = [replace(c, name=c.name.replace("_", "2_")) for c in references.PLANE_COLUMNS]
_FIRST = (LONGITUDE, LATITUDE, DEPTH)
LAYOUTS = {
    "a": (*_FIRST, *references.PLANE_COLUMNS, MAGNITUDE),
    "c": (
        *_FIRST,
        *references.PLANE_COLUMNS,
        *_OTHER_PLANE,
        *references.numbers(["mantissa"]),
        _EXPONENT,
    ),
    "m": (*_FIRST, *references.numbers(references.SPHERICAL), _EXPONENT),
}
_BEYOND_ANY_BOUND = 1e50
_COMMENTS = ("#", ">")


def _split(line: str, most: int = 0) -> list[str]:
    separators = r"\s*,\s*|\s+" if re.match(r"\s*[-+\d.]+,\s*[-+\d.]+,", line) else r"\s+"
    return re.split(separators, line.strip(), maxsplit=most)


def _data(lines: Iterable[str]) -> list[tuple[int, str]]:
    return [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.lstrip().startswith(_COMMENTS)
    ]


def _leading_numbers(head: Sequence[str]) -> Floats:
    """Each row's numbers up to its first word, padded with NaN."""
    rows = (
        takewhile(bool, (as_numbers([text]) for text in _split(line))) for _, line in _data(head)
    )
    padded = [
        ([number for found in row for number in found or ()] + [np.nan] * 11)[:11] for row in rows
    ]
    return np.array(padded).reshape(-1, 11).clip(-_BEYOND_ANY_BOUND, _BEYOND_ANY_BOUND)


def detect(head: Sequence[str]) -> bool:
    """The first row must be numbers, so that a table under headings is left to its own reader."""
    values = _leading_numbers(head)
    if not len(values) or not np.isfinite(values[0, :6]).all():
        return False
    # Headings behind a '#' may give another order than GMT's.
    comments = " ".join(line.lower() for line in head if line.startswith("#"))
    return not re.search(r"\blat.*\blon", comments) or bool(re.search(r"\blon\w*\W+lat", comments))


def _fits(values: Floats, layout: str) -> np.ndarray:
    fits = np.ones(len(values), bool)
    for numbers, column in list(zip(values.T, LAYOUTS[layout], strict=False))[len(_FIRST) :]:
        is_within = (numbers >= column.bounds[0]) & (numbers <= column.bounds[1])
        fits &= is_within | (np.isnan(numbers) & (not column.required))
    return fits


def _planes_differ(planes: Floats) -> np.ndarray:
    one, other = tensor.axes_of_plane(*planes.T[:3]), tensor.axes_of_plane(*planes.T[3:])
    return tensor.kagan_angle_deg(one, other) > references.AGREEMENT_DEG


def _layout(values: Floats, path: Path) -> str:
    """Counting columns cannot tell, as plotting positions and numeric names may follow.

    Most rows decide, so that a faulty one is later refused with its line.
    """

    def mostly(holds: np.ndarray) -> bool:
        return 2 * int(holds.sum()) > len(holds)

    fits_a, fits_c, fits_m = (_fits(values, layout) for layout in "acm")
    if mostly(fits_c & ~_planes_differ(values[:, 3:9])):
        return "c"
    is_deviatoric = np.abs(values[:, 3:6].sum(axis=1)) <= 0.02 * np.abs(values[:, 3:9]).max(axis=1)
    if mostly(fits_m & (is_deviatoric | ~fits_a) & ~fits_c):
        return "m"
    is_unmoved = (values[:, 7:9] == 0).all(axis=1) | (values[:, 7:9] == values[:, :2]).all(axis=1)
    if mostly(fits_a & (is_unmoved | ~fits_m)):
        return "a"
    cause = (
        "cannot tell which of GMT's layouts this is; give --format psmeca-a, psmeca-c or psmeca-m"
    )
    raise InputError(cause, path)


def _name(rest: str) -> str:
    """What follows the mechanism, less the place to plot it at."""
    fields = _split(rest, 2)
    has_place = len(fields) > 1 and (as_numbers(fields[:2]) or "".join(fields[:2]).upper() == "XY")
    return "".join(fields[2:]) if has_place else rest


def read(path: Path, options: ReadOptions, layout: str | None = None) -> pd.DataFrame:
    layout = layout or _layout(_leading_numbers(read_head(path, options)), path)
    width = len(LAYOUTS[layout])
    table = FieldRows(path, (*LAYOUTS[layout], Column("event_id", "text", required=False)), options)
    for number, line in _data(read_lines(path, options)):
        fields = _split(line, width)
        if len(fields) < width:
            cause = f"found {len(fields)} fields, but -S{layout} has {width}, with depth third"
            raise InputError(cause, path, number)
        table.add(number, [*fields[:width], _name("".join(fields[width:]))])
    rows = table.take()
    if layout == "m":
        tensors = references.spherical_tensors(rows)
        rows = references.with_tensor_planes(rows, tensors, path)
        rows["mantissa"] = references.scalar_moments(tensors)
    if layout == "c":
        planes = rows[[*references.PLANE, *(column.name for column in _OTHER_PLANE)]].to_numpy()
        if (differ := _planes_differ(planes)).any():
            cause = "the two planes are not of one mechanism; correct them"
            raise InputError(cause, path, rows.index[differ][0])
    if layout != "a":
        moment_dyne_cm = rows["mantissa"] * 10 ** rows["exponent"]
        rows["magnitude"] = references.moment_magnitudes(moment_dyne_cm.to_numpy())
    return rows

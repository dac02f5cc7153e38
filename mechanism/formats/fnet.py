"""NIED's F-net moment-tensor catalogue, as its search page gives it."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from catalog.formats.columns import MAGNITUDE
from catalog.formats.jma import JST_H
from catalog.formats.tally import Tally
from mechanism.formats import references
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions

_HEADING = re.compile(r"\W*Origin\sTime\s*\((UTC?|JST)\)(\W+)Latitude", re.IGNORECASE)
_FIELD_COUNT = 21
_COLUMNS = (
    Column("time", "time"),
    *references.PLACE_COLUMNS,
    MAGNITUDE,
    *references.PLANE_COLUMNS,
    *references.numbers(references.CARTESIAN),
)


def detect(head: Sequence[str]) -> bool:
    return any(_HEADING.match(line) for line in head)


def _fields(line: str, between_headings: str) -> list[str]:
    """A spreadsheet quotes the fields or changes the tabs; a browser's copy has blanks."""
    delimiter = "\t" if "\t" in line else between_headings.strip('" ')
    if delimiter not in ("\t", ",", ";"):
        return line.split()
    try:
        return next(csv.reader([line.strip()], delimiter=delimiter))
    except csv.Error:
        return [line]


def read(path: Path, options: ReadOptions) -> pd.DataFrame:
    lines, total = enumerate(read_lines(path, options), 1), None
    for _, line in lines:
        if count := re.search(r"Total\sNumber:\s*(\d+)", line):
            total = int(count[1])
        if heading := _HEADING.match(line):
            break
    else:
        raise InputError("no heading begins with Origin Time(UT) or Origin Time(JST)", path)
    # The heading states the zone, so an option cannot override it.
    offset_h = JST_H if heading[1].upper() == "JST" else 0.0
    table = FieldRows(path, _COLUMNS, replace(options, utc_offset_h=offset_h))
    for number, line in lines:
        if not line.strip() or line.startswith("#"):
            continue
        fields = _fields(line, heading[2])
        if len(fields) != _FIELD_COUNT:
            cause = f"found {len(fields)} fields, but F-net gives {_FIELD_COUNT}, between tabs"
            raise InputError(cause, path, number)
        plane = [pair.partition(";")[0] for pair in fields[6:9]]
        table.add(number, [*fields[:3], *fields[10:12], *plane, *fields[13:19]])
    rows = table.take()
    if total not in (None, len(rows)):
        with Tally(path) as tally:
            tally.note(f"the search found {total:,} events, but the file has {len(rows):,}")
    return references.with_tensor_planes(rows, references.cartesian_tensors(rows), path)

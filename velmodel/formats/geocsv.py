"""EarthScope's GeoCSV: a table of nodes beneath ``# key: value`` lines."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats
from shingen_base.errors import InputError
from shingen_base.text.columns import LATITUDE, LONGITUDE, Column
from shingen_base.text.delimited import CHUNK_ROWS
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_lines
from shingen_base.text.unheaded import as_numbers, split_fields
from velmodel.formats import emc_variables
from velmodel.formats.base import ModelFiles, ModelFormat
from velmodel.formats.emc_variables import AXIS_NAMES, depths_km, model_from_variables
from velmodel.formats.node_rows import place_rows
from velmodel.sources.base import Source

_NOTE = re.compile(r'\s*"?#\s*([^:\s]+)\s*:(.*)')


class Parameters(emc_variables.Parameters):
    """A ``ragged`` table may leave nodes out."""

    ragged: bool = False


def detect(files: ModelFiles) -> bool:
    return any(re.match(r"#\s*dataset\s*:\s*geocsv", line, re.I) for line in files.head)


class _Header:
    """The notes above the table, and its row of headings."""

    def __init__(self, files: ModelFiles) -> None:
        self.path = files.only
        self.notes: dict[str, str] = {}
        for number, text in enumerate(read_lines(self.path, files.options), 1):
            if match := _NOTE.match(text):
                self.notes[match[1].lower()] = match[2].strip()
            elif text.strip() and not text.lstrip().startswith("#"):
                self.line = number
                self.delimiter = next((mark for mark in "|,;\t" if mark in text), None)
                self.headings = [name.strip().strip('"') for name in text.split(self.delimiter)]
                if len(set(self.headings)) < len(self.headings):
                    raise InputError("two columns have the same heading", self.path, number)
                return
        raise InputError("the file ends before its row of headings. Is it cut short?", self.path)

    def note(self, heading: str, key: str) -> str:
        """Notes go by a variable's name, which ``<name>_column`` ties to a heading."""
        names = [
            note.removesuffix("_column")
            for note, value in self.notes.items()
            if note.endswith("_column") and value.lower() == heading.lower()
        ]
        for name in (heading.lower(), *names):
            if value := self.notes.get(f"{name}_{key}"):
                return value
        # Plain GeoCSV lists the units of all columns on one line.
        listed = re.split(r"\s*[|,;]\s*", self.notes.get("field_unit", ""))
        if key == "units" and len(listed) == len(self.headings):
            return listed[self.headings.index(heading)]
        return ""

    def axis(self, axis: str, letter: str) -> str:
        # In a projected model x and y are not degrees, so the geographic names come first.
        declared = (self.notes.get(f"{name}_column", "").lower() for name in (axis, letter))
        for name in (axis, *declared, *AXIS_NAMES[axis]):
            for heading in self.headings:
                if heading and heading.lower() == name:
                    return heading
        raise InputError(f"no column is {axis}: {', '.join(self.headings)}", self.path, self.line)


def _read_rows(files: ModelFiles, header: _Header, axes: list[str]) -> pd.DataFrame:
    kinds = dict(zip(axes, (LONGITUDE, LATITUDE, Column("depth", "number")), strict=True))
    rows = FieldRows(
        header.path,
        [
            replace(kinds[name], name=name) if name in kinds else Column(name, "number", False)
            for name in header.headings
        ],
        files.options,
    )
    chunks = []
    lines = enumerate(read_lines(header.path, files.options), 1)
    for number, line in islice(lines, header.line, None):
        # A spreadsheet's #DIV/0! is a faulty cell, which split_fields tells from a comment.
        if line.strip(" \t\n|,;") and (line[0] != "#" or split_fields(line)):
            fields = line.rstrip("\n").replace('"', "").split(header.delimiter)
            if len(fields) < len(header.headings):
                raise InputError(
                    f"the row has {len(fields)} fields, but there are {len(header.headings)} "
                    "headings",
                    header.path,
                    number,
                )
            rows.add(number, fields)
            if len(rows) == CHUNK_ROWS:
                chunks.append(rows.take())
    table = pd.concat([*chunks, rows.take()])
    if table.empty:
        raise InputError("the table has headings but no rows", header.path, header.line)
    return table


def read(files: ModelFiles, parameters: Parameters) -> Source:
    header = _Header(files)
    axes = [header.axis(axis, letter) for axis, letter in zip(AXIS_NAMES, "xyz", strict=True)]
    rows = _read_rows(files, header, axes)
    longitude, latitude, depth = (rows[name].to_numpy() for name in axes)
    notes = {
        key: header.note(axes[2], key) or header.notes.get(f"global_geospatial_vertical_{key}", "")
        for key in ("units", "positive", "long_name")
    }
    depth_km = depths_km(axes[2], depth, notes, parameters, header.path)
    positions = {"longitude": longitude, "latitude": latitude, "depth_km": depth_km}
    places = place_rows(pd.DataFrame(positions, rows.index), header.path, ragged=parameters.ragged)

    def load(name: str) -> tuple[Floats, str]:
        values = places.arrange(rows[name].to_numpy())
        for key in ("missing_value", "_fillvalue"):
            for fill in as_numbers([header.note(name, key)]) or []:
                values[values == np.float32(fill)] = np.nan
        return values, header.note(name, "units")

    names = [name for name in header.headings if name not in axes]
    layout = header.notes.get("global_data_layout", "")
    return model_from_variables(
        files, parameters, places.mesh, places.depth_km, names, load, layout
    )


FORMAT = ModelFormat(detect, read, Parameters)

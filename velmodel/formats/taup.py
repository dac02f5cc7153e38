"""TauP's ``.nd`` and ``.tvel``: depth, Vp, Vs and density, linear between rows."""

from dataclasses import replace

import numpy as np

from shingen_base.text.columns import Column
from shingen_base.text.lines import read_lines
from shingen_base.text.unheaded import as_numbers, parse_lines, split_fields
from velmodel.formats.base import ModelFiles, ModelFormat, NoParameters
from velmodel.formats.columns import DENSITY, DEPTH, VP, VS
from velmodel.formats.profiles import profile_from_rows
from velmodel.sources.base import Source

_COLUMNS = (DEPTH, VP, VS, DENSITY, Column("qp", "number"), Column("qs", "number"))
_LABELS = {"mantle", "moho", "outer-core", "cmb", "inner-core", "icocb", "iocb"}
_TVEL_TITLE_LINES = 2
# Fluid under rock is the core if it lies deeper than any sea or lake.
_DEEPEST_WATER_KM = 12.0


def _is_label(line: str) -> bool:
    fields = split_fields(line)
    return len(fields) == 1 and fields[0][:1].isalpha()


def _is_tvel(files: ModelFiles) -> bool:
    if ".tvel" in map(str.lower, files.paths[0].suffixes):
        return True
    # By content: two titles, then rows of four numbers that reach the fluid core.
    rows = [as_numbers(split_fields(line)) for line in files.head if line.strip()]
    titles, body = rows[:_TVEL_TITLE_LINES], rows[_TVEL_TITLE_LINES:]
    return (
        not any(titles)
        and all(row and len(row) == 4 for row in body)
        and any(row and row[0] > 1000 and row[1] > row[2] == 0 for row in body)
    )


def detect(files: ModelFiles) -> bool:
    labelled = any(line.strip().lower() in _LABELS for line in files.head)
    named = ".nd" in map(str.lower, files.paths[0].suffixes)
    return labelled or named or _is_tvel(files)


def read(files: ModelFiles, parameters: NoParameters) -> Source:
    path = files.only
    lines = list(enumerate(read_lines(path, files.options), 1))
    if _is_tvel(files):
        lines = [pair for pair in lines if pair[1].strip()]
        titles = lines[:_TVEL_TITLE_LINES]
        numeric = [pair for pair in titles if len(as_numbers(split_fields(pair[1])) or []) > 2]
        lines = numeric + lines[_TVEL_TITLE_LINES:]
    lines = [pair for pair in lines if split_fields(pair[1]) and not _is_label(pair[1])]
    # Every row must be as wide as the first, so that one cut short is noticed.
    width = max(len(split_fields(lines[0][1])), 3) if lines else 3
    columns = [replace(column, required=True) for column in _COLUMNS[:width]]
    rows = parse_lines(lines, path, columns, files.options)
    core = (rows["vs_km_s"] == 0) & (rows["depth_km"] > _DEEPEST_WATER_KM)
    return profile_from_rows(rows[~np.logical_or.accumulate(core.to_numpy())], path)


FORMAT = ModelFormat(detect, read)

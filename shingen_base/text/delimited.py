"""Tables with a row of headings, separated by commas, tabs, semicolons, bars or blanks."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from shingen_base.errors import InputError
from shingen_base.text.columns import Column, TextRows, parse_rows
from shingen_base.text.lines import read_head, read_lines
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions

CHUNK_ROWS = 100_000
_DELIMITERS = ",\t;| "


@dataclass(frozen=True)
class Header:
    """The row of headings, and the columns recognised in it by their position."""

    line: int
    delimiter: str
    headings: list[str]
    columns: dict[int, Column]


def _simplify(heading: str) -> str:
    """``Depth (km)`` and ``depth_km`` are the same heading."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).casefold()).strip("_")


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _recognise(headings: list[str], columns: Sequence[Column]) -> dict[int, Column]:
    """A column's own name outranks its aliases, which are then left as extra columns."""
    recognised = {}
    for column in columns:
        for spellings in ((column.name,), (*column.aliases, *column.other_units)):
            positions = [i for i, heading in enumerate(headings) if heading in spellings]
            recognised.update(dict.fromkeys(positions, column))
            if positions:
                break
    return recognised


def find_header(head: Sequence[str], columns: Sequence[Column]) -> Header | None:
    """The line that names most of the columns, if any line names one."""
    best = None
    for number, line in enumerate(head, 1):
        for delimiter in _DELIMITERS:
            fields: list[str] = next(_split([line.lstrip("#%")[:100_000]], delimiter), [])
            headings = [_simplify(text) for text in fields]
            header = Header(number, delimiter, headings, _recognise(headings, columns))
            if _merit(header) > (_merit(best) if best else (0, 0.0)):
                best = header
    return best


def _merit(header: Header) -> tuple[int, float]:
    # The share of recognised headings tells the real row from a comment that lists the columns.
    names = {column.name for column in header.columns.values()}
    return len(names), len(names) / max(len(header.headings), 1)


def _checked_header(path: Path, columns: Sequence[Column], options: ReadOptions) -> Header:
    required = [column.name for column in columns if column.required]
    header = find_header(read_head(path, options), columns)
    if header is None:
        raise InputError(f"no row of headings was found; it needs {', '.join(required)}", path)
    names = [column.name for column in header.columns.values()]
    if missing := [name for name in required if name not in names]:
        raise InputError(
            f"no column {' or '.join(missing)}. The headings are {', '.join(header.headings)}; "
            f"the table needs {', '.join(required)}.",
            path,
            header.line,
        )
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns could be {repeated[0]}; rename one", path, header.line)
    return header


def _data_rows(path: Path, header: Header, options: ReadOptions) -> Iterator[tuple[int, list[str]]]:
    reader = _split(islice(read_lines(path, options), header.line, None), header.delimiter)
    width = len(header.headings)
    least_width = max(i for i, heading in enumerate(header.headings) if heading) + 1
    try:
        for fields in reader:
            line = header.line + reader.line_num
            if len(fields) == width and fields[0][:1] not in "# ":
                yield line, fields
                continue
            fits = len(fields) >= least_width and not "".join(fields[width:]).strip()
            if not "".join(fields).strip():
                continue
            # An id may begin with '#', so only a row that cannot be data is taken for a comment.
            if fields[0].startswith("#") and (not fits or fields[0][:2] in ("#", "# ")):
                continue
            if not fits:
                raise InputError(
                    f"the row has {len(fields)} fields, but there are {width} headings", path, line
                )
            yield line, fields
    except csv.Error as error:
        line = header.line + reader.line_num
        raise InputError(f"{error}; is a quotation mark left open?", path, line) from None


def read_table_chunks(
    path: Path, columns: Sequence[Column], options: ReadOptions = DEFAULT_READ_OPTIONS
) -> Iterator[pd.DataFrame]:
    """Stream a table in chunks indexed by line number. There is always at least one chunk."""
    header = _checked_header(path, columns, options)
    factors = {
        column.name: column.other_units.get(header.headings[position], 1.0)
        for position, column in header.columns.items()
    }
    data_rows = _data_rows(path, header, options)
    while True:
        chunk = list(islice(data_rows, CHUNK_ROWS))
        cells = {
            column.name: [fields[position] for _, fields in chunk]
            for position, column in header.columns.items()
        }
        lines = [line for line, _ in chunk]
        yield parse_rows(TextRows(path, lines, cells, factors), columns, options)
        if len(chunk) < CHUNK_ROWS:
            return


def read_table(
    path: Path, columns: Sequence[Column], options: ReadOptions = DEFAULT_READ_OPTIONS
) -> pd.DataFrame:
    """A whole table, indexed by line number."""
    return pd.concat(read_table_chunks(path, columns, options))

"""Large files that hold nothing but rows of numbers."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from shingen_base.arrays import Floats, Integers
from shingen_base.errors import InputError
from shingen_base.text.lines import read_lines
from shingen_base.text.options import ReadOptions

_CHUNK_LINES = 100_000
_COMMENT_MARKS = "#%>*"


def _fields(line: str) -> list[str]:
    """Where blanks or semicolons alone separate the numbers, a comma is a decimal mark."""
    if ";" in line or (len(line.split()) > 1 and ", " not in line and "." not in line):
        return line.replace(";", " ").replace(",", ".").split()
    return line.replace(",", " ").split()


def numbers_in(line: str) -> list[float] | None:
    """The numbers that make up a line; ``None`` if it holds anything else."""
    try:
        return [float(field) for field in _fields(line)]
    except ValueError:
        return None


def first_number_row(head: list[str]) -> list[float]:
    return next(filter(None, map(numbers_in, head)), [])


def _parse_slowly(path: Path, lines: list[str], first: int, width: int) -> tuple[Floats, Integers]:
    rows, numbers = [], []
    for number, line in enumerate(lines, first):
        if line.lstrip()[:1] in _COMMENT_MARKS or (row := numbers_in(line)) == []:
            continue
        if row is None:
            raise InputError(
                f"expected {width} numbers, but found {line.strip()[:60]!r}", path, number
            )
        if len(row) != width:
            cause = f"the row has {len(row)} numbers, not {width}. Is the file cut short?"
            raise InputError(cause, path, number)
        rows.append(row)
        numbers.append(number)
    return np.reshape(rows, (-1, width)), np.array(numbers, int)


def read_number_chunks(
    path: Path, width: int, options: ReadOptions
) -> Iterator[tuple[Floats, Integers]]:
    """Stream arrays of ``width`` columns, each with its rows' line numbers.

    Comments are passed over, and so is any text above the first row of numbers.
    """
    stream, first = read_lines(path, options), 1
    for line in stream:
        if numbers_in(line):
            break
        first += 1
    else:
        raise InputError("the file holds no rows of numbers", path)
    lines = [line, *islice(stream, _CHUNK_LINES)]
    delimiter = "," if line.count(",") == width - 1 and ";" not in line else None
    while lines:
        try:
            # The first line is repeated to spare a warning when all the others are blank.
            rows = np.loadtxt([line, *lines], delimiter=delimiter, comments=None, ndmin=2)[1:]
        except ValueError:
            rows = np.empty(0)
        if rows.shape == (len(lines), width):
            yield rows, np.arange(first, first + len(lines))
        else:
            yield _parse_slowly(path, lines, first, width)
        first += len(lines)
        lines = list(islice(stream, _CHUNK_LINES))

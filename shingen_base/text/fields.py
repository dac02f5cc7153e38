"""Rows whose columns are known by position, as in most seismological formats."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from shingen_base.errors import InputError
from shingen_base.text.columns import Column, TextRows, parse_rows
from shingen_base.text.options import ReadOptions

CALENDAR_COLUMNS = (
    Column("year", "number", bounds=(1000, 9998), out_of_bounds_hint="Give it with its century."),
    Column("month", "number", bounds=(1, 12)),
    Column("day", "number", bounds=(1, 31)),
    Column("hour", "number", bounds=(0, 24)),
    Column("minute", "number", bounds=(0, 60)),
    Column("second", "number", bounds=(-60, 600)),
)


class FieldRows:
    """Gathers rows of text fields, and converts them all at once."""

    def __init__(self, path: Path, columns: Sequence[Column], options: ReadOptions) -> None:
        self.path, self.columns, self.options = path, columns, options
        self._least = max(i for i, column in enumerate(columns, 1) if column.required)
        self._lines: list[int] = []
        self._cells: list[str] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, fields: Sequence[str]) -> None:
        """Optional columns at the end may be left off."""
        width = len(self.columns)
        if not self._least <= len(fields) <= width:
            names = ", ".join(column.name for column in self.columns[:14]) + ", ..." * (width > 14)
            hint = " Is the file cut short?" if len(fields) < width else ""
            cause = f"found {len(fields)} fields, but expected {width}: {names}.{hint}"
            raise InputError(cause, self.path, line)
        self._lines.append(line)
        self._cells += fields
        self._cells += [""] * (width - len(fields))

    def take(self) -> pd.DataFrame:
        """The rows added since the last call, indexed by line number."""
        width = len(self.columns)
        cells = {column.name: self._cells[i::width] for i, column in enumerate(self.columns)}
        rows = TextRows(self.path, self._lines, cells)
        self._lines, self._cells = [], []
        return parse_rows(rows, self.columns, self.options)


def calendar_times(rows: pd.DataFrame, path: Path, utc_offset_h: float) -> pd.Series:
    """UTC times from the ``CALENDAR_COLUMNS``. Seconds and minutes may run over."""
    month = ((rows["year"] - 1970) * 12 + rows["month"] - 1).to_numpy(int).astype("datetime64[M]")
    day = month.astype("datetime64[D]") + (rows["day"].to_numpy(int) - 1)
    if (overflows := day.astype("datetime64[M]") != month).any():
        raise InputError("the month has no such day", path, rows.index[np.argmax(overflows)])
    seconds = (rows["hour"] - utc_offset_h) * 3600 + rows["minute"] * 60 + rows["second"]
    times = day + (seconds.to_numpy() * 1e6).round().astype("timedelta64[us]")
    return pd.Series(times, rows.index).dt.tz_localize("UTC")

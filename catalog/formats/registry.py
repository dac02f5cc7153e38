"""The tables of formats that are read and written."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from catalog.formats import hypodd, plain
from catalog.tables import Catalog, Observations
from shingen_base.errors import InputError, ShingenError
from shingen_base.files import atomic_path
from shingen_base.text.lines import read_head
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions

KINDS = ("stations", "events", "picks")


@dataclass(frozen=True)
class Reader:
    """``detect`` and ``read`` are told which of the ``kinds`` is being imported."""

    kinds: Sequence[str]
    detect: Callable[[Sequence[str], str], bool]
    read: Callable[[Path, str, ReadOptions], Iterator[Observations]]


# Tried in this order, so the formats that are surest of themselves come first.
READERS = {
    "hypodd": Reader(KINDS, hypodd.detect, hypodd.read),
    "csv": Reader(KINDS, plain.detect, plain.read),
}


@dataclass(frozen=True)
class Writer:
    """``needs`` gives, for each table that ``--what`` may name, the tables that go into the file.

    ``write`` takes the path, the catalog in parts of whole events in time order (the first part
    may be empty), what was asked for, and the stations.
    """

    endings: Sequence[str]
    needs: Mapping[str, Sequence[str]]
    write: Callable[[Path, Iterable[Catalog], str, pd.DataFrame], None]


class _ItselfOnly(dict[str, Sequence[str]]):
    """For a format that takes any one table as it is."""

    def __missing__(self, what: str) -> Sequence[str]:
        return (what,)


WRITERS = {
    "csv": Writer((".csv",), _ItselfOnly(), plain.write),
}


def _reader(path: Path, kind: str, format: str | None, options: ReadOptions) -> Reader:
    if kind not in KINDS:
        raise ShingenError(f"cannot import '{kind}'; choose one of {', '.join(KINDS)}")
    able = {name: reader for name, reader in READERS.items() if kind in reader.kinds}
    if format is not None:
        if format.lower() not in able:
            raise ShingenError(f"'{format}' is no format for {kind}; use one of {', '.join(able)}")
        return able[format.lower()]
    head = read_head(path, options)
    for reader in able.values():
        if reader.detect(head, kind):
            return reader
    raise InputError(
        f"not recognised as {kind}. A plain table needs a row of headings with "
        f"{', '.join(plain.required_columns(kind))}; otherwise give --format ({', '.join(able)}).",
        path,
    )


def stream_observations(
    path: Path, kind: str, format: str | None = None, options: ReadOptions = DEFAULT_READ_OPTIONS
) -> Iterator[Observations]:
    """A file in parts of bounded size. Picks bring their events, where the format has them."""
    for part in _reader(path, kind, format, options).read(path, kind, options):
        yield part if kind == "picks" else Observations(**{kind: getattr(part, kind)})


def read_observations(
    path: Path | str,
    kind: str,
    format: str | None = None,
    options: ReadOptions = DEFAULT_READ_OPTIONS,
) -> Observations:
    """Read a file of ``stations``, ``events`` or ``picks``. Its format is detected unless named."""
    return Observations.join(stream_observations(Path(path), kind, format, options))


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write any table as CSV."""
    with atomic_path(path) as scratch:
        plain.write_csv(scratch, [table])


def writer_for(path: Path, what: str, format: str | None = None) -> Writer:
    """The writer that is named, or else that the file's ending implies."""
    by_ending = (name for name, known in WRITERS.items() if path.suffix.lower() in known.endings)
    name = format.lower() if format else next(by_ending, "")
    if name not in WRITERS:
        choices = ", ".join(f"{name} ({known.endings[0]})" for name, known in WRITERS.items())
        raise ShingenError(f"{path}: the ending or --format must be one of {choices}")
    try:
        WRITERS[name].needs[what]
    except KeyError:
        raise ShingenError(
            f"the format {name} holds {' or '.join(WRITERS[name].needs)}, not {what}"
        ) from None
    return WRITERS[name]

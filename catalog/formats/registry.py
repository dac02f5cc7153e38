"""The tables of formats that are read and written."""

from collections.abc import Callable, Iterable, Iterator, Sequence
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

Writer = Callable[[Path, Iterable[Catalog], str], None]

WRITERS: dict[str, Writer] = {
    ".csv": lambda path, parts, what: plain.write_csv(path, (getattr(p, what) for p in parts)),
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


def write_catalog(path: Path, parts: Iterable[Catalog], what: str) -> None:
    """Write one of a catalog's tables, in the format that the file's ending names."""
    if path.suffix.lower() not in WRITERS:
        raise ShingenError(f"{path}: the name must end in one of {', '.join(WRITERS)}")
    with atomic_path(path) as scratch:
        WRITERS[path.suffix.lower()](scratch, parts, what)

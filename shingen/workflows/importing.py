"""Importing stations, events and picks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from catalog.database.importing import Imported, import_observations
from catalog.formats.registry import stream_observations
from catalog.tables import Observations
from shingen.project import Project
from shingen_base.errors import InputError
from shingen_base.parallel import Progress, no_progress
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions


def import_file(
    project: Project,
    kind: str,
    path: Path | str | Sequence[Path | str],
    *,
    format: str | None = None,
    replace: bool = False,
    options: ReadOptions = DEFAULT_READ_OPTIONS,
    progress: Progress = no_progress,
) -> dict[str, Imported]:
    """Store a file of ``stations``, ``events``, ``picks`` or ``polarities``: all of it, or none.

    Rows that are already stored are not added again. Rows that contradict stored ones are
    refused, unless ``replace`` is set; for picks, that also removes an event's other picks.
    Several paths are taken as one file. Returns the counts for each table.
    """
    paths = [Path(name) for name in ([path] if isinstance(path, Path | str) else path)]

    def parts_with_progress() -> Iterator[Observations]:
        for each in paths:
            rows = 0
            for part in stream_observations(each, kind, format, options):
                rows += len(getattr(part, kind)) + (len(part.polarities) if kind == "picks" else 0)
                progress(f"Reading {each.name}", rows, 0)
                yield part
            if rows == 0:
                raise InputError(f"the file holds no {kind}", each)

    with project.database.transaction() as cursor:
        name = Path(" + ".join(map(str, paths)))
        return import_observations(cursor, parts_with_progress(), name, replace=replace)

"""Listing, reading, exporting and dropping catalogs."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from catalog.database import observations
from catalog.database.results import RESULT_TABLES, TagStore, list_tags, stream_input
from catalog.formats.registry import writer_for
from catalog.tables import Catalog
from catalog.tags import INPUT_TAG
from shingen.project import Project
from shingen.workflows.models import stored_stations
from shingen_base.errors import ShingenError
from shingen_base.files import atomic_path

_EXPORTS = (*RESULT_TABLES, "station_terms", "stations")


def list_catalogs(project: Project) -> list[dict[str, Any]]:
    """Each tag that has results, with its counts and provenance; ``input`` comes first."""
    if not project.has_database:
        return []
    with project.database.transaction() as cursor:
        imported, tags = observations.count_events(cursor), list_tags(cursor)
    catalogs: list[dict[str, Any]] = [{"tag": INPUT_TAG, "located": imported}] if imported else []
    for tag in tags:
        results = TagStore(project.database, tag)
        provenance = asdict(results.required_provenance())
        catalogs.append({"tag": tag, **results.summary(), **provenance})
    return catalogs


def _stream(project: Project, tag: str, what: str, tables: Sequence[str]) -> Iterator[Catalog]:
    if what not in _EXPORTS:
        raise ShingenError(f"a catalog has no '{what}'; choose one of {', '.join(_EXPORTS)}")
    if what == "stations":
        return iter([Catalog()])
    if tag == INPUT_TAG:
        if what != "origins":
            raise ShingenError(f"the tag {INPUT_TAG} has only origins: the events as imported")
        return stream_input(project.database)
    results = TagStore(project.database, tag)
    results.required_provenance()
    if what == "station_terms":
        return iter([Catalog(station_terms=results.read_station_terms())])
    return results.stream([name for name in tables if name in RESULT_TABLES])


def read_catalog(project: Project, tag: str, what: str = "origins") -> pd.DataFrame:
    """A tag's ``origins``, ``arrivals`` or ``rejected`` events in time order, or another table."""
    if what == "stations":
        return stored_stations(project)
    return getattr(Catalog.join(_stream(project, tag, what, [what])), what)


def export_catalog(
    project: Project, tag: str, path: Path | str, what: str = "origins", format: str | None = None
) -> None:
    """Write what ``read_catalog`` gives, in bounded memory. The file's ending names the format."""
    writer = writer_for(Path(path), what, format)
    parts = _stream(project, tag, what, writer.needs[what])
    with atomic_path(Path(path)) as scratch:
        writer.write(scratch, parts, what, stored_stations(project))


def drop_catalog(project: Project, tag: str) -> None:
    """Delete a tag's results. Its model, its tables and the observations stay."""
    results = TagStore(project.database, tag)
    results.required_provenance()
    results.drop()

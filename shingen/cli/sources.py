"""Arguments that name a catalog: a file, or else a tag."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from shingen.cli.shared import open_project

if TYPE_CHECKING:
    import pandas as pd


def is_file(source: str) -> bool:
    return Path(source).is_file() or not source.replace("_", "").isalnum()


def events_of(context: typer.Context, source: str, **reading: Any) -> "pd.DataFrame":
    """``reading`` is for ``read_seismicity``."""
    if is_file(source):
        from catalog.formats.seismicity import read_seismicity

        return read_seismicity(source, **reading)
    project = open_project(context)
    from shingen.workflows.catalogs import read_catalog

    return read_catalog(project, source)

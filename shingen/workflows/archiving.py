"""Archiving a tag to one file, and restoring it."""

import logging
from pathlib import Path

from catalog.database.archive import open_archive, write_archive
from catalog.database.results import TagStore
from shingen.project import Project
from shingen.workflows.catalogs import warn_if_stale
from shingen.workflows.tables import choose_solver
from shingen_base.errors import ShingenError
from velmodel.volume_file import read_volume

log = logging.getLogger("shingen")


def _holds(path: Path, model_hash: str) -> bool:
    return path.exists() and read_volume(path).content_hash == model_hash


def archive_catalog(project: Project, tag: str, path: Path | str) -> None:
    """Write a tag's results, provenance and volume to one checked file. The tag stays as it is."""
    results = TagStore(project.database, tag)
    with results.locked():
        made = results.required_provenance()
        model_path = project.model_path(made.model_tag)
        warn_if_stale(results)
        if not (has_model := _holds(model_path, made.model_hash)) and made.model_hash:
            log.warning("%s is gone or was changed, so the archive has no model", model_path)
        write_archive(results, Path(path), model_path if has_model else None)


def _home_for_model(project: Project, candidates: list[str], model_hash: str) -> str:
    for tag in candidates:
        if not project.model_path(tag).exists() or _holds(project.model_path(tag), model_hash):
            return tag
    raise ShingenError(
        f"the project has another model called {candidates[-1]}. Restore with --as NEW_TAG."
    )


def restore_catalog(project: Project, path: Path | str, tag: str | None = None) -> str:
    """Bring an archive back, under its own tag or another, and return the tag.

    Nothing is overwritten, and nothing is restored from a damaged file.
    """
    with open_archive(Path(path)) as archive:
        results = TagStore(project.database, tag or archive.tag)
        with results.locked(), project.database.transaction() as cursor:
            archive.load(cursor, results.schema)
            made = results.read_provenance(cursor)
            model_tag = _home_for_model(project, [made.model_tag, results.tag], made.model_hash)
            results.set_model_tag(cursor, model_tag)
            if archive.has_model and not project.model_path(model_tag).exists():
                choose_solver(project, model_tag, made.settings["tables"]["solver"])
                archive.extract_model(project.model_path(model_tag))
    return results.tag

"""Keeping a tag's results together with the model and settings that made them."""

from dataclasses import replace

from catalog.database.results import TagStore, list_tags
from catalog.tags import mixing_error
from shingen.project import Project
from velmodel.tables.store import TableStore


def refuse_to_orphan_results(
    project: Project, model_tag: str, model_hash: str, store: TableStore | None = None
) -> None:
    """Raise if some tag's results were made with this model, or its tables, as they were before."""
    if not project.has_database:
        return
    with project.database.transaction() as cursor:
        tags = list_tags(cursor)
    for tag in tags:
        made = TagStore(project.database, tag).provenance()
        if made is not None and model_tag in (made.model_tag, tag):
            settings = {"tables": store.recipe} if store else {}
            if changes := list(
                made.differences(replace(made, model_hash=model_hash, settings=settings))
            ):
                raise mixing_error(tag, changes)

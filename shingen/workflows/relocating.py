"""Relocating the project's events under a tag."""

import logging
from collections import Counter
from dataclasses import dataclass
from functools import partial

import pandas as pd

from catalog.database import observations
from catalog.database.results import Batch, TagStore
from catalog.tables import Catalog
from locate.locator import Locator
from shingen.project import Project
from shingen.workflows.provenance import provenance_now
from shingen.workflows.tables import checked_network, open_tables
from shingen_base.errors import ShingenError
from shingen_base.parallel import Progress, count_jobs, local_workers, no_progress

log = logging.getLogger("shingen")

_MOST_BATCH_EVENTS = 1000
_LEAST_BATCH_EVENTS = 50


@dataclass(frozen=True)
class Relocated:
    """What one run did. Events that were already up to date are not counted."""

    located: int
    rejected: int
    unused_picks: dict[str, int]


def _locate_batch(locator: Locator, results: TagStore, batch: Batch) -> Relocated:
    with results.database.transaction() as cursor:
        picks = observations.read_picks(cursor, batch.event_ids)
        events = observations.read_events(cursor, batch.event_ids)
    found = locator.locate(picks, batch.event_ids)
    magnitudes = events.set_index("event_id")["magnitude"]
    found.origins["magnitude"] = magnitudes.reindex(found.origins["event_id"]).to_numpy()
    results.save(batch, found)
    unused = found.arrivals["reason"].value_counts().drop("", errors="ignore")
    return Relocated(len(found.origins), len(found.rejected), unused.to_dict())


def _require_picks(project: Project) -> None:
    with project.database.transaction() as cursor:
        loose = observations.count_picks_without_event(cursor)
        if not observations.has_event_picks(cursor):
            remedy = "They need an event_id." if loose else "Run `shingen import picks FILE` first."
            raise ShingenError(f"the project has no picks that belong to an event. {remedy}")
    if loose:
        log.warning("%d picks have no event_id, and are not used", loose)


def relocate(
    project: Project,
    tag: str,
    *,
    model: str | None = None,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Relocated:
    """Locate the events that are new or changed, and store them in ``cat_<tag>``.

    ``model`` names another tag whose volume and tables to use; it is remembered. Missing tables
    are built first. Work is committed in batches, so a run that is stopped can be taken up again.
    """
    jobs = count_jobs(jobs)
    results = TagStore(project.database, tag)
    with results.locked():
        stored = results.provenance()
        model_tag = model or (stored.model_tag if stored else tag)
        store = open_tables(project, model_tag)
        provenance = provenance_now(project, tag, model_tag, store)
        results.refuse_mixing(provenance)
        _require_picks(project)
        # Revisions are read before stations and picks, so an import under way can only cause an
        # event to be located again later, never to be missed.
        with results.pending() as pending:
            stations = checked_network(project, store).stations
            settings = project.settings.for_tag(tag).locate
            locator = Locator(stations, store, settings, jobs=jobs, progress=progress)
            results.create(provenance)
            size = min(max(pending.count // (5 * jobs), _LEAST_BATCH_EVENTS), _MOST_BATCH_EVENTS)
            located, rejected, unused = 0, 0, Counter[str]()
            progress("Locating", 0, pending.count)
            with local_workers(jobs) as workers:
                for done in workers.map(
                    partial(_locate_batch, locator, results), pending.batches(size)
                ):
                    located, rejected = located + done.located, rejected + done.rejected
                    unused.update(done.unused_picks)
                    progress("Locating", located + rejected, pending.count)
    return Relocated(located, rejected, dict(unused.most_common()))


def sample_posteriors(
    project: Project, tag: str, event_ids: list[str] | None = None, *, count: int = 500
) -> pd.DataFrame:
    """Draws of time and place from the posteriors of located events; by default, of all.

    They are made on request, from the same particles that gave the stored uncertainty.
    """
    if not 1 <= count <= 100_000:
        raise ShingenError(f"the number of samples must be from 1 to 100,000, not {count}")
    results = TagStore(project.database, tag)
    model_tag = results.required_provenance().model_tag
    store = open_tables(project, model_tag)
    results.refuse_mixing(provenance_now(project, tag, model_tag, store))
    event_ids = results.current_origin_ids(event_ids)
    stations = checked_network(project, store).stations
    locator = Locator(stations, store, project.settings.for_tag(tag).locate)
    drawn = [Catalog().samples]
    for first in range(0, len(event_ids), _MOST_BATCH_EVENTS):
        some = event_ids[first : first + _MOST_BATCH_EVENTS]
        with project.database.transaction() as cursor:
            picks = observations.read_picks(cursor, some)
        drawn.append(locator.locate(picks, some, samples=count).samples)
    return pd.concat(drawn, ignore_index=True)

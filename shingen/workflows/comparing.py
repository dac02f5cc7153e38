"""Comparing the catalogs of two tags."""

import logging
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from catalog.comparison import shifts, summarise
from catalog.database.results import TagStore
from catalog.tags import INPUT_TAG
from locate.validation import FOLDS, RESERVED_FOLD, Ranking, left_out_residuals_s, rank
from shingen.project import Project
from shingen.workflows.catalogs import read_catalog
from shingen.workflows.tag_locator import stored_locator
from shingen_base.chance import hashes_of
from shingen_base.errors import ShingenError
from shingen_base.parallel import Progress, local_workers, no_progress

log = logging.getLogger("shingen")

_MOST_VALIDATED_EVENTS = 5000
_CLEAR_SIGMAS = 2.0


@dataclass(frozen=True)
class Comparison:
    """``shifts`` has a row for each common event, and ``left_out`` for each pick tested."""

    tags: tuple[str, str]
    counts: tuple[int, int]
    shifts: pd.DataFrame
    left_out: pd.DataFrame
    ranking: Ranking | None

    @property
    def better(self) -> str | None:
        """The tag that predicts left-out picks better, if the difference is clear."""
        if (
            self.ranking is None
            or abs(self.ranking.difference_s) <= _CLEAR_SIGMAS * self.ranking.difference_sigma_s
        ):
            return None
        return self.tags[self.ranking.difference_s < 0]

    def summary(self) -> dict[str, Any]:
        validation = self.ranking and {**asdict(self.ranking), "better": self.better}
        only = {
            f"only_in_{side}": count - len(self.shifts)
            for side, count in zip("ab", self.counts, strict=True)
        }
        return {
            "a": self.tags[0],
            "b": self.tags[1],
            **summarise(self.shifts),
            **only,
            "cross_validation": validation,
        }


def _left_out(
    project: Project,
    tags: tuple[str, str],
    event_ids: pd.Series,
    jobs: int | None,
    progress: Progress,
) -> pd.DataFrame:
    locators = [stored_locator(project, tag, jobs, progress) for tag in tags]
    folds = [RESERVED_FOLD] if any(locator.terms.levels for locator in locators) else range(FOLDS)
    most_events = _MOST_VALIDATED_EVENTS * (4 if len(folds) == 1 else 1)
    chosen = np.argsort(hashes_of(event_ids, 3))[:most_events]
    with project.database.transaction() as cursor:
        picks = TagStore(project.database, tags[0]).read_picks(
            cursor, event_ids.iloc[chosen].tolist()
        )
    left_out = picks[["event_id", "station", "phase"]].assign(
        residual_a_s=np.nan, residual_b_s=np.nan
    )
    with local_workers(jobs) as workers:
        for side, locator in enumerate(locators):
            name = f"residual_{'ab'[side]}_s"
            by_fold = workers.map(
                partial(left_out_residuals_s, locator, picks), ([fold] for fold in folds)
            )
            for finished, residuals_s in enumerate(by_fold, 1):
                left_out[name] = np.fmax(left_out[name], residuals_s)
                progress("Cross-validating", side * len(folds) + finished, 2 * len(folds))
    return left_out.dropna(ignore_index=True)


def compare_catalogs(
    project: Project,
    tag_a: str,
    tag_b: str,
    *,
    validate: bool = True,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Shifts from a to b and, unless one is ``input``, which predicts unseen picks better."""
    tags = tag_a, tag_b
    a, b = (read_catalog(project, tag) for tag in tags)
    stale = [
        e for tag in tags if tag != INPUT_TAG for e in TagStore(project.database, tag).stale_ids()
    ]
    moved = shifts(a[~a["event_id"].isin(stale)], b)
    if moved.empty:
        raise ShingenError(f"{tag_a} and {tag_b} have no up-to-date located event in common")
    left_out, ranking = pd.DataFrame(columns=["residual_a_s", "residual_b_s"]), None
    if validate and INPUT_TAG not in tags:
        # An event that a boundary holds back says more of the region than of the model.
        held = pd.concat(
            [o["event_id"][o["flags"].str.contains("at_edge|at_bottom")] for o in (a, b)]
        )
        free = moved[~moved["event_id"].isin(held)]
        try:
            left_out = _left_out(project, tags, free["event_id"], jobs, progress)
        except ShingenError as error:
            log.warning("no cross-validation: %s", error)
        else:
            ranking = rank(
                left_out, left_out["residual_a_s"].to_numpy(), left_out["residual_b_s"].to_numpy()
            )
    return Comparison(tags, (len(a), len(b)), moved, left_out, ranking)

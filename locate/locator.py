"""Locating events from their picks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catalog.tables import PICKS, Catalog, conform
from locate.network import Network
from locate.particle_filter.state import Domain
from locate.reasons import Reason
from locate.reporting import report
from locate.selection import Selection
from locate.settings import LocateSettings
from locate.solving import Solved, Solver
from shingen_base.errors import ShingenError
from shingen_base.parallel import Progress, no_progress
from velmodel.tables.store import TableStore


class Locator:
    """Locates events in one model, with one set of stations. Several threads may share it.

    Any table that is missing from the store is built first, by ``jobs`` processes.
    """

    def __init__(
        self,
        stations: pd.DataFrame,
        store: TableStore,
        settings: LocateSettings | None = None,
        *,
        jobs: int | None = None,
        progress: Progress = no_progress,
    ) -> None:
        network = Network(stations, store)
        store.build(network.wanted_tables, jobs, progress)
        self._solver = Solver(network, store, settings or LocateSettings(), Domain.of(store.volume))

    def locate(
        self, picks: pd.DataFrame, event_ids: Sequence[str] | None = None, *, samples: int = 0
    ) -> Catalog:
        """Locate events on one core. An event's result does not depend on the others.

        Args:
            picks: With the columns event_id, station, phase and time, and any optional ones.
            event_ids: The events to locate; by default, all that have picks.
            samples: How many draws from each event's posterior to return.
        """
        if missing := {"event_id", "station", "phase", "time"} - set(picks):
            raise ShingenError(f"the picks have no column {' or '.join(sorted(missing))}")
        if len(picks) and (picks["time"].dtype.kind != "M" or picks["time"].isna().any()):
            raise ShingenError("every pick needs a time, in a column of datetimes")
        picks, solver = conform(picks, PICKS), self._solver
        ids = pd.Index(picks["event_id"] if event_ids is None else event_ids, dtype="str").unique()
        selection = Selection.of(picks, ids[ids != ""], solver.network, solver.settings)
        solved = Solved.blank(selection, samples)
        rejections: dict[int, str] = {}

        # Whether a station is within reach is known only once there is a hypocentre.
        pending = np.ones(len(selection.event_ids), bool)
        while pending.any():
            self._reject_short(selection, rejections)
            pending[list(rejections)] = False
            solver.solve(selection, pending, solved)
            too_far = selection.used & (solved.rays.distance_km > solver.store.reach_km)
            selection.exclude(too_far, Reason.BEYOND_THE_DISTANCE_LIMIT)
            pending = selection.count(too_far) > 0

        selection.exclude(solved.pick_results["sound"] < 0.5, Reason.WILD_RESIDUAL)
        self._reject_short(selection, rejections)
        return report(picks, selection, solved, solver.domain, rejections)

    def _reject_short(self, selection: Selection, rejections: dict[int, str]) -> None:
        for event, story in selection.shortfalls(self._solver.settings).items():
            rejections.setdefault(event, story)
        selection.exclude(np.isin(selection.event, list(rejections)), Reason.EVENT_REJECTED)

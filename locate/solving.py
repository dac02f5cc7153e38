"""Running the kernel on a selection, with the tables that it needs in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from locate.network import Network
from locate.particle_filter.events import PICK_RESULT, SOLUTION, Workspace, locate_batch
from locate.particle_filter.state import Domain, Errors, Picks
from locate.reasons import Reason
from locate.selection import Selection
from locate.settings import LocateSettings
from shingen_base.arrays import Booleans, Floats, Integers, Records
from shingen_base.chance import hashes_of
from velmodel.tables.rays import Rays
from velmodel.tables.store import TableStore


@dataclass(frozen=True)
class Solved:
    """The kernel's answers for all events and picks of a selection; NaN where there is none."""

    solutions: Records
    pick_results: Records
    rays: Rays
    samples: Floats

    @classmethod
    def blank(cls, selection: Selection, sample_count: int) -> Self:
        events, picks = len(selection.event_ids), len(selection.row)
        return cls(
            np.full(events, np.nan, SOLUTION),
            np.full(picks, np.nan, PICK_RESULT),
            Rays(*np.full((len(fields(Rays)), picks), np.nan, np.float32)),
            np.zeros((events, sample_count, 4), np.float32),
        )

    @property
    def points(self) -> Floats:
        """The hypocentres, as rows of x, y and z."""
        return np.array([self.solutions[axis] for axis in "xyz"])


@dataclass(frozen=True)
class Solver:
    network: Network
    store: TableStore
    settings: LocateSettings
    domain: Domain
    error_scale: float = 1.0

    def _groups(self, selection: Selection, picks: Integers) -> Iterator[Integers]:
        """Split picks by the place of their event until each group's tables fit in memory."""
        tables = [self.network.table(number) for number in pd.unique(selection.table[picks])]
        events, first = np.unique(selection.event[picks], return_index=True)
        if len(events) == 1 or self.store.fits_in_memory(tables):
            yield picks
            return
        sensors = [self.network.table(number)[0] for number in selection.table[picks[first]]]
        frame = self.domain.frame
        places = [[frame.to_x(s.longitude), frame.to_y(s.latitude)] for s in sensors]
        widest = max(np.transpose(places), key=np.ptp)
        for half in np.array_split(events[np.argsort(widest, kind="stable")], 2):
            yield from self._groups(selection, picks[np.isin(selection.event[picks], half)])

    def _solve_group(self, selection: Selection, traced: Integers, solved: Solved) -> None:
        table, numbers = pd.factorize(selection.table[traced])
        loaded = self.store.load([self.network.table(number) for number in numbers])
        is_used = selection.reason[traced] == Reason.USED
        picks = traced[is_used]
        first_pick = np.flatnonzero(np.diff(selection.event[picks], prepend=-1, append=-1))
        events = selection.event[picks[first_pick[:-1]]]
        solutions, pick_results = np.zeros(len(events), SOLUTION), np.zeros(len(picks), PICK_RESULT)
        samples = solved.samples[events]
        locate_batch(
            self.domain,
            Errors.of(self.settings, self.error_scale),
            Picks(
                loaded.views,
                loaded.sketch_views,
                table[is_used].astype(np.int32),
                selection.time_s[picks] - selection.correction_s[picks],
                selection.variance_s2[picks] * selection.uncertainty_scale[picks] ** 2,
            ),
            first_pick,
            hashes_of(selection.event_ids[events], self.settings.seed),
            Workspace.allocate(self.settings, np.diff(first_pick).max()),
            solutions,
            pick_results,
            samples,
        )
        solved.solutions[events], solved.samples[events] = solutions, samples
        solved.pick_results[picks] = pick_results
        rays = loaded.rays(table, solved.points[:, selection.event[traced]])
        for name, values in vars(rays).items():
            getattr(solved.rays, name)[traced] = values

    def solve(self, selection: Selection, events: Booleans, solved: Solved) -> None:
        """Locate these events from their used picks. Threads may do so for different events."""
        picks = np.flatnonzero(selection.traced & events[selection.event])
        if len(picks):
            for group in self._groups(selection, picks):
                self._solve_group(selection, group, solved)

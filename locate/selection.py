"""Sorting a batch of picks by event, and deciding which of them can be used."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from catalog import stations
from catalog.phases import NOT_FIRST, wave_index
from locate.network import Network
from locate.reasons import Reason
from locate.settings import LocateSettings
from shingen_base.arrays import Booleans, Floats, Integers
from shingen_base.errors import ShingenError

# No first arrival is this far from the middle of an event's picks; float32 could not hold it.
_LONGEST_EVENT_S = 1800.0
_USELESS_UNCERTAINTY_S = 1e3


def require_pick_columns(picks: pd.DataFrame, *more: str) -> None:
    """For picks given from Python, which no reader has checked."""
    if missing := {"station", "phase", "time", *more} - set(picks):
        raise ShingenError(f"the picks have no column {' or '.join(sorted(missing))}")
    if len(picks) and (picks["time"].dtype.kind != "M" or picks["time"].isna().any()):
        raise ShingenError("every pick needs a time, in a column of datetimes")


def _ranks(texts: pd.Series) -> tuple[Integers, list[str]]:
    ranks, distinct = pd.factorize(texts, sort=True)
    return ranks, distinct.tolist()


@dataclass
class Selection:
    """A batch's picks, sorted by event and then time. ``row`` leads back to the table given."""

    event_ids: pd.Index
    reference_us: Integers
    row: Integers
    event: Integers
    table: Integers
    time_s: Floats
    variance_s2: Floats
    reason: Integers
    correction_s: Floats
    uncertainty_scale: Floats

    @classmethod
    def of(
        cls, picks: pd.DataFrame, event_ids: pd.Index, network: Network, settings: LocateSettings
    ) -> Self:
        event_rank, present = pd.factorize(picks["event_id"])
        event = event_ids.get_indexer(present)[event_rank]
        time_us = stations.microseconds(picks["time"])
        station = network.index.rows_of(picks)
        phase_rank, phases = _ranks(picks["phase"])
        channel_rank, channels = _ranks(picks["channel"])
        wave = np.array([wave_index(phase) for phase in phases], int)[phase_rank]
        sigma_s = picks["uncertainty_s"].to_numpy(np.float32)
        default_s = np.where(wave == 1, settings.s_uncertainty_s, settings.p_uncertainty_s)
        sigma_s = np.where(np.isnan(sigma_s), default_s, sigma_s).astype(np.float32)

        reason = network.reasons_of(station)
        reason[(reason == Reason.USED) & (wave == NOT_FIRST)] = Reason.NOT_A_FIRST_ARRIVAL_PHASE
        reason[(reason == Reason.USED) & (sigma_s > _USELESS_UNCERTAINTY_S)] = Reason.ZERO_WEIGHT

        # Ties in time are broken by name, so that the order of the input cannot matter.
        names = (station * len(phases) + phase_rank) * len(channels) + channel_rank
        row = np.lexsort((names, time_us, event))
        row = row[event[row] >= 0]
        event, time_us = event[row], time_us[row]
        first = np.searchsorted(event, np.arange(len(event_ids) + 1))
        reference_us = np.append(time_us, 0)[(first[:-1] + first[1:]) // 2]
        selection = cls(
            event_ids,
            reference_us,
            row,
            event,
            (2 * station + wave)[row],
            ((time_us - reference_us[event]) / 1e6).astype(np.float32),
            np.minimum(sigma_s[row], _USELESS_UNCERTAINTY_S) ** 2,
            reason[row],
            np.zeros(len(row), np.float32),
            np.ones(len(row), np.float32),
        )
        selection.exclude(
            np.abs(selection.time_s) > _LONGEST_EVENT_S, Reason.FAR_IN_TIME_FROM_THE_EVENT
        )
        selection.exclude(selection.repeats(selection.table), Reason.DUPLICATE_OR_LATER_ARRIVAL)
        return selection

    @property
    def used(self) -> Booleans:
        return self.reason == Reason.USED

    @property
    def traced(self) -> Booleans:
        """The picks whose rays are wanted: those used, and those left out to test the fit."""
        return self.used | (self.reason == Reason.LEFT_OUT)

    def exclude(self, picks: Booleans, reason: Reason) -> None:
        """Give a reason to those of these picks that have none yet."""
        self.reason[picks & self.used] = reason

    def count(self, picks: Booleans) -> Integers:
        """How many of these picks each event has."""
        return np.bincount(self.event[picks], minlength=len(self.event_ids))

    def repeats(self, key: Integers) -> Booleans:
        """Used picks whose key an earlier used pick of the same event has."""
        used, repeated = self.used, np.zeros(len(key), bool)
        pairs = self.event[used] * (key.max(initial=0) + 1) + key[used]
        repeated[used] = pd.Index(pairs).duplicated()
        return repeated

    def shortfalls(self, settings: LocateSettings) -> dict[int, str]:
        """The events that have too few picks or stations left, each with the full story."""
        pick_count = self.count(self.used)
        station_count = self.count(self.used & ~self.repeats(self.table // 2))
        short = (pick_count < settings.min_picks) | (station_count < settings.min_stations)
        stories = {}
        for event in np.flatnonzero(short).tolist():
            own = slice(*np.searchsorted(self.event, [event, event + 1]))
            if own.start == own.stop:
                story = "no picks"
            elif pick_count[event] < settings.min_picks:
                story = f"too few picks: {pick_count[event]} usable and {settings.min_picks} needed"
            else:
                story = (
                    f"too few stations: {station_count[event]} usable and "
                    f"{settings.min_stations} needed"
                )
            unused = np.bincount(self.reason[own], minlength=len(Reason))
            causes = [f"{unused[why]} {why.text}" for why in Reason if why.text and unused[why]]
            stories[event] = story + (f" ({'; '.join(causes)})" if causes else "")
        return stories

"""P triggers, and what each station has lately recorded."""

from dataclasses import dataclass

import numpy as np

from shingen_base.arrays import Floats, Integers, Records

WAITING, DISMISSED = -1, -2
MEMORY_S = 512
# Two channels, two pickers, or a pick and its seismogram, give one onset up to this far apart.
_SAME_ONSET_S = 1.5

TRIGGER = np.dtype(
    [
        ("station", "i8"),
        *((name, "f8") for name in ("time_s", "log_distance_km", "back_azimuth_deg")),
        *((name, "f8") for name in ("p_um", "whole_um", "whole_from_s")),
        *((name, "i8") for name in ("owner", "refused_by")),
        *((name, "?") for name in ("is_pick", "is_p")),
    ],
    align=True,
)
"""``owner`` is an event's number, and ``is_p`` is false where it owns a later wave. A pick brings
its own amplitudes: that of P, and that of the whole record, which an S pick gives."""


def new_triggers(stations: Integers, time_s: Floats) -> Records:
    triggers = np.zeros(len(stations), TRIGGER)
    for name in ("log_distance_km", "back_azimuth_deg", "p_um", "whole_um", "whole_from_s"):
        triggers[name] = np.nan
    triggers["station"], triggers["time_s"] = stations, time_s
    triggers["owner"] = triggers["refused_by"] = WAITING
    return triggers


@dataclass
class Readings:
    """``triggers`` are in time order. ``displacement_um`` has each second's peak, in a ring.

    A station is known to have had no new P until ``silent_until_s``, which is NaN if it cannot
    tell. Its peaks are known until ``measured_until_s``.
    """

    triggers: Records
    displacement_um: Floats
    silent_until_s: Floats
    measured_until_s: Floats

    @classmethod
    def allocate(cls, station_count: int) -> "Readings":
        peaks = np.full((station_count, MEMORY_S), np.nan, np.float32)
        return cls(
            np.zeros(0, TRIGGER), peaks, np.full(station_count, np.nan), np.zeros(station_count)
        )

    def add(self, triggers: Records) -> None:
        """Where a pick and a known trigger are one onset, or the reverse, the known one stays."""
        known, is_new = self.triggers, np.ones(len(triggers), bool)
        for row in np.flatnonzero(np.isin(triggers["station"], known["station"])):
            new = triggers[row]
            same = np.flatnonzero(
                (known["station"] == new["station"])
                & (np.abs(known["time_s"] - new["time_s"]) < _SAME_ONSET_S)
                & (known["is_pick"] | new["is_pick"])
            )
            if len(same):
                old, is_new[row] = known[same[0]], False
                old["is_pick"] = True
                old["p_um"] = new["p_um"] if np.isnan(old["p_um"]) else old["p_um"]
        if is_new.any():
            every = np.concatenate([known, triggers[is_new]])
            self.triggers = every[np.lexsort((every["station"], every["time_s"]))]

    def latest(self, stations: Integers) -> Integers:
        """The row of each station's latest trigger, or -1."""
        rows = np.full(len(self.silent_until_s), -1)
        np.maximum.at(rows, self.triggers["station"], np.arange(len(self.triggers)))
        return rows[stations]

    def next_trigger_s(self, triggers: Records) -> Floats:
        """The time of the station's latest trigger, if that is a later one; else infinity."""
        latest_s = self.triggers["time_s"][self.latest(triggers["station"])]
        return np.where(latest_s > triggers["time_s"], latest_s, np.inf)

    def peak_um(
        self, stations: Integers, start_s: Floats, end_s: Floats, needs_all: bool = False
    ) -> Floats:
        """Over the second that holds the start and those that are over by the end; else NaN."""
        first = np.floor(start_s).astype(int)
        count = np.clip(np.floor(end_s) - first, 0, MEMORY_S).astype(int)
        steps = np.arange(count.max(initial=1))
        peaks = self.displacement_um[stations[:, None], (first[:, None] + steps) % MEMORY_S]
        if needs_all:
            return np.asarray(np.where(steps < count[:, None], peaks, 0).max(axis=1))
        return np.asarray(np.fmax.reduce(np.where(steps < count[:, None], peaks, np.nan), axis=1))

"""Keeping concurrent events apart: which event each trigger belongs to."""

from collections import Counter

import numpy as np

from eew.prediction import source_intensity
from eew.source.event import LEAST_TO_JUDGE, MOST_TRIGGERS, Event
from eew.source.magnitude import station_magnitudes
from eew.source.scene import Scene
from eew.triggers import DISMISSED, WAITING
from shingen_base.arrays import Booleans, Integers, Records

_LEAST_FIT, _MERGING_FIT, _MERGING_SHARE = 0.02, 0.2, 0.8
# P does not skip over many working stations.
_SKIPPED_PER_TRIGGER, _SKIPPED = 2, 8
_MOST_EXCESS_MAGNITUDE = 1.5
_STRAY_ERRORS = 4.0
_SAME_SOURCE_KM, _SAME_SOURCE_S = 15.0, 2.5
_REPEAT_S = 3.0
# A working station triggers at this intensity.
_SURE_INTENSITY, _MOST_LONE = 0.0, 3
_YOUNG_S = 6.0
_WITNESSES, _WITNESS_SLACK_S = 3, 2.0


class Tracker:
    def __init__(self, scene: Scene, counts: Counter[str]) -> None:
        self.events: list[Event] = []
        self._scene, self._counts, self._opened = scene, counts, 0

    @property
    def _triggers(self) -> Records:
        return self._scene.readings.triggers

    def _is_too_large(self, event: Event, rows: Integers, now_s: float) -> Booleans:
        """A peak can only grow, so one from a seismogram counts at once."""
        if len(rows) == 0 or np.isnan(event.source.magnitude):
            return np.zeros(len(rows), bool)
        magnitudes = station_magnitudes(
            self._scene, event.number, self._triggers[rows], now_s, at_once=True
        )
        return np.asarray(magnitudes > event.source.magnitude + _MOST_EXCESS_MAGNITUDE)

    def _could_be_p(self, event: Event, rows: Integers) -> tuple[np.ndarray, np.ndarray]:
        triggers, readings = self._triggers[rows], self._scene.readings
        own = self._triggers["station"][event.members()]
        distance_km = event.waves.distance_km
        is_silent = readings.silent_until_s > event.source.time_s
        if len(own) >= LEAST_TO_JUDGE:  # Those that it has passed by are out of order.
            is_silent &= distance_km > distance_km[own].max()
        is_since = self._triggers["time_s"] > event.zero_s
        is_silent[self._triggers["station"][is_since]] = is_silent[own] = False
        skipped = np.searchsorted(np.sort(distance_km[is_silent]), distance_km[triggers["station"]])
        is_open = (skipped <= _SKIPPED_PER_TRIGGER * len(own) + _SKIPPED) & (
            triggers["refused_by"] != event.number
        )
        is_open &= ~np.isin(triggers["station"], own)
        share, density = np.zeros((2, len(rows)))
        if is_open.any():
            share[is_open], density[is_open] = event.fit(triggers[is_open])
        return share, density

    def _could_be_later_wave(self, event: Event, rows: Integers) -> Booleans:
        """A trigger may be S or the coda. A pick says that it is a P, but may be one read twice."""
        triggers, waves = self._triggers[rows], event.waves
        time_s, stations = triggers["time_s"], triggers["station"]
        is_within = (time_s > waves.p_due_s[stations]) & (time_s < waves.coda_end_s(stations))
        has_p = np.isin(stations, self._triggers["station"][members := event.members()])
        is_sure = (len(members) > 2) | has_p
        is_repeat = (
            has_p
            & (len(members) >= LEAST_TO_JUDGE)
            & (time_s < waves.p_due_s[stations] + _REPEAT_S)
        )
        return np.asarray(
            is_within
            & is_sure
            & (is_repeat | ~triggers["is_pick"])
            & (triggers["refused_by"] != event.number)
        )

    def _assign(self, events: list[Event]) -> Integers:
        """Give waiting triggers to the events that predict them best. Returns those left."""
        triggers, rows = self._triggers, np.flatnonzero(self._triggers["owner"] == WAITING)
        if not events or len(rows) == 0:
            return rows
        share, density = np.swapaxes([self._could_be_p(event, rows) for event in events], 0, 1)
        best = np.where(share >= _LEAST_FIT, density, -1).argmax(axis=0)
        fits = (share >= _LEAST_FIT).any(axis=0)
        for event in self.events:
            is_s = event.s_density(triggers[rows]) > density.max(axis=0)
            fits &= ~(is_s & self._could_be_later_wave(event, rows))
        # Of two triggers of a station, only the first can be an event's P.
        pairs = best * len(self._scene.places_km) + triggers["station"][rows]
        joining = np.flatnonzero(fits)[np.unique(pairs[fits], return_index=True)[1]]
        numbers = np.array([event.number for event in events])
        triggers["owner"][rows[joining]] = numbers[best[joining]]
        triggers["is_p"][rows[joining]] = True
        rows = np.delete(rows, joining)
        for event in sorted(self.events, key=lambda event: -np.nan_to_num(event.source.magnitude)):
            if len(rows):
                later = rows[self._could_be_later_wave(event, rows)]
                triggers["owner"][later], triggers["is_p"][later] = event.number, False
                rows = np.setdiff1d(rows, later)
        return rows

    def _open(self, rows: Integers, now_s: float) -> None:
        while len(rows):
            event = Event(self._opened, self._scene, self._triggers[rows[0]])
            self._triggers["owner"][rows[0]], self._triggers["is_p"][rows[0]] = event.number, True
            self._opened += 1
            self.events.append(event)
            event.update(now_s)
            waiting, rows = len(rows) - 1, self._assign([event])
            if len(rows) < waiting:
                event.update(now_s)

    def _release_strays(self, event: Event, now_s: float) -> bool:
        """Triggers that turn out not to fit, in time or in amplitude, wait again."""
        triggers, first = self._triggers, event.members()[:MOST_TRIGGERS]
        is_tested = (triggers["owner"] == event.number) & (triggers["time_s"] > now_s - _YOUNG_S)
        # Once a source is known, a time that fits it says more than another event's amplitude.
        if len(first) >= LEAST_TO_JUDGE:
            is_tested &= ~triggers["is_p"] | triggers["is_pick"]
        else:
            is_tested[first] = True
        tested = np.flatnonzero(is_tested)
        strays = tested[self._is_too_large(event, tested, now_s)]
        if len(first) >= LEAST_TO_JUDGE:
            time_s = triggers["time_s"][first]
            due_s = event.waves.p_due_s[triggers["station"][first]]
            errors = np.abs(time_s - due_s) / event.error_s(time_s)
            if errors.max() > _STRAY_ERRORS and np.median(errors) < 1.5:
                strays = np.union1d(strays, first[[errors.argmax()]])
        triggers["owner"][strays], triggers["refused_by"][strays] = WAITING, event.number
        return bool(np.isin(strays, first).any())

    def _is_same(self, old: Event, young: Event) -> bool:
        rows = young.members()
        if min(len(rows), len(old.members())) >= LEAST_TO_JUDGE and (
            abs(old.source.time_s - young.source.time_s) < _SAME_SOURCE_S
            and np.linalg.norm(old.source.place_km - young.source.place_km) < _SAME_SOURCE_KM
        ):
            return True
        if len(rows) > MOST_TRIGGERS:
            return False
        share = self._could_be_p(old, rows)[0]
        # A source that is known by now may explain what it refused at first.
        if (
            len(old.members()) >= LEAST_TO_JUDGE
            and abs(old.source.magnitude - young.source.magnitude) < 1
        ):
            share = old.fit(self._triggers[rows])[0]
        return bool(np.mean(share >= _MERGING_FIT) >= _MERGING_SHARE)

    def _merge(self) -> dict[int, int]:
        """An event that an older or better known one explains was never another earthquake."""
        merged, triggers = dict[int, int](), self._triggers
        for place, young in reversed(list(enumerate(self.events))):
            least = max(2 * len(young.members()), LEAST_TO_JUDGE)
            better = self.events[:place] + [
                e for e in self.events[place:] if len(e.members()) >= least
            ]
            if old := next((e for e in better if self._is_same(e, young)), None):
                rows = np.flatnonzero(triggers["owner"] == young.number)
                taken = triggers["station"][old.members()]
                triggers["is_p"][rows] &= ~np.isin(triggers["station"][rows], taken)
                triggers["owner"][rows] = old.number
                parts = [number for number, into in merged.items() if into == young.number]
                merged |= dict.fromkeys([*parts, young.number], old.number)
                self.close(young)
                self._counts["events merged"] += 1
        return merged

    def _is_lone(self, event: Event) -> bool:
        """Whether its nearest working neighbours have stayed silent for longer than P needs.

        Two or three triggers may be a small earthquake, unless the neighbours should have felt it.
        """
        if len(members := event.members()) > _MOST_LONE:
            return False
        trigger, scene = self._triggers[members[0]], self._scene
        station, heard_s = trigger["station"], scene.readings.silent_until_s
        others = np.flatnonzero(heard_s > trigger["time_s"] - _YOUNG_S)
        others = np.setdiff1d(others, self._triggers["station"][members])
        apart_km = np.linalg.norm(scene.places_km[others] - scene.places_km[station], axis=1)
        count = _WITNESSES * len(members)
        witnesses = others[np.argsort(apart_km, kind="stable")[:count]]
        if len(members) > 1:
            source, recent = event.source, self._triggers["time_s"] > trigger["time_s"] - _YOUNG_S
            felt = source_intensity(
                source.magnitude, source.depth_km, event.waves.distance_km[witnesses]
            )
            is_busy = np.isin(witnesses, self._triggers["station"][recent])
            witnesses = witnesses[(felt > _SURE_INTENSITY) & ~is_busy]
            if len(witnesses) < _WITNESSES or is_busy.sum() > 1:
                return False
        between_s = scene.tables.times_s(2 * witnesses, scene.sensors[:, station, None])[:, 0]
        return len(witnesses) > 0 and bool(
            (heard_s[witnesses] > trigger["time_s"] + between_s + _WITNESS_SLACK_S).all()
        )

    def take_s_pick(self, station: int, time_s: float, displacement_um: float) -> None:
        """Its amplitude goes to the event whose S it fits best, if that has a P there."""
        if event := min(self.events, key=lambda e: e.s_errors(station, time_s), default=None):
            rows, errors = event.members(), event.s_errors(station, time_s)
            own = rows[self._triggers["station"][rows] == station]
            if len(own) and (len(rows) < LEAST_TO_JUDGE or errors < _STRAY_ERRORS):
                p = self._triggers[own[0]]
                if time_s > p["time_s"] and not event.s_errors(station, p["whole_from_s"]) < errors:
                    p["whole_um"], p["whole_from_s"] = displacement_um, time_s
                return
        self._counts["S picks that fit no P"] += 1

    def close(self, event: Event) -> None:
        self._triggers["owner"][self._triggers["owner"] == event.number] = DISMISSED
        self.events.remove(event)
        del self._scene.waves[event.number]

    def step(self, now_s: float) -> dict[int, int]:
        """Give every trigger an owner.

        Returns the events that proved to be false, each with the one it is part of, or DISMISSED.
        """
        before = [event.number for event in self.events]
        self._assign(self.events)
        for event in list(self.events):
            if len(event.members()):
                event.update(now_s)
                if self._release_strays(event, now_s) and len(event.members()):
                    event.update(now_s)
            if len(event.members()) == 0:
                self.close(event)
        if (self._triggers["owner"] == WAITING).any():
            self._open(self._assign(self.events), now_s)
        merged = self._merge()
        lone = [event for event in self.events if self._is_lone(event)]
        for event in lone:
            self.close(event)
        self._counts["lone triggers"] += len(lone)
        return {n: merged.get(n, DISMISSED) for n in before if n not in self._scene.waves}

"""Seeking small earthquakes where clear ones have just been.

Earthquakes cluster, and neighbours share the errors of the model along their rays. So near clear
events, and after their residuals are taken off, fewer picks are enough to tell one from chance.
"""

from collections.abc import Iterator

import numpy as np

from locate.association.contest import Contest, Event
from locate.association.settling import settle_in_nest
from locate.association.state import Verdict
from shingen_base.arrays import Floats, Integers, Records

_CLEAR_MARGIN = 10.0
_RADIUS_PER_SPACING = 0.3
_MOST_NESTS = 4
# About how many places of a nest's size a search covers.
_PLACES = 300.0


def _groups(events: list[Event], spacing_km: Floats) -> Iterator[tuple[list[Event], float]]:
    """The fullest groups of neighbours, each with its radius."""
    fits = np.concatenate([event.fit for event in events])
    radius_km, is_left = _RADIUS_PER_SPACING * spacing_km[fits["station"]], np.ones(len(fits), bool)
    is_near = np.hypot(*(fits[axis][:, None] - fits[axis] for axis in "xy")) < radius_km[:, None]
    for _ in range(_MOST_NESTS):
        if is_left.any():
            centre = np.argmax((is_near & is_left) @ fits["evidence"] * is_left)
            yield [events[n] for n in np.flatnonzero(is_near[centre] & is_left)], radius_km[centre]
            is_left &= ~is_near[centre]


def _medians(values: Floats) -> Floats:
    """Of each column, shrunk towards 0 where it has few values."""
    count = np.isfinite(values).sum(axis=0)
    ordered, column = np.sort(values, axis=0), np.arange(len(count))
    median = (ordered[(count - 1) // 2, column] + ordered[count // 2, column]) / 2
    return np.nan_to_num(median) * count / (count + 0.5)


def _learn(contest: Contest, members: list[Event]) -> None:
    """Take the members' residuals off all picks, and rank the tables by how readily they pick."""
    picks, table_count = contest.picks, len(contest.matches.pick)
    residuals = np.full((2, len(members), table_count), np.nan)
    for number, event in enumerate(members):
        residuals[:, number, contest.table[event.picks]] = contest.residuals(event, event.picks)[1:]
    late_s, magnitudes = residuals
    for wave in range(2):
        own = magnitudes[:, wave::2]
        own -= (np.nansum(own, axis=1) / np.maximum(np.isfinite(own).sum(axis=1), 1))[:, None]
    picks.time_s[:] -= _medians(late_s)[contest.table]
    picks.size[:] -= _medians(magnitudes)[contest.table]
    readiness = (np.isfinite(late_s).sum(axis=0) + 0.1) * np.diff(picks.first)
    picks.nest_rank[np.argsort(-readiness, kind="stable")] = np.arange(table_count) // 2


def search_nests(contest: Contest, keys: Integers, candidates: Records, spacing_km: Floats) -> None:
    """Add events to the contest. A candidate is replaced only by one that passes the rules."""
    least, picks = max(float(contest.rules.min_evidence), 0) + _CLEAR_MARGIN, contest.picks
    if not (clear := [event for event in contest.events if event.fit["evidence"][0] > least]):
        return
    plain = picks.time_s.copy(), picks.size.copy()
    for members, radius_km in _groups(clear, spacing_km):
        fits = np.concatenate([event.fit for event in members])
        centre = (np.median(fits[axis]) for axis in "xyz")
        picks.nest[0] = *centre, radius_km, _PLACES * len(members) / (len(clear) + 1)
        _learn(contest, members)
        places = np.flatnonzero(~picks.is_taken[keys] & (candidates["verdict"] != Verdict.ACCEPTED))
        found = candidates[places]
        settle_in_nest(
            contest.sites,
            contest.rules,
            picks,
            contest.near_count,
            keys[places],
            contest.matches,
            found,
        )
        passes = found["verdict"] == Verdict.ACCEPTED
        candidates[places[passes]] = found[passes]
        contest.enter(candidates, places[passes])
        picks.time_s[:], picks.size[:], picks.nest[:] = *plain, 0

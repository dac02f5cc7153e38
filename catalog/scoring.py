"""Scoring a catalog against a reference: what it detects, and what it adds."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catalog.filters import EventFilter
from catalog.matching import one_to_one, pairs_in_windows
from catalog.stations import seconds
from shingen_base.errors import ShingenError
from shingen_base.geodesy import MEAN_RADIUS_KM, epicentral_distance_km, wrap_longitude

log = logging.getLogger("shingen")

_COLUMNS = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
_SPAN_MARGIN = pd.Timedelta(hours=1)


def _rates(events: pd.DataFrame, keys: dict[str, Any]) -> pd.DataFrame:
    outcome = events["outcome"]
    flags = {
        "reference": outcome != "false_alarm",
        "detected": outcome == "detected",
        "found": outcome != "missed",
        "false_alarms": outcome == "false_alarm",
    }
    table = pd.DataFrame(flags | keys).groupby(list(keys), dropna=False).sum().reset_index()
    return table.assign(
        detection_rate=table["detected"] / table["reference"],
        false_alarm_rate=table["false_alarms"] / table["found"],
    )


@dataclass(frozen=True)
class Score:
    """``events`` has a row for each match, miss and false alarm, with its ``outcome``.

    A row's time, place and magnitude are the reference's, where that has the event.
    """

    events: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        totals = _rates(self.events, {"all": 0}).drop(columns="all").to_dict("records")[0]
        matched = self.events[self.events["outcome"] == "detected"]
        return totals | {
            f"median_{name}": matched[name].median() for name in ("late_s", "apart_km")
        }

    def by_magnitude(self, width: float = 0.5) -> pd.DataFrame:
        """Each bin is named by its lower edge. The last row may be for events with none."""
        return _rates(self.events, {"magnitude": _edges(self.events["magnitude"], width)})

    def by_region(self, cell_deg: float = 1.0) -> pd.DataFrame:
        """Each cell is named by its west and south edges."""
        west = _edges(wrap_longitude(self.events["longitude"]), cell_deg)
        return _rates(
            self.events, {"west": west, "south": _edges(self.events["latitude"], cell_deg)}
        )


def _edges(values: pd.Series, width: float) -> pd.Series:
    if not 0 < width < np.inf:
        raise ShingenError(f"the width of a bin or cell must be positive, not {width}")
    return (np.floor(values.astype(float) / width + 1e-6) * width).round(9) + 0.0


def _checked(events: pd.DataFrame, name: str) -> pd.DataFrame:
    events = events.reindex(columns=_COLUMNS).reset_index(drop=True)
    if events[["time", "latitude", "longitude"]].isna().any(axis=None):
        raise ShingenError(f"every event of the {name} needs a time and an epicentre")
    return events


def score_catalog(
    catalog: pd.DataFrame,
    reference: pd.DataFrame,
    window_s: float = 5.0,
    distance_deg: float = 0.5,
    only: EventFilter | None = None,
) -> Score:
    """Match events one to one, by origin time and epicentre.

    ``only`` is applied after matching, so an event just across its border still counts.
    """
    if not (0 < window_s < np.inf and 0 < distance_deg <= 180):
        raise ShingenError("the window and the distance for a match must be positive")
    ours, theirs = _checked(catalog, "catalog"), _checked(reference, "reference")
    our_s, their_s = seconds(ours["time"]), seconds(theirs["time"])
    own, other = pairs_in_windows(our_s, their_s - window_s, their_s + window_s)
    places = (
        t[n].to_numpy()[rows]
        for t, rows in ((ours, own), (theirs, other))
        for n in ("longitude", "latitude")
    )
    pairs = pd.DataFrame(
        {"late_s": our_s[own] - their_s[other], "apart_km": epicentral_distance_km(*places)},
        [own, other],
    )
    shares = pairs / [window_s, np.radians(distance_deg) * MEAN_RADIUS_KM]
    is_near = (shares["apart_km"] <= 1).to_numpy()
    own, other = one_to_one(
        own[is_near], other[is_near], (shares**2).sum(axis=1).to_numpy()[is_near]
    )
    listed = theirs.rename(columns={"event_id": "reference_id"}).assign(outcome="missed")
    matches = pairs.reindex(pd.MultiIndex.from_arrays([own, other])).set_axis(other)
    listed = listed.join(matches.assign(event_id=ours["event_id"].to_numpy()[own]))
    listed.loc[other, "outcome"] = "detected"
    events = pd.concat([listed, ours.drop(index=own).assign(outcome="false_alarm")])
    events = events.sort_values("time", kind="stable", ignore_index=True)
    events = events[only.keeps(events)] if only else events
    if events.empty:
        raise ShingenError("neither catalog has an event to score")
    for outcome, name, table in (("missed", "catalog", ours), ("false_alarm", "reference", theirs)):
        span = table["time"].min() - _SPAN_MARGIN, table["time"].max() + _SPAN_MARGIN
        outside = ((events["outcome"] == outcome) & ~events["time"].between(*span)).sum()
        if len(table) and outside > 0.1 * len(events):
            log.warning(
                "%d events lie outside the period of the %s. Check the time zone, or give "
                "--start and --end.",
                outside,
                name,
            )
    first = ["outcome", "event_id", "reference_id"]
    return Score(events[first + [name for name in events if name not in first]])

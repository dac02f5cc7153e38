"""Streams of picks with no event: generated, and real. The benchmarks share this module."""

import numpy as np
import pandas as pd
from pyproj import Geod

from tests.closed_form import START

# A smooth crust of the usual kind for a sedimentary basin. The Salton set comes with no model.
BASIN = "depth_km,vp_km_s,vs_km_s\n0,3.5,1.9\n5,5.7,3.25\n15,6.4,3.7\n40,7.0,4.0\n"


def crowded(rng, medium, stations, count, interval_s=8.0, per_event=26, false_share=1.0):
    """Events at random times, and their picks among false ones. ``truth`` is a pick's event."""
    events = medium.events(rng, count)
    seconds = np.cumsum(rng.exponential(interval_s, count))
    events["time"] = START + pd.to_timedelta((seconds * 1e6).round(), "us")
    picks = medium.picks(rng, stations, events, per_event, wild_share=0)
    false_count = round(false_share * len(picks))
    false_us = (rng.uniform(0, seconds[-1] + 20, false_count) * 1e6).round()
    false = pd.DataFrame(
        {
            "event_id": "",
            "station": rng.choice(stations["station"], false_count),
            "phase": rng.choice(["P", "S"], false_count),
            "time": START + pd.to_timedelta(false_us, "us"),
        }
    )
    picks = pd.concat([picks[false.columns], false]).sort_values("time", ignore_index=True)
    return events, picks.rename(columns={"event_id": "truth"})


def count_matches(found, truth, window_s, distance_km=np.inf):
    """One to one, nearest in time first. Distance is between the hypocentres."""
    seconds = [(t["time"] - START).dt.total_seconds().to_numpy() for t in (found, truth)]
    apart_s = np.abs(seconds[0][:, None] - seconds[1])
    ours, theirs = np.nonzero(apart_s <= window_s)
    a, b = found.iloc[ours], truth.iloc[theirs]
    places = (t[name].to_numpy() for t in (a, b) for name in ("longitude", "latitude"))
    across_km = Geod(ellps="WGS84").inv(*places)[2] / 1e3
    is_near = (
        np.hypot(across_km, a["depth_km"].to_numpy() - b["depth_km"].to_numpy()) <= distance_km
    )
    used = set(), set()
    for _, one, other in sorted(
        zip(apart_s[ours, theirs][is_near], ours[is_near], theirs[is_near], strict=True)
    ):
        if one not in used[0] and other not in used[1]:
            used[0].add(one)
            used[1].add(other)
    return len(used[0])


def f1_score(found, truth, window_s=1.5, distance_km=10.0):
    return 2 * count_matches(found, truth, window_s, distance_km) / (len(found) + len(truth))


def salton_events(source):
    table = pd.read_csv(source / "events.csv", sep="\t")
    return pd.DataFrame(
        {
            "time": pd.to_datetime(table["time"], utc=True, format="ISO8601"),
            "latitude": table["lat"],
            "longitude": table["lng"],
            "depth_km": table["depth(m)"] / 1e3,
            "magnitude": table["mag"],
        }
    )


def amatrice_events(source):
    table = pd.read_csv(source / "reference" / "catalog_sel.txt", sep=r"\s+", header=None)
    time = pd.Timestamp("2016-10-14", tz="UTC") + pd.to_timedelta((table[5] * 1e6).round(), "us")
    names = {7: "latitude", 8: "longitude", 9: "depth_km", 10: "magnitude"}
    return table[list(names)].rename(columns=names).assign(time=time)


def with_wrong_clocks(rng, picks):
    """Each station is late by its own number of minutes."""
    codes = sorted(set(picks["station"]))
    minutes = dict(zip(codes, rng.permutation(len(codes)), strict=True))
    return picks.assign(time=picks["time"] + pd.to_timedelta(picks["station"].map(minutes), "min"))

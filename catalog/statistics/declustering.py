"""Removing foreshocks and aftershocks by the windows of Gardner & Knopoff (1974)."""

import numpy as np
import pandas as pd

from catalog.stations import microseconds
from catalog.statistics.samples import DAY_US, complete, in_time_order
from shingen_base.arrays import Booleans, Floats, Integers
from shingen_base.geodesy import earth_centred_km
from shingen_base.jit import kernel


@kernel
def _claim(
    order: Integers, spans: Integers, reach_km: Floats, places_km: Floats, is_main: Booleans
) -> None:
    for rank in range(len(order)):
        event = order[rank]
        if not is_main[event]:
            continue
        x, y, z = places_km[0, event], places_km[1, event], places_km[2, event]
        for other in range(spans[0, event], spans[1, event]):
            distance2 = (
                (places_km[0, other] - x) ** 2
                + (places_km[1, other] - y) ** 2
                + (places_km[2, other] - z) ** 2
            )
            # A larger event has had its turn, and its reach is no shorter.
            is_main[other] &= (distance2 > reach_km[event] ** 2) | (
                reach_km[other] > reach_km[event]
            )
        is_main[event] = True


def decluster(events: pd.DataFrame) -> pd.DataFrame:
    """The main shocks, in time order. From the largest down, each claims the events near it."""
    events = in_time_order(complete(events, "time", "magnitude", "longitude", "latitude"))
    magnitude, time_us = events["magnitude"].to_numpy(float), microseconds(events["time"])
    log_days = np.where(magnitude >= 6.5, 0.032 * magnitude + 2.7389, 0.5409 * magnitude - 0.547)
    window_us = (10**log_days * DAY_US).astype(np.int64)
    spans = np.array(
        [
            np.searchsorted(time_us, time_us - window_us),
            np.searchsorted(time_us, time_us + window_us, "right"),
        ]
    )
    places_km = earth_centred_km(
        events["longitude"].to_numpy(float), events["latitude"].to_numpy(float), 0.0
    )
    is_main = np.ones(len(events), bool)
    _claim(
        np.argsort(-magnitude, kind="stable"),
        spans,
        10 ** (0.1238 * magnitude + 0.983),
        places_km.T.copy(),
        is_main,
    )
    return events[is_main]

"""Generated catalogs whose b and rate are known."""

import numpy as np
import pandas as pd
from pyproj import Geod

START = pd.Timestamp("2010-01-01", tz="UTC")


def catalog(rng, count, *, west=135.0, days=3650, lowest=1.0, b=1.0):
    """Uniform over two degrees square, 0 to 40 km and the period; complete from ``lowest``."""
    return pd.DataFrame(
        {
            "event_id": np.arange(count).astype(str),
            "time": (START + pd.to_timedelta(np.sort(rng.uniform(0, days, count)), "D")).round(
                "ms"
            ),
            "longitude": (rng.uniform(west, west + 2, count) + 180) % 360 - 180,
            "latitude": rng.uniform(33, 35, count),
            "depth_km": rng.uniform(0, 40, count),
            "magnitude": magnitudes(rng, count, lowest, b),
        }
    )


def magnitudes(rng, count, lowest=1.0, b=1.0):
    return (lowest - 0.05 + rng.exponential(np.log10(np.e) / b, count)).round(1)


def incomplete(rng, events, mc):
    """Detection falls off below ``mc``."""
    return events[rng.random(len(events)) < 10 ** (3 * (events["magnitude"] - mc + 1e-9))]


def distance_km(rows, longitude, latitude):
    ones = np.ones(len(rows))
    return (
        Geod(ellps="WGS84").inv(
            rows["longitude"].to_numpy(),
            rows["latitude"].to_numpy(),
            longitude * ones,
            latitude * ones,
        )[2]
        / 1e3
    )

"""The same events in two catalogs."""

from typing import Any

import numpy as np
import pandas as pd

from shingen_base.geodesy import epicentral_distance_km, km_per_degree, wrap_longitude


def shifts(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """For each event that both have: where it is in each, and how it moves from a to b."""
    kept = ["event_id", "time", "latitude", "longitude", "depth_km", "rms_s", "quality"]
    both = a[kept].merge(b[kept], on="event_id", suffixes=("_a", "_b"))
    longitude_a, latitude_a = both[["longitude_a", "latitude_a"]].to_numpy().T
    longitude_b, latitude_b = both[["longitude_b", "latitude_b"]].to_numpy().T
    east_km, north_km = km_per_degree((latitude_a + latitude_b) / 2)
    return both.assign(
        shift_east_km=wrap_longitude(longitude_b - longitude_a) * east_km,
        shift_north_km=(latitude_b - latitude_a) * north_km,
        shift_across_km=epicentral_distance_km(longitude_a, latitude_a, longitude_b, latitude_b),
        shift_depth_km=both["depth_km_b"] - both["depth_km_a"],
        shift_time_s=(both["time_b"] - both["time_a"]).dt.total_seconds(),
    )


def summarise(moved: pd.DataFrame) -> dict[str, Any]:
    """Medians, which a few lost events do not sway."""
    names = [name for name in moved if name.startswith(("shift_", "rms_s"))]
    return {
        "events": len(moved),
        **{f"median_{name}": float(moved[name].median()) for name in names},
        "median_size_of_depth_shift_km": float(moved["shift_depth_km"].abs().median()),
        "p90_shift_across_km": float(np.percentile(moved["shift_across_km"], 90)),
    }

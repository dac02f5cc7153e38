"""The same events in two catalogs."""

from typing import Any

import numpy as np
import pandas as pd

from shingen_base.geodesy import epicentral_distance_km, km_per_degree, wrap_longitude


def shifts(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """For each event that both have: where it is in each, and how it moves from a to b."""
    kept = ["event_id", "time", "latitude", "longitude", "depth_km", "rms_s", "quality"]
    both = a[kept].merge(b[kept], on="event_id", suffixes=("_a", "_b"))
    places = [
        both[name].to_numpy() for name in ("longitude_a", "latitude_a", "longitude_b", "latitude_b")
    ]
    east_km, north_km = km_per_degree((places[1] + places[3]) / 2)
    return both.assign(
        shift_east_km=wrap_longitude(places[2] - places[0]) * east_km,
        shift_north_km=(places[3] - places[1]) * north_km,
        shift_across_km=epicentral_distance_km(*places),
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

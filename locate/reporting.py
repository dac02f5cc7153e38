"""From the kernel's arrays to the tables of a catalog."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catalog.tables import ARRIVALS, ORIGINS, REJECTED, SAMPLES, Catalog, conform
from locate.particle_filter.state import Domain
from locate.quality import flag_texts, grade, raise_flags
from locate.reasons import Reason, reason_texts
from locate.selection import Selection
from locate.solving import Solved
from shingen_base.arrays import Booleans, Floats, Integers
from shingen_base.geodesy import azimuthal_gaps_deg

_COPIED_FROM_PICKS = ("event_id", "station", "phase", "time", "polarity", "network", "channel")


def _hypocentres(
    selection: Selection,
    domain: Domain,
    events: Integers,
    x: Floats,
    y: Floats,
    z: Floats,
    origin_s: Floats,
) -> dict[str, Any]:
    return {
        "event_id": selection.event_ids[events],
        "time": selection.reference_us[events]
        + np.rint(origin_s.astype(float) * 1e6).astype(np.int64),
        "latitude": domain.frame.to_latitude(y),
        "longitude": domain.frame.to_longitude(x),
        "depth_km": z,
    }


def _origins(
    selection: Selection, solved: Solved, domain: Domain, located: Booleans, weight: Floats
) -> pd.DataFrame:
    used, event, count = selection.used, selection.event, len(located)
    events, solutions = np.flatnonzero(located), solved.solutions[located]
    n_p, n_s = (selection.count(used & (selection.table % 2 == wave))[located] for wave in (0, 1))
    n_wild = selection.count(selection.reason == Reason.WILD_RESIDUAL)[located]
    squares = np.where(weight > 0, weight * solved.pick_results["residual_s"] ** 2, 0)
    sum_of_squares, sum_of_weights = (
        np.bincount(event, v, count)[located] for v in (squares, weight)
    )
    gap_deg = azimuthal_gaps_deg(event[used], solved.rays.station_azimuth_deg[used], count)[located]
    nearest_km = np.full(count, np.inf, np.float32)
    np.minimum.at(nearest_km, event[used], solved.rays.distance_km[used])
    flags = raise_flags(solutions, domain, nearest_km[located], n_wild / (n_p + n_s + n_wild))
    place = (solutions[name] for name in ("x", "y", "z", "origin_s"))
    columns = {
        **_hypocentres(selection, domain, events, *place),
        "sigma_east_km": np.sqrt(solutions["ee"]),
        "sigma_north_km": np.sqrt(solutions["nn"]),
        "sigma_depth_km": np.sqrt(solutions["dd"]),
        "rms_s": np.sqrt(sum_of_squares / sum_of_weights),
        "n_p": n_p,
        "n_s": n_s,
        "gap_deg": gap_deg,
        "quality": grade(solutions, gap_deg, n_p + n_s, flags),
        "flags": flag_texts(flags),
        "cov_east_north_km2": solutions["en"],
        "cov_east_depth_km2": solutions["ed"],
        "cov_north_depth_km2": solutions["nd"],
        "sigma_time_s": solutions["sigma_time_s"],
        "nearest_km": nearest_km[located],
        "model_error_fraction": solutions["model_error"],
    }
    return conform(columns, ORIGINS)


def _arrivals(
    picks: pd.DataFrame, selection: Selection, solved: Solved, fitted: Booleans, weight: Floats
) -> pd.DataFrame:
    measured = {name: solved.pick_results[name] for name in ("residual_s", "sigma_s")}
    measured |= vars(solved.rays) | {"correction_s": selection.correction_s}
    columns = {
        **{name: pa.array(picks[name]).take(selection.row) for name in _COPIED_FROM_PICKS},
        **{name: np.where(fitted, values, np.nan) for name, values in measured.items()},
        "weight": weight,
        "reason": reason_texts(selection.reason),
    }
    return conform(columns, ARRIVALS)


def report(
    picks: pd.DataFrame,
    selection: Selection,
    solved: Solved,
    domain: Domain,
    rejections: dict[int, str],
) -> Catalog:
    located = np.ones(len(selection.event_ids), bool)
    located[list(rejections)] = False
    is_wild = selection.reason == Reason.WILD_RESIDUAL
    fitted = (selection.used | is_wild) & located[selection.event]
    weight = np.where(fitted, solved.pick_results["sound"], 0)
    rejected = sorted(rejections)
    sampled = np.flatnonzero(located).repeat(solved.samples.shape[1])
    return Catalog(
        _origins(selection, solved, domain, located, weight),
        _arrivals(picks, selection, solved, fitted, weight),
        conform(
            {
                "event_id": selection.event_ids[rejected],
                "reason": [rejections[e] for e in rejected],
                "stage": ["location"] * len(rejected),
            },
            REJECTED,
        ),
        samples=conform(
            _hypocentres(selection, domain, sampled, *solved.samples[located].reshape(-1, 4).T),
            SAMPLES,
        ),
    )

"""Pairing mechanisms with reference solutions."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from catalog.matching import one_to_one, pairs_in_windows
from catalog.stations import seconds
from mechanism import tensor
from shingen_base.arrays import Floats, Integers
from shingen_base.geodesy import earth_centred_km, epicentral_distance_km


def _places(table: pd.DataFrame, rows: Integers) -> tuple[Floats, Floats]:
    return table["longitude"].to_numpy()[rows], table["latitude"].to_numpy()[rows]


def _near_in_time(
    ours: pd.DataFrame, references: pd.DataFrame, window_s: float
) -> tuple[Integers, Integers, Floats]:
    """Pairs of rows, and how far apart they are beyond the slack of the reference's time."""
    our_s, their_s = seconds(ours["time"]), seconds(references["time"])
    slack_s = references["time_slack_s"].to_numpy()
    own, theirs = pairs_in_windows(our_s, their_s - window_s, their_s + slack_s + window_s)
    late_s = our_s[own] - their_s[theirs]
    return own, theirs, np.abs(late_s - np.clip(late_s, 0, slack_s[theirs]))


def _without_time(
    ours: pd.DataFrame, references: pd.DataFrame, distance_km: float
) -> tuple[Integers, Integers]:
    """Where either has no time: the same id, or else the only mechanism nearby."""
    numbered = [
        table[["event_id", "time"]].assign(row=range(len(table))) for table in (ours, references)
    ]
    numbered[0]["event_id"] = numbered[0]["event_id"].str.removeprefix("composite/")
    same = numbered[0].merge(numbered[1], on="event_id")
    same = same[same["time_x"].isna() | same["time_y"].isna()]
    pairs = list(zip(same["row_x"], same["row_y"], strict=True))
    placed = np.flatnonzero(ours["latitude"].notna())
    loose = np.setdiff1d(
        np.flatnonzero(references["time"].isna() & references["latitude"].notna()), same["row_y"]
    )
    if len(loose) and len(placed):
        tree = KDTree(earth_centred_km(*_places(ours, placed), 0.0))
        nearby = tree.query_ball_point(
            earth_centred_km(*_places(references, loose), 0.0), distance_km
        )
        pairs += [
            (placed[found[0]], row)
            for row, found in zip(loose, nearby, strict=True)
            if len(found) == 1
        ]
    own, theirs = np.reshape(pairs, (-1, 2)).astype(int).T
    return own, theirs


def match(
    ours: pd.DataFrame, references: pd.DataFrame, window_s: float, distance_km: float
) -> tuple[Integers, Integers]:
    """Rows of each table, one to one: as many pairs as can be, and then the closest."""
    own, theirs, apart_s = _near_in_time(ours, references, window_s)
    apart_km = epicentral_distance_km(*_places(ours, own), *_places(references, theirs))
    is_near = ~(apart_km > distance_km)
    cost = (apart_s / window_s) ** 2 + np.nan_to_num(apart_km / distance_km) ** 2
    named_own, named_theirs = _without_time(ours, references, distance_km)
    own, theirs = np.append(own[is_near], named_own), np.append(theirs[is_near], named_theirs)
    cost = np.append(cost[is_near], np.full(len(named_own), 2.0))
    return one_to_one(own, theirs, cost)


def axes_of(table: pd.DataFrame, prefix: str = "") -> Floats:
    strike, dip, rake = (
        table[f"{prefix}{name}_deg"].to_numpy(float) for name in ("strike", "dip", "rake")
    )
    return tensor.axes_of_plane(strike, dip, rake)


def compare(
    ours: pd.DataFrame, references: pd.DataFrame, window_s: float = 15.0, distance_km: float = 60.0
) -> pd.DataFrame:
    """A row for each matched event. Differences are ours less the reference's."""
    own, theirs = match(ours, references, window_s, distance_km)
    a, b = ours.iloc[own].reset_index(drop=True), references.iloc[theirs].reset_index(drop=True)
    angles = ["strike_deg", "dip_deg", "rake_deg"]
    columns = {
        "event_id": a["event_id"],
        "reference_id": b["event_id"],
        "kagan_deg": tensor.kagan_angle_deg(axes_of(a), axes_of(b)),
        "depth_difference_km": a["depth_km"] - b["depth_km"],
        "faulting": a["faulting"],
        "reference_faulting": tensor.describe(axes_of(b))["faulting"],
        "distance_km": epicentral_distance_km(*_places(ours, own), *_places(references, theirs)),
        "time_difference_s": (a["time"] - b["time"]).dt.total_seconds(),
    }
    kept = a[["quality", "uncertainty_deg", *angles, "time", "depth_km"]]
    return pd.concat(
        [
            pd.DataFrame(columns),
            kept,
            b[[*angles, "depth_km", "magnitude"]].add_prefix("reference_"),
        ],
        axis=1,
    )


def summarise(pairs: pd.DataFrame) -> pd.DataFrame:
    """By grade, and then for all."""
    groups = [*pairs.groupby("quality"), ("all", pairs)]
    return pd.DataFrame(
        {
            "quality": name,
            "n": len(rows),
            "median_kagan_deg": rows["kagan_deg"].median(),
            "max_kagan_deg": rows["kagan_deg"].max(),
            "median_depth_difference_km": rows["depth_difference_km"].median(),
            "same_faulting": (rows["faulting"] == rows["reference_faulting"]).mean(),
        }
        for name, rows in groups
    )

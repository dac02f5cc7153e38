"""What the demo prints: each tag's results against the truth."""

from collections.abc import Iterator, Mapping

import pandas as pd

from catalog.comparison import shifts
from shingen.demo import geology

_OFFSHORE_KM = 100.0
_THRUSTS_SHOWN = 6


def offshore_thrusts(truth: pd.DataFrame) -> pd.DataFrame:
    """The largest first."""
    landward_km = geology.trench_frame_km(truth["longitude"], truth["latitude"])[1]
    chosen = truth[(truth["setting"] == "interplate") & (landward_km < _OFFSHORE_KM)]
    return chosen.sort_values("magnitude", ascending=False, kind="stable")


def location_lines(
    truth: pd.DataFrame, catalogs: Mapping[str, pd.DataFrame], models: Mapping[str, str]
) -> Iterator[str]:
    yield "Median error against the truth:"
    yield f"{'tag':10}{'model':19}{'located':>8}{'across km':>11}{'depth km':>10}{'rms s':>7}"
    for tag, origins in catalogs.items():
        errors = shifts(truth.assign(rms_s=0.0, quality=""), origins)
        across_km, depth_km, rms_s = (
            errors[["shift_across_km", "shift_depth_km", "rms_s_b"]].abs().median()
        )
        errors = f"{across_km:11.2f}{depth_km:10.2f}{rms_s:7.2f}"
        yield f"{tag:10}{models[tag]:19}{len(origins):8,}{errors}"


def mechanism_lines(
    thrusts: pd.DataFrame, pairs: pd.DataFrame, catalogs: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    """``pairs`` compares every tag's mechanisms with the true ones."""
    own = {
        tag: pairs[(pairs["tag"] == tag) & pairs["event_id"].isin(thrusts["event_id"])]
        .merge(origins[["event_id", "event_class"]])
        .set_index("event_id")
        for tag, origins in catalogs.items()
    }
    yield "Offshore interplate thrusts, with first motions mostly from land:"
    yield f"{'event':17}{'tag':10}{'depth error km':>15}{'Kagan deg':>11}  {'faulting':13}class"
    solved = [
        event for event in thrusts["event_id"] if all(event in rows.index for rows in own.values())
    ]
    for event in solved[:_THRUSTS_SHOWN]:
        for tag, rows in own.items():
            row = rows.loc[event]
            errors = f"{row['depth_difference_km']:+15.1f}{row['kagan_deg']:11.0f}"
            yield f"{event:17}{tag:10}{errors}  {row['faulting']:13}{row['event_class']}"
    for tag, rows in own.items():
        rows = rows.loc[solved]
        errors = f"{rows['depth_difference_km'].median():+15.1f}{rows['kagan_deg'].median():11.0f}"
        thrust = (rows["faulting"] == "thrust").mean()
        interplate = (rows["event_class"] == "interplate").mean()
        shares = f"{f'{thrust:.0%} thrust':13}{interplate:.0%} interplate"
        yield f"{f'median of {len(rows)}':17}{tag:10}{errors}  {shares}"

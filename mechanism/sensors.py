"""Putting right what is known to be wrong with a sensor's readings."""

import numpy as np
import pandas as pd

from shingen_base.arrays import Floats


def _matches(motions: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """A row for each reading and each note on its sensor. A blank code matches any.

    Notes are typed by hand, so the case and width of a network's or channel's letters do not count.
    """
    readings = motions[["network", "station", "channel"]].assign(reading=np.arange(len(motions)))
    both = readings.merge(notes, on="station", suffixes=("", "_note"))
    for name in ("network", "channel"):
        own, noted = (both[key].str.normalize("NFKC").str.upper() for key in (name, f"{name}_note"))
        both = both[(own == noted) | (own == "") | (noted == "")]
    return both


def with_reversals(motions: pd.DataFrame, reversals: pd.DataFrame) -> pd.DataFrame:
    """Turn over the polarities read while a sensor was reversed. ``motions`` has the event's time.

    For a reading with no time, only a reversal with neither a start nor an end applies.
    """
    both = _matches(motions, reversals)
    time = motions["time"].iloc[both["reading"]].set_axis(both.index)
    applies = (both["start"].isna() | (time >= both["start"])) & (
        both["end"].isna() | (time < both["end"])
    )
    is_reversed = np.isin(np.arange(len(motions)), both["reading"][applies])
    turned = motions["polarity"].map({"U": "D", "D": "U", "": ""})
    return motions.assign(polarity=motions["polarity"].mask(is_reversed, turned))


def sp_corrections(motions: pd.DataFrame, corrections: pd.DataFrame) -> Floats:
    """What to subtract from each log10(S/P). A note that names the channel comes first."""
    both = _matches(motions, corrections).sort_values(
        "channel_note", ascending=False, kind="stable"
    )
    by_reading = both.drop_duplicates("reading").set_index("reading")["log_sp_correction"]
    return by_reading.reindex(range(len(motions))).fillna(0).to_numpy(float)

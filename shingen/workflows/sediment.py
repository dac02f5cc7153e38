"""Measuring PS-P delays from three-component records."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catalog.database.results import TagStore
from catalog.phases import wave_index
from catalog.waveforms import read_waveforms, waveform_files
from locate.terms.receiver_functions import AFTER_P_S, BEFORE_P_S, receiver_function, stacked_delay
from shingen.project import Project
from shingen.workflows.catalogs import read_catalog
from shingen_base.errors import InputError, ShingenError
from shingen_base.parallel import Progress, no_progress

log = logging.getLogger("shingen")

_COMPONENTS = {"Z": 0, "U": 0, "N": 1, "1": 1, "X": 1, "E": 2, "2": 2, "Y": 2}
_LEAST_S_AFTER_P_S = 3.0
_S_AFTER_P_PER_S = 0.7


def _p_arrivals(project: Project, tag: str) -> pd.DataFrame:
    TagStore(project.database, tag).required_provenance()
    arrivals = read_catalog(project, tag, "arrivals")
    arrivals = arrivals[arrivals["residual_s"].notna() & (arrivals["phase"].map(wave_index) == 0)]
    origin_time = (
        read_catalog(project, tag).set_index("event_id")["time"].reindex(arrivals["event_id"])
    )
    travel_s = (arrivals["time"] - origin_time.set_axis(arrivals.index)).dt.total_seconds()
    arrivals = arrivals.assign(
        s_after_p_s=_S_AFTER_P_PER_S * travel_s,
        epoch_s=(arrivals["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds(),
    )
    return arrivals[arrivals["s_after_p_s"] >= _LEAST_S_AFTER_P_S]


def _cut(trace: Any, arrivals: pd.DataFrame, records: dict[Any, dict[int, np.ndarray]]) -> None:
    stats = trace.stats
    length = round((BEFORE_P_S + AFTER_P_S) * stats.sampling_rate)
    first = (
        (arrivals["epoch_s"] - BEFORE_P_S - stats.starttime.timestamp) * stats.sampling_rate
    ).round()
    is_own = arrivals["network"].isin(["", stats.network]) | (stats.network == "")
    for row, start in first[is_own & (first >= 0) & (first + length <= stats.npts)].items():
        sensor = row, stats.location, stats.channel[:-1], stats.sampling_rate
        records[sensor][_COMPONENTS[stats.channel[-1]]] = trace.data[
            int(start) : int(start) + length
        ].astype(float)


def measure_ps_delays(
    project: Project, tag: str, waveforms: Sequence[Path | str], *, progress: Progress = no_progress
) -> pd.DataFrame:
    """For each station with records of the tag's P arrivals: ps_p_s, sigma_s and n_records."""
    arrivals = _p_arrivals(project, tag)
    by_station = dict(iter(arrivals.groupby("station")))
    records: dict[Any, dict[int, np.ndarray]] = defaultdict(dict)
    files = list(waveform_files(map(Path, waveforms)))
    for finished, (path, is_named) in enumerate(files):
        progress("Reading waveforms", finished, len(files))
        if (stream := read_waveforms(path)) is None and is_named:
            raise InputError("this is neither miniSEED nor SAC", path)
        for trace in stream or ():
            if trace.stats.station in by_station and trace.stats.channel[-1:] in _COMPONENTS:
                _cut(trace, by_station[trace.stats.station], records)

    stacks: dict[tuple[str, str], dict[Any, Any]] = defaultdict(dict)
    for (row, *_, rate_hz), components in sorted(records.items()):
        arrival = arrivals.loc[row]
        if len(components) == 3:
            record = np.array([components[index] for index in range(3)])
            if (function := receiver_function(record, rate_hz, arrival["s_after_p_s"])) is not None:
                entry = function, arrival["station_azimuth_deg"] + 180
                stacks[arrival["network"], arrival["station"]].setdefault(row, entry)
    if not stacks:
        raise ShingenError(
            f"no clear three-component record spans {BEFORE_P_S:g} s before to {AFTER_P_S:g} s "
            f"after a P arrival of {tag}. Check the station codes, and that times are UTC."
        )
    return pd.DataFrame(
        {
            "network": network,
            "station": station,
            **asdict(stacked_delay(*map(list, zip(*own.values(), strict=True)))),
        }
        for (network, station), own in sorted(stacks.items())
    )

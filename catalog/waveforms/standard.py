"""miniSEED and SAC, through ObsPy."""

import io
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from catalog.waveforms.instruments import WaveformOptions
from catalog.waveforms.stamps import as_records, steady_runs
from catalog.waveforms.traces import ChannelId, Place, Request, Trace
from shingen_base.errors import InputError
from shingen_base.text.lines import is_compressed, read_bytes

log = logging.getLogger("shingen")

_SAC_HEADER_BYTES = 632
_SAC_VERSION = slice(304, 308)


def is_miniseed(head: bytes) -> bool:
    is_numbered = all(byte in b"0123456789 \0" for byte in head[:6])
    return len(head) >= 48 and is_numbered and head[6] in b"DRQMV" and head[7] in b" \0*"


def is_sac(head: bytes) -> bool:
    versions = {int.from_bytes(head[_SAC_VERSION], order) for order in ("big", "little")}
    return len(head) >= _SAC_HEADER_BYTES and bool(versions & {6, 7})


def _traces(stream: Any, has_samples: bool) -> Iterator[Trace]:
    for trace in stream:
        stats, header = trace.stats, trace.stats.get("sac", {})
        if stats.npts and stats.sampling_rate > 0 and trace.data.dtype.kind in "if":
            is_placed = "stla" in header and "stlo" in header
            elevation_m = float(header.get("stel", 0) - header.get("stdp", 0))
            yield Trace(
                ChannelId(stats.network, stats.station, stats.location.strip("-"), stats.channel),
                (stats.starttime.ns + 500) // 1000,
                stats.sampling_rate,
                stats.npts,
                trace.data if has_samples else None,
                place=Place(float(header["stla"]), float(header["stlo"]), elevation_m)
                if is_placed
                else None,
            )


def _read(
    name: str, source: Any, path: Path, request: Request | None, **arguments: Any
) -> list[Trace]:
    # The format's own reader is called, because ObsPy's detection would also unpickle a file.
    from obspy.core.util.base import buffered_load_entry_point

    read = buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{name}", "readFormat")
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            stream = read(source, headonly=request is None, **arguments)
    except Exception as error:  # ObsPy's readers raise many kinds, bare ones included.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"the {name} file is damaged or cut short ({cause})", path) from error
    faults = [c for c in complaints if c.category.__name__ == "InternalMSEEDWarning"]
    if faults and request is None:
        log.warning("%s: some records are damaged or cut short (%s)", path, faults[0].message)
    return list(_traces(stream, request is not None))


def _decoded(data: np.ndarray, path: Path, request: Request | None) -> list[Trace]:
    from obspy import UTCDateTime

    span = {}
    if request is not None:
        span["starttime"] = UTCDateTime(ns=1000 * request.start_us)
        span["endtime"] = UTCDateTime(ns=1000 * request.end_us)
    return _read("MSEED", data.reshape(-1).view(np.int8), path, request, **span)


def _salvaged(records: np.ndarray, path: Path, request: Request | None) -> list[Trace]:
    """Halving finds the records that cannot be decoded, and they become gaps."""
    try:
        return _decoded(records, path, request)
    except InputError:
        if len(records) == 1:
            return []
    return [t for half in np.array_split(records, 2) for t in _salvaged(half, path, request)]


def read_miniseed(path: Path, options: WaveformOptions, request: Request | None) -> list[Trace]:
    is_packed = is_compressed(path)
    data = np.frombuffer(read_bytes(path), np.uint8) if is_packed else np.memmap(path, mode="c")
    if (records := as_records(data)) is None:
        return _decoded(data, path, request)
    try:
        traces = _decoded(records, path, request)
    except InputError as error:
        if not (traces := _salvaged(records, path, request)) and request is None:
            raise
        log.warning("%s; those records are taken as gaps", error)
        return traces
    if runs := steady_runs(records, traces, request):
        return [trace for rows in runs for trace in _decoded(records[rows], path, request)]
    return traces


def read_sac(path: Path, options: WaveformOptions, request: Request | None) -> list[Trace]:
    source = io.BytesIO(read_bytes(path)) if is_compressed(path) else str(path)
    traces = _read("SAC", source, path, request)
    if any(not trace.channel.station for trace in traces):
        raise InputError("the SAC header names no station (kstnm)", path)
    return traces

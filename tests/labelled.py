"""The real records with analysts' picks, as miniSEED files and a table of picks.

Earthquakes are split by a hash of their origin time. The held-out ones serve for scores only:
never for tuning, and never for training. The benchmarks share this module.
"""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

NCEDC, ALPINE = "ncedc-phasenet-154", "alpine-fault-2013"
_P_SAMPLE = 3000


@dataclass(frozen=True)
class Labelled:
    """``picks`` has a column ``record_start``; the stretch from there to P is noise."""

    folder: Path
    picks: pd.DataFrame


def is_held_out(earthquake):
    return zlib.crc32(earthquake.encode()) % 2 == 1


def _row(earthquake, station, phase, time, record_start):
    moments = [pd.Timestamp(moment.ns, tz="UTC").round("us") for moment in (time, record_start)]
    names = "event_id", "station", "phase", "time", "record_start"
    return dict(zip(names, (earthquake, station, phase, *moments), strict=True))


def ncedc(source, folder, held_out, three_components=True, seed=0):
    """Each record is cut at a random offset, 5 to 30 s before P, and is a station of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, rows = np.random.default_rng(seed), []
    for number, record in enumerate(pd.read_csv(source / "waveform.csv").itertuples()):
        earthquake, codes = Path(record.fname).stem.split("_")[2], record.channels.split("_")
        first = rng.integers(0, _P_SAMPLE - 500)
        if is_held_out(earthquake) != held_out or (three_components and len(codes) < 3):
            continue
        data = np.load(source / "waveforms" / record.fname)["data"]
        zero = obspy.UTCDateTime(2000, 1, 1) + 3600 * number + rng.uniform(0, 1000) // 0.01 * 0.01
        header = {"station": f"N{number}", "sampling_rate": 100, "starttime": zero + first / 100}
        traces = [
            obspy.Trace(data[first:, "ENZ".index(code[-1])].copy(), header | {"channel": code})
            for code in codes
        ]
        obspy.Stream(traces).write(folder / f"N{number}.mseed", "MSEED")
        rows += [
            _row(earthquake, header["station"], phase, zero + sample / 100, header["starttime"])
            for phase, sample in (("P", record.itp), ("S", record.its))
        ]
    return Labelled(folder, pd.DataFrame(rows))


def alpine(source, folder, held_out):
    """An earthquake that was picked twice counts once. Only picked stations are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    rows, last_origin = [], obspy.UTCDateTime(0)
    for path in sorted((source / "REA").iterdir()):
        event = obspy.read_events(path, "NORDIC")[0]
        origin, is_repeat = event.origins[0].time, event.origins[0].time - last_origin < 5
        earthquake, last_origin = origin.strftime("%Y%m%d%H%M%S"), origin
        if is_repeat or is_held_out(earthquake) != held_out:
            continue
        name = next(line for line in path.read_text().splitlines() if line[79:] == "6")
        stream, picked = obspy.read(source / "WAV" / name[:79].strip()), set()
        for pick in event.picks:
            own = stream.select(station=pick.waveform_id.station_code)
            if pick.phase_hint in ("P", "S") and len(own) >= 3:
                stats = own[0].stats
                rows.append(
                    _row(earthquake, stats.station, pick.phase_hint, pick.time, stats.starttime)
                )
                picked.add(stats.station)
        for number, trace in enumerate(t for t in stream if t.stats.station in picked):
            trace.write(folder / f"{earthquake}.{number}.mseed", "MSEED")
    picks = pd.DataFrame(rows).drop_duplicates(["event_id", "station", "phase"])
    return Labelled(folder, picks.reset_index(drop=True))


TOLERANCE_S = {"P": 0.1, "S": 0.2}
# A pick this near an analyst's, of either phase, is a true one. Noise ends this long before P.
NEAR_S = 0.5


def errors_s(found, truth):
    """For each of the analysts' picks, how late the nearest pick of that phase is."""
    pairs = truth.reset_index().merge(found, "left", ["station", "phase"], suffixes=("", "_found"))
    late_s = (pairs["time_found"] - pairs["time"]).dt.total_seconds().fillna(np.inf)
    return late_s[late_s.abs().groupby(pairs["index"]).idxmin()].set_axis(truth.index)


def is_true(found, truth):
    pairs = found.reset_index().merge(truth, "left", "station", suffixes=("", "_true"))
    near = (pairs["time_true"] - pairs["time"]).dt.total_seconds().abs() <= NEAR_S
    return near.groupby(pairs["index"]).any()


def scores(found, truth):
    """The share of each phase within its tolerance, and false picks a minute of noise."""
    is_close = errors_s(found, truth).abs() <= truth["phase"].map(TOLERANCE_S) + 1e-6
    noise = truth[truth["phase"] == "P"]
    noise = noise.assign(end=noise["time"] - pd.Timedelta(seconds=NEAR_S))
    pairs = found.merge(noise.drop(columns="time"), on="station")
    false = pairs["time"].between(pairs["record_start"], pairs["end"]).sum()
    minutes = (noise["end"] - noise["record_start"]).dt.total_seconds().sum() / 60
    return {
        **is_close.groupby(truth["phase"]).mean().to_dict(),
        "false_per_minute": false / minutes,
    }


def read_picks(path):
    table = pd.read_csv(path, dtype={"station": str}).fillna({"polarity": ""})
    return table.assign(time=pd.to_datetime(table["time"], format="ISO8601"))


def denoising(raw, denoised, truth):
    """An onset is kept if it remains under either phase name."""
    pairs = raw.reset_index().merge(denoised, "left", "station", suffixes=("", "_after"))
    remains = (pairs["time_after"] - pairs["time"]).dt.total_seconds().abs() <= 0.4
    remains, true = remains.groupby(pairs["index"]).any(), is_true(raw, truth)
    return {
        "n_true": int(true.sum()),
        "true_kept": remains[true].mean(),
        "n_false": int((~true).sum()),
        "false_removed": 1 - remains[~true].mean(),
    }


def polarities(found, source):
    """For ToC2ME's P within 0.1 s of the headers': right, declared, and read by hand."""
    read = pd.read_csv(
        next((source / "manual").glob("*.pol.csv")), skipinitialspace=True, dtype=str
    )
    right = declared = 0
    for row in read.itertuples():
        stats = obspy.read(source / "waveforms" / f"5B.{row.station}.DHZ.SAC")[0].stats
        if "t1" in stats.sac:
            due = pd.Timestamp((stats.starttime - stats.sac.b + stats.sac.t1).ns, tz="UTC")
            own = found[(found["station"] == row.station) & (found["polarity"] != "")]
            signs = own["polarity"][(own["time"] - due).dt.total_seconds().abs() <= 0.1]
            declared += len(signs)
            right += (signs == ("U" if float(row.p_polarity) > 0 else "D")).sum()
    return int(right), declared, len(read)

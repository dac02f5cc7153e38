"""An index of waveform files, from which any stretch of any sensor can be read."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from catalog.waveforms.instruments import WaveformOptions
from catalog.waveforms.registry import READERS, format_of
from catalog.waveforms.traces import ChannelId, Request, SensorId, Trace
from shingen_base.errors import InputError, ShingenError
from shingen_base.intervals import ALWAYS, Interval, Intervals
from shingen_base.parallel import Progress, no_progress
from shingen_base.wording import some_of

log = logging.getLogger("shingen")

LEAST_RATE_HZ = 20.0

_HOUR_US, _DAY_US = 3_600_000_000, 86_400_000_000
_SDS_NAME = re.compile(r"(?:[^.]*\.){4}[A-Z]\.(?P<year>\d{4})\.(?P<day>\d{3})")
_SEAM_US = 25_000


@dataclass(frozen=True, slots=True)
class Entry:
    """A trace's header, and the file that holds its samples."""

    path: Path
    format: str
    header: Trace


@dataclass(frozen=True)
class Extract:
    """The files for some sensors over some time. It is small enough to send to a worker."""

    entries: Sequence[Entry]
    options: WaveformOptions
    span: Interval

    def read(self) -> dict[SensorId, list[Trace]]:
        """Each sensor's traces, cut to the span and with their gains."""
        wanted: dict[tuple[Path, str], set[ChannelId]] = defaultdict(set)
        for entry in sorted(self.entries, key=lambda entry: entry.header.start_us):
            wanted[entry.path, entry.format].add(entry.header.channel)
        traces = defaultdict(list)
        for (path, format), channels in wanted.items():
            for trace in READERS[format].read(path, self.options, Request(channels, *self.span)):
                for span in self._by_gain(trace.channel) if trace.channel in channels else ():
                    if part := self._part(trace, span):
                        traces[trace.channel.sensor].append(part)
        return traces

    def _by_gain(self, channel: ChannelId) -> Iterator[Interval]:
        changes = {t for epoch in self.options.instruments.epochs(channel) for t in epoch[1:3]}
        return pairwise(
            sorted({*self.span, *(t for t in changes if self.span[0] < t < self.span[1])})
        )

    def _part(self, trace: Trace, span: Interval) -> Trace | None:
        first, end = (
            int(np.clip(np.ceil((time_us - trace.start_us) * trace.rate_hz / 1e6), 0, trace.length))
            for time_us in span
        )
        if first == end or trace.counts is None or trace.rate_hz < LEAST_RATE_HZ:
            return None
        start_us = trace.start_us + round(first * 1e6 / trace.rate_hz)
        return replace(
            trace,
            start_us=start_us,
            length=end - first,
            counts=trace.counts if end - first == trace.length else trace.counts[first:end].copy(),
            gain=self.options.instruments.gain(trace.channel, start_us) or trace.gain,
        )


def _files_under(folder: Path) -> Iterator[Path]:
    """Archives are often put together from linked folders."""
    seen = set()
    for parent, folders, names in os.walk(
        folder,
        onerror=lambda error: log.warning("%s is passed over: %s", error.filename, error.strerror),
        followlinks=True,
    ):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        yield from (Path(parent, name) for name in names)


class Archive:
    """Files and folders of waveforms, such as an SDS archive. Only headers are kept in memory.

    A file that is named must be readable. One found in a folder is passed over with a warning.
    """

    def __init__(
        self,
        paths: Iterable[Path | str],
        options: WaveformOptions | None = None,
        span: Interval = ALWAYS,
    ) -> None:
        self.paths, self.span = [Path(path) for path in paths], span
        self.options = options or WaveformOptions()
        self.by_sensor: dict[SensorId, list[Entry]] = {}
        self._files: dict[Path, tuple[tuple[int, int], list[Entry]]] = {}
        self._spans_us: dict[SensorId, np.ndarray] = {}
        self._told: set[object] = set()

    def _may_overlap(self, path: Path) -> bool:
        """An SDS name gives its day, and its records may run a little into the next."""
        if not (name := _SDS_NAME.fullmatch(path.name)):
            return True
        day = np.datetime64(name["year"], "D") + (int(name["day"]) - 1)
        start_us = int(day.astype("datetime64[us]").astype(np.int64))
        return start_us - _DAY_US < self.span[1] and start_us + 2 * _DAY_US > self.span[0]

    def _candidates(self) -> Iterator[tuple[Path, bool]]:
        for path in self.paths:
            if path.is_dir():
                found = (file for file in sorted(_files_under(path)) if self._may_overlap(file))
                yield from ((f, False) for f in found if f.is_file() and f.name[0] != ".")
            elif path.is_file():
                yield path, True
            else:
                raise InputError("there is no such file or folder", path)

    def _headers(self, path: Path) -> list[Entry]:
        if (format := format_of(path)) is None:
            raise InputError(f"it is not in a waveform format ({', '.join(READERS)})", path)
        traces = READERS[format].read(path, self.options, None)
        return [
            Entry(path, format, replace(trace, counts=None))
            for trace in traces
            if trace.end_us > self.span[0] - _HOUR_US and trace.start_us < self.span[1] + _HOUR_US
        ]

    def scan(self, progress: Progress = no_progress) -> None:
        """Index the files that are new or have changed."""
        candidates, known, faults = list(self._candidates()), self._files, []
        self._files = {}
        for finished, (path, is_named) in enumerate(candidates):
            progress("Reading headers", finished, len(candidates))
            try:
                status = path.stat()
            except FileNotFoundError:
                continue  # It was renamed, or rotated away, since the folder was listed.
            stamp = status.st_size, status.st_mtime_ns
            if path not in known or known[path][0] != stamp:
                try:
                    known[path] = stamp, self._headers(path)
                except InputError as error:
                    if is_named:
                        raise
                    known[path] = stamp, []
                    faults.append(error)
            self._files[path] = known[path]
        for cause, count in Counter(fault.cause for fault in faults).items():
            paths = some_of(fault.path for fault in faults if fault.cause == cause)
            log.warning("%s passed over: %s", f"{paths} {'is' if count == 1 else 'are'}", cause)
        self._sort_by_sensor()

    def _warn_once(self, subjects: set[object], text: str) -> None:
        if new := {subject for subject in subjects if (subject, text) not in self._told}:
            self._told |= {(subject, text) for subject in new}
            log.warning(text, some_of(new))

    def _sort_by_sensor(self) -> None:
        by_sensor: dict[SensorId, list[Entry]] = defaultdict(list)
        unfit, unnamed, zoneless = set[object](), set[object](), set[object]()
        every = [entry for _, entries in self._files.values() for entry in entries]
        # Beside V and W, SEED's U is one of three oblique axes.
        oblique = {
            e.header.channel.sensor for e in every if e.header.channel.code[2:] in ("V", "W")
        }
        for entry in every:
            channel = entry.header.channel
            is_oblique = channel.code[2:] == "U" and channel.sensor in oblique
            if channel.component is None or entry.header.rate_hz < LEAST_RATE_HZ or is_oblique:
                unfit.add(channel)
                continue
            by_sensor[channel.sensor].append(entry)
            if not channel.code:
                unnamed.add(channel.station)
            if entry.format == "WIN" and self.options.utc_offset_h is None:
                zoneless.add("WIN")
        self.by_sensor = dict(sorted(by_sensor.items()))
        self._spans_us = {
            sensor: np.array([(e.header.start_us, e.header.end_us) for e in entries])
            for sensor, entries in self.by_sensor.items()
        }
        self._warn_once(
            unfit,
            f"channels that are slower than {LEAST_RATE_HZ:g} Hz, record no upright or "
            "level ground motion, or are "
            "not in the channel table are passed over (%s)",
        )
        self._warn_once(
            unnamed,
            "channels with no name are taken as vertical (%s); for WIN files, give --channels",
        )
        self._warn_once(zoneless, "%s files record no zone: taken as UTC. For JST, --utc-offset 9.")

    def require_data(self) -> None:
        if not any(self.coverage(sensor) for sensor in self.by_sensor):
            when = "" if self.span == ALWAYS else " in that time"
            raise ShingenError(f"no seismograms{when} were found in {some_of(self.paths)}")

    def _covered(self, spans: Iterable[Interval]) -> Intervals:
        """Files that follow each other often miss by a fraction of a sample."""
        return Intervals(spans).widened(_SEAM_US).widened(-_SEAM_US)

    def coverage(self, sensor: SensorId) -> Intervals:
        """When any of the sensor's channels has samples."""
        return self._covered(self._spans_us[sensor].tolist()) & Intervals([self.span])

    def coverage_by_channel(self, sensor: SensorId) -> dict[ChannelId, Intervals]:
        """Not cut to the span: what lies beside it is there too."""
        spans = defaultdict(list)
        for entry in self.by_sensor[sensor]:
            spans[entry.header.channel].append((entry.header.start_us, entry.header.end_us))
        return {channel: self._covered(own) for channel, own in spans.items()}

    def extract(self, sensors: Iterable[SensorId], span: Interval) -> Extract:
        entries = []
        for sensor in sensors:
            start_us, end_us = self._spans_us[sensor].T
            overlapping = np.flatnonzero((start_us < span[1]) & (end_us > span[0]))
            entries += [self.by_sensor[sensor][index] for index in overlapping]
        return Extract(entries, self.options, span)

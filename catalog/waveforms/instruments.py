"""What waveform files do not say: the names of WIN channels, and each channel's gain."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from catalog.formats import hinet, stationxml
from catalog.formats.columns import CHANNEL, NETWORK, STATION, STATION_COLUMNS
from catalog.stations import FOREVER_US, microseconds
from catalog.waveforms.traces import ChannelId, Gain, Unit
from shingen_base.errors import InputError
from shingen_base.text.columns import Column
from shingen_base.text.delimited import read_table
from shingen_base.text.fields import FieldRows
from shingen_base.text.lines import read_head, read_lines
from shingen_base.text.options import DEFAULT_READ_OPTIONS, ReadOptions
from shingen_base.text.xml import children, read_elements, text_at

_ENDINGS: dict[str, Unit] = {"": "m", "/s": "m/s", "/s2": "m/s2", "/s/s": "m/s2", "/s**2": "m/s2"}
_UNITS = {
    prefix + ending: (unit, metres)
    for prefix, metres in (("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9))
    for ending, unit in _ENDINGS.items()
}
_SENSITIVITY = Column("counts_per_unit", "number", aliases=("sensitivity",), bounds=(-1e20, 1e20))
_UNIT = Column("unit", "text", aliases=("units", "input_units"))
_EPOCH = STATION_COLUMNS[-2:]
_PLAIN = (
    STATION,
    _SENSITIVITY,
    _UNIT,
    NETWORK,
    Column("location", "text", required=False, aliases=("loc",)),
    CHANNEL,
    *_EPOCH,
)
_WIN = (
    Column("number", "text"),
    STATION,
    Column("channel", "text"),
    Column("volts_per_unit", "number", required=False),
    _UNIT,
    Column("gain_db", "number", required=False, bounds=(-200, 200)),
    Column("volts_per_count", "number", required=False),
)
_WIN_FIELDS = (0, 3, 4, 7, 8, 11, 12)


def _win_rows(path: Path, options: ReadOptions) -> pd.DataFrame:
    rows = FieldRows(path, _WIN, options)
    for number, line in enumerate(read_lines(path, options), 1):
        if fields := line.partition("#")[0].split():
            rows.add(number, [fields[i].replace("*", "-") for i in _WIN_FIELDS if i < len(fields)])
    table = rows.take()
    if (odd := ~table["number"].str.fullmatch("[0-9A-Fa-f]{1,8}")).any():
        raise InputError("the channel number is not hexadecimal", path, odd.idxmax())
    amplification = 10 ** (table["gain_db"] / 20)
    return table.assign(
        counts_per_unit=table["volts_per_unit"] * amplification / table["volts_per_count"]
    )


def _stationxml_rows(path: Path, options: ReadOptions) -> pd.DataFrame:
    numbers = (Column(name, "number", required=False) for name in ("counts_per_unit", "dip_deg"))
    unit = Column("unit", "text", required=False)
    rows = FieldRows(path, (STATION, *_PLAIN[3:], *numbers, unit), options)
    for station in read_elements(path, "Station", options):
        for channel in children(station, "Channel"):
            fields = [station.get("code", ""), station.getparent().get("code", "")]
            fields += [channel.get(n, "") for n in ("locationCode", "code", "startDate", "endDate")]
            sensitivity = "Response", "InstrumentSensitivity"
            fields += [text_at(channel, *sensitivity, "Value"), text_at(channel, "Dip")]
            fields += [text_at(channel, *sensitivity, "InputUnits", "Name")]
            rows.add(channel.sourceline, fields)
    table = rows.take()
    # Dip is positive downward, so an upright vertical has -90.
    table["counts_per_unit"] *= np.where(table["dip_deg"] > 45, -1, 1)
    return table


def _plain_rows(path: Path, options: ReadOptions) -> pd.DataFrame:
    table = read_table(path, _PLAIN, options)
    if (odd := ~table["unit"].str.lower().isin(_UNITS) | (table["counts_per_unit"] == 0)).any():
        raise InputError(
            "the unit must be m, m/s or m/s2, and counts_per_unit cannot be 0", path, odd.idxmax()
        )
    return table


@dataclass
class Instruments:
    """Read from WIN channel tables, StationXML, or plain tables of sensitivities."""

    win_channels: dict[int, ChannelId] = field(default_factory=dict)
    _gains: dict[str, list[tuple[ChannelId, int, int, Gain]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    @classmethod
    def read(cls, paths: Iterable[Path], options: ReadOptions = DEFAULT_READ_OPTIONS) -> Self:
        instruments = cls()
        for path in paths:
            head = read_head(path, options)
            if hinet.detect(head, "stations"):
                instruments._add(_win_rows(path, options), path)
            elif stationxml.detect(head, "stations"):
                instruments._add(_stationxml_rows(path, options), path)
            else:
                instruments._add(_plain_rows(path, options), path)
        return instruments

    def _add(self, rows: pd.DataFrame, path: Path) -> None:
        never = pd.Series(pd.NaT, rows.index)
        rows = rows.assign(
            network=rows.get("network", ""),
            location=rows["location"].str.strip("-") if "location" in rows else "",
            start_us=microseconds(rows.get("start", never), -FOREVER_US),
            end_us=microseconds(rows.get("end", never), FOREVER_US),
        )
        for row in rows.itertuples():
            channel = ChannelId(row.network, row.station, row.location, row.channel)
            unit, metres = _UNITS.get(row.unit.lower(), (None, 1.0))
            # A tiltmeter's channels have the names of a seismometer's.
            if "number" in rows and (unit or row.unit == "-"):
                named = self.win_channels.setdefault(int(row.number, 16), channel)
                if named != channel:
                    raise InputError(f"channel {row.number} has two names", path, row.Index)
            if unit and np.isfinite(row.counts_per_unit) and row.counts_per_unit != 0:
                gain = Gain(metres / row.counts_per_unit, unit)
                self._gains[row.station].append((channel, row.start_us, row.end_us, gain))

    def epochs(self, channel: ChannelId) -> list[tuple[int, int, int, Gain]]:
        """How many codes each matching row names, its start and end, and its gain."""
        return sorted(
            (sum(map(bool, listed)), start_us, end_us, gain)
            for listed, start_us, end_us, gain in self._gains.get(channel.station, ())
            if all(part in ("", own) for part, own in zip(listed, channel, strict=True))
        )

    def gain(self, channel: ChannelId, time_us: int) -> Gain | None:
        """A blank code in a table matches any; the row that names the most holds."""
        matches = [gain for _, start, end, gain in self.epochs(channel) if start <= time_us < end]
        return matches[-1] if matches else None


@dataclass(frozen=True)
class WaveformOptions:
    """``utc_offset_h`` is the zone of WIN and WIN32 files, which record none."""

    instruments: Instruments = field(default_factory=Instruments)
    utc_offset_h: float | None = None

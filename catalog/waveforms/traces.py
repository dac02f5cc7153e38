"""What a waveform reader gives, and what it is asked for."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

VERTICAL, NORTH, EAST = range(3)

Unit = Literal["m", "m/s", "m/s2"]

_DIRECTIONS = {
    **dict.fromkeys(("", "Z", "U", "3", "UD"), VERTICAL),
    **dict.fromkeys(("N", "1", "X", "NS"), NORTH),
    **dict.fromkeys(("E", "2", "Y", "EW"), EAST),
}
_NIED_CODE = re.compile(r"(?P<direction>UD|NS|EW)(?P<depth>[12]?)")
# SEED's instrument letters for pressure, magnetism, rotation, temperature and voltage.
_NOT_GROUND_MOTION = re.compile(r"[A-Z][DFJKQ][A-Z0-9]")


class SensorId(NamedTuple):
    """``instrument`` is what the codes of its channels share, such as HH."""

    network: str
    station: str
    location: str
    instrument: str

    def __str__(self) -> str:
        return ".".join(self)


class ChannelId(NamedTuple):
    network: str
    station: str
    location: str
    code: str

    def __str__(self) -> str:
        return ".".join(self)

    @property
    def label(self) -> str:
        """As the column ``channel`` of a pick has it."""
        return f"{self.location}.{self.code}" if self.location else self.code

    @property
    def component(self) -> int | None:
        """``None`` for a channel that records no ground motion along an axis."""
        if nied := _NIED_CODE.fullmatch(self.code):
            return _DIRECTIONS[nied["direction"]]
        if _NOT_GROUND_MOTION.fullmatch(self.code):
            return None
        return _DIRECTIONS.get(self.code[-1:].upper())

    @property
    def sensor(self) -> SensorId:
        nied = _NIED_CODE.fullmatch(self.code)
        return SensorId(*self[:3], nied["depth"] if nied else self.code[:-1])


class Gain(NamedTuple):
    """Counts times ``per_count`` are ground motion. It is negative for a reversed sensor."""

    per_count: float
    unit: Unit


class Place(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """Evenly spaced samples. ``counts`` is ``None`` where only the header was read."""

    channel: ChannelId
    start_us: int
    rate_hz: float
    length: int
    counts: np.ndarray | None = None
    gain: Gain | None = None
    place: Place | None = None

    @property
    def end_us(self) -> int:
        """When the sample after the last would be."""
        return self.start_us + round(self.length * 1e6 / self.rate_hz)


@dataclass(frozen=True)
class Request:
    """The samples that are wanted. A reader may give more."""

    channels: Collection[ChannelId]
    start_us: int
    end_us: int

"""Sets of stretches of time, in whole microseconds. Each includes its start but not its end."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from shingen_base.arrays import Booleans, Integers

Interval = tuple[int, int]

ALWAYS = (-(1 << 62), 1 << 62)


class Intervals:
    """Sorted, and joined where they touch."""

    def __init__(self, spans: Iterable[Sequence[int]] = ()) -> None:
        self._spans: list[Interval] = []
        for start, end in sorted((start, end) for start, end in spans if start < end):
            if self._spans and start <= self._spans[-1][1]:
                self._spans[-1] = self._spans[-1][0], max(end, self._spans[-1][1])
            else:
                self._spans.append((start, end))

    def __iter__(self) -> Iterator[Interval]:
        return iter(self._spans)

    def __bool__(self) -> bool:
        return bool(self._spans)

    def __or__(self, other: "Intervals") -> "Intervals":
        return Intervals([*self, *other])

    def __invert__(self) -> "Intervals":
        edges = [ALWAYS[0], *(edge for span in self for edge in span), ALWAYS[1]]
        return Intervals(zip(edges[::2], edges[1::2], strict=True))

    def __and__(self, other: "Intervals") -> "Intervals":
        return ~(~self | ~other)

    def __sub__(self, other: "Intervals") -> "Intervals":
        return ~(~self | other)

    @property
    def hull(self) -> Interval:
        return self._spans[0][0], self._spans[-1][1]

    def contains(self, time_us: Integers) -> Booleans:
        return np.asarray(np.searchsorted(np.ravel(self._spans), time_us, "right") % 2 == 1)

    def widened(self, by_us: int) -> "Intervals":
        return Intervals((start - by_us, end + by_us) for start, end in self)

    def cut(self, step_us: int) -> Iterator[Interval]:
        """In pieces that end at the multiples of a step."""
        for start, end in self:
            for edge in range(start // step_us * step_us, end, step_us):
                yield max(edge, start), min(edge + step_us, end)

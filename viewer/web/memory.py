"""Work that several panels need, done once."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from catalog.statistics.samples import MapNodes, Samples
from shingen_base.arrays import Integers

_MOST_KEPT_NEIGHBOURS = 2000


def remembered(function: Callable[..., Any], count: int) -> Callable[..., Any]:
    """Panels are asked for together, and the first does the work for all."""
    cached, lock = lru_cache(count)(function), threading.Lock()

    def call(*arguments: Any) -> Any:
        with lock:
            return cached(*arguments)

    return call


class _Slot:
    def __init__(self, *key: Hashable) -> None:
        self.lock = threading.Lock()
        self.found: tuple[pd.DataFrame, list[Integers]] | None = None


def new_slots() -> Callable[..., _Slot]:
    return remembered(_Slot, 2)


@dataclass(frozen=True)
class SharedNodes:
    """The maps of b and Z share one search for the nearest events, which is most of their cost."""

    nodes: MapNodes
    slots: Callable[..., _Slot]
    catalog: Hashable

    def samples(self, events: pd.DataFrame, labels: Integers) -> Samples:
        if not 0 < (self.nodes.neighbours.nearest or 0) <= _MOST_KEPT_NEIGHBOURS:
            return self.nodes.samples(events, labels)
        # A catalog is cut further by magnitude alone, so the count tells which events these are.
        slot = self.slots(self.catalog, self.nodes, len(events))
        with slot.lock:
            if slot.found is None:
                places, rows = self.nodes.samples(events, np.arange(len(events), dtype=np.int32))
                slot.found = places, list(rows)
        return slot.found[0], map(labels.take, slot.found[1])

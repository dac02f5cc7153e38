"""A priority queue in constant time: nodes sorted into narrow buckets of arrival time."""

from typing import Any, NamedTuple, Self

import numpy as np

from shingen_base.arrays import Integers
from shingen_base.jit import inline

CHUNK = 128
"""A bucket is a chain of chunks of this many slots. The last slot holds the next chunk's start."""

_FREE, _UNTOUCHED = 0, 1


class Buckets(NamedTuple):
    """``first`` and ``end`` are each bucket's slots; 0 means that it has never had any."""

    first: Integers
    end: Integers
    slots: Integers
    chunks: Integers

    @classmethod
    def allocate(cls, bucket_count: int, most_entries: int) -> Self:
        # Chunks are reused, so the system never has to back more than a little of this.
        slots = np.empty((most_entries // (CHUNK - 1) + bucket_count + 2) * CHUNK, np.uint32)
        first, end = np.zeros(bucket_count, np.uint32), np.zeros(bucket_count, np.uint32)
        return cls(first, end, slots, np.array([0, CHUNK], np.uint32))


@inline
def is_link(slot: Any) -> bool:
    return slot & (CHUNK - 1) == CHUNK - 1


@inline
def _new_chunk(buckets: Buckets) -> int:
    start = buckets.chunks[_FREE]
    if start:
        buckets.chunks[_FREE] = buckets.slots[start]
    else:
        start = buckets.chunks[_UNTOUCHED]
        buckets.chunks[_UNTOUCHED] += CHUNK
    return start


@inline
def release(buckets: Buckets, slot: Any) -> None:
    """Give back the chunk that a slot is in."""
    start = slot & ~(CHUNK - 1)
    buckets.slots[start] = buckets.chunks[_FREE]
    buckets.chunks[_FREE] = start


@inline
def push(buckets: Buckets, bucket: int, node: int, is_wanted: bool) -> None:
    """The entry is written in any case and only counted if wanted, which saves a branch."""
    at = np.uint64(bucket)
    slot = buckets.end[at]
    if slot == 0:
        slot = buckets.first[at] = _new_chunk(buckets)
    buckets.slots[slot] = node
    slot = np.uint32(slot + is_wanted)
    if is_link(slot):
        buckets.slots[slot] = following = _new_chunk(buckets)
        slot = following
    buckets.end[at] = slot

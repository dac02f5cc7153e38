"""How large a model or a grid may be. Each limit is checked before anything is allocated."""

import math
from collections.abc import Sequence

from shingen_base.errors import ShingenError
from shingen_base.resources import format_bytes, memory_bytes

MAX_NODES = 1_000_000_000
# Three properties, and the working copies that reading, smoothing or exporting makes of them.
BYTES_PER_NODE = 48


def refuse_oversize(shape: Sequence[int], remedy: str, node_bytes: float = BYTES_PER_NODE) -> None:
    """Refuse a grid that is over the limit, or too large for this machine."""
    nodes = math.prod(shape)
    needed = nodes * node_bytes
    if nodes > MAX_NODES or needed > memory_bytes():
        raise ShingenError(
            f"a grid of {' x '.join(map(str, shape))} nodes needs about {format_bytes(needed)} of "
            f"memory. This machine has {format_bytes(memory_bytes())}, and no grid may have over "
            f"{MAX_NODES:,} nodes. {remedy}"
        )

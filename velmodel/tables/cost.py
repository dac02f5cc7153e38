"""What building tables will take, worked out before any is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from shingen_base.errors import ShingenError
from shingen_base.resources import format_bytes, free_disk_bytes, memory_bytes
from shingen_base.wording import counted

# Two bytes of apparent velocity, and the compressed angles.
_DISK_BYTES_PER_NODE = 3.2
# For each solver: working memory for a node, and nodes solved and written in a second on one core.
_MEMORY_BYTES_PER_NODE = {"pykonal": 150, "factored": 60}
_NODES_PER_S = {"pykonal": 0.6e6, "factored": 4e6}
_MODEL_BYTES_PER_NODE = 24


@dataclass(frozen=True)
class BuildCost:
    tables: int
    workers: int
    disk_bytes: float
    work_s: float

    @classmethod
    def of(
        cls, node_counts: Sequence[int], model_nodes: int, solver: str, jobs: int, folder: Path
    ) -> Self:
        """Uses fewer workers where memory is short, and raises if the tables cannot be built."""
        worker_bytes = (
            max(node_counts) * _MEMORY_BYTES_PER_NODE[solver] + model_nodes * _MODEL_BYTES_PER_NODE
        )
        workers = min(jobs, len(node_counts), memory_bytes() // worker_bytes)
        disk_bytes = sum(node_counts) * _DISK_BYTES_PER_NODE
        remedy = "Grid the model with a larger --spacing, or lower tables.max_distance_km."
        if workers == 0:
            raise ShingenError(
                f"one table needs about {format_bytes(worker_bytes)} of memory, and this machine "
                f"has {format_bytes(memory_bytes())}. {remedy}"
            )
        if disk_bytes > (free_bytes := free_disk_bytes(folder)):
            raise ShingenError(
                f"{len(node_counts):,} tables need about {format_bytes(disk_bytes)} of disk, and "
                f"{format_bytes(free_bytes)} is free. {remedy}"
            )
        return cls(len(node_counts), workers, disk_bytes, sum(node_counts) / _NODES_PER_S[solver])

    def __str__(self) -> str:
        seconds = self.work_s / self.workers
        duration = f"{seconds / 60:,.0f} min" if seconds > 100 else f"{max(seconds, 1):.0f} s"
        return (
            f"{counted(self.tables, 'table')}: about {format_bytes(self.disk_bytes)} and {duration}"
        )

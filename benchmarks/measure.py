"""Running a command, and what it cost."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    """CPU time covers every process that the command waited for, the database server included."""

    wall_s: float
    cpu_s: float
    peak_gib: float
    output: str


def measure(command: list[str | Path], cores: int | None = None, cwd: Path | None = None) -> Cost:
    """``cores`` confines the command, and all that it starts, to that many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=cwd,
            stdout=output,
            stderr=output,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{text[-2000:]}")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, text)


def shingen(project: Path, *arguments: object, cores: int | None = None) -> Cost:
    return measure([sys.executable, "-m", "shingen", "-C", project, *map(str, arguments)], cores)

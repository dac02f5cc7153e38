"""Running tasks on several cores, behind the standard executor interface."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import loky

from shingen_base.errors import ShingenError

Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is finished, and the total (0 if unknown)."""

# A worker process whose parent was killed exits after this long without work.
IDLE_TIMEOUT_S = 5


def no_progress(activity: str, finished: int, total: int) -> None:
    """The ``Progress`` that shows nothing."""


def count_jobs(jobs: int | None) -> int:
    """The number of workers asked for; by default, every core this process may use."""
    if jobs is not None and jobs < 1:
        raise ShingenError(f"jobs must be 1 or more, not {jobs}")
    return jobs or loky.cpu_count()


@dataclass(frozen=True)
class Workers:
    """An executor and its width. With no executor, tasks run in the calling thread."""

    executor: Executor | None = None
    count: int = 1

    def map(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Results in task order. Few tasks are drawn ahead, so memory stays bounded."""
        if self.executor is None:
            yield from map(work, tasks)
            return
        running: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                running.append(self.executor.submit(work, task))
                if len(running) > 2 * self.count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenExecutor as error:
            raise ShingenError(
                "a worker process died, most often for lack of memory. Finished work is kept: "
                "run again with fewer --jobs."
            ) from error
        finally:
            for future in running:
                future.cancel()


@contextmanager
def local_workers(jobs: int | None, *, processes: bool = False) -> Iterator[Workers]:
    """Threads, for kernels that release the interpreter lock; otherwise processes."""
    count = count_jobs(jobs)
    if count == 1:
        yield Workers()
        return
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    executor = (
        loky.ProcessPoolExecutor(count, timeout=IDLE_TIMEOUT_S)
        if processes
        else ThreadPoolExecutor(count)
    )
    with executor:
        yield Workers(executor, count)

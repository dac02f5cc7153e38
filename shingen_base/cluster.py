"""Running tasks on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from shingen_base.errors import ShingenError
from shingen_base.parallel import Workers

Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_FIRST_WORKER_TIMEOUT_S = 600


def _itself(value: Any) -> Any:
    return value


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        threads = client.nthreads()
        self._addresses = sorted(threads)
        self.workers = Workers(client.get_executor(pure=False), sum(threads.values()))

    @property
    def lanes(self) -> int:
        """The number of worker processes at the start."""
        return len(self._addresses)

    def share(self, value: Any) -> Any:
        """A stand-in for an argument of many tasks. If lost, the scheduler makes it again."""
        return self._client.submit(_itself, value, pure=False)

    def run(self, lane: int, work: Callable[..., Result], *arguments: Any) -> Result:
        """Run on the lane's own worker, or on another if that one is gone or too busy."""
        place = {"workers": [self._addresses[lane]], "allow_other_workers": True}
        return self._client.submit(work, *arguments, pure=False, **place).result()


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    """``address`` is a scheduler's, or the path of its scheduler file."""
    try:
        import distributed
    except ImportError:
        raise ShingenError(
            "--scheduler needs Dask: install Shingen with its extra [cluster]"
        ) from None
    where = {"scheduler_file" if address.endswith(".json") else "address": address}
    try:
        client = distributed.Client(**where, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ShingenError(f"cannot reach the Dask scheduler at {address} ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_TIMEOUT_S)
            yield Cluster(client)
        except (
            distributed.KilledWorker,
            CancelledError,
            TimeoutError,
            distributed.comm.CommClosedError,
        ) as error:
            cause = str(error) or type(error).__name__
            raise ShingenError(
                f"the cluster at {address} failed ({cause}). Finished work is kept: "
                "run the command again."
            ) from error

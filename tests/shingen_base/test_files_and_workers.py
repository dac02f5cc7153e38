import math
import os
from unittest.mock import MagicMock

import pytest

from shingen_base import ShingenError
from shingen_base.cluster import open_cluster
from shingen_base.files import atomic_path
from shingen_base.parallel import local_workers


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "result"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("jobs", "processes"), [(1, False), (3, False), (2, True)])
def test_results_come_in_task_order(jobs, processes):
    with local_workers(jobs, processes=processes) as workers:
        assert list(workers.map(math.isqrt, (n * n for n in range(40)))) == list(range(40))


def test_a_dead_worker_is_a_clear_error():
    with pytest.raises(ShingenError, match="worker"), local_workers(2, processes=True) as workers:
        list(workers.map(os._exit, [1]))


def test_a_cluster_failure_with_no_message_is_named(monkeypatch):
    client = MagicMock()
    client.wait_for_workers.side_effect = TimeoutError
    monkeypatch.setattr("distributed.Client", lambda **_: client)
    with pytest.raises(ShingenError, match=r"failed \(TimeoutError\)"), open_cluster("mock"):
        pass

"""However a run is broken off or shared out, the catalog ends as that of one unbroken run."""

import os
import shutil
import signal
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import shingen
from catalog.database.connection import one
from catalog.database.pending import pending_batches
from catalog.database.results import TagStore
from tests.commands import fails, start, succeeds
from tests.faults import fill

EVENTS = 6000


@pytest.fixture(scope="module")
def unbroken(case, tmp_path_factory):
    """A project with many events, located under the tag `whole`."""
    folder = shutil.copytree(case.folder / "project", tmp_path_factory.mktemp("many") / "project")
    rng = np.random.default_rng(0)
    events = case.medium.events(rng, EVENTS).assign(event_id=lambda e: "x" + e["event_id"])
    case.medium.picks(rng, case.stations, events, 14).to_csv(folder / "picks.csv")
    with shingen.Project(folder) as project:
        shingen.import_file(project, "picks", folder / "picks.csv")
        shingen.relocate(project, "whole", model="m")
    return folder


@pytest.fixture
def folder(unbroken, tmp_path):
    yield shutil.copytree(unbroken, tmp_path / "project")
    shutil.rmtree(tmp_path / "project")


def ask(project, query):
    with project.database.transaction() as cursor:
        return one(cursor, query)


def located(project):
    exists = ask(project, "SELECT to_regclass('cat_m.origins')")
    return ask(project, "SELECT count(*) FROM cat_m.origins") if exists else 0


def started_and_under_way(project, *options):
    run = start("-C", project.folder, "relocate", "m", "--jobs", 1, *options)
    while not located(project):
        assert run.poll() is None, run.communicate()
        time.sleep(0.005)
    return run


def assert_as_unbroken(project):
    for what in ("origins", "arrivals", "rejected"):
        tables = (shingen.read_catalog(project, tag, what) for tag in ("m", "whole"))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_killed(project):
    run = started_and_under_way(project)
    run.kill()
    run.communicate()
    done = shingen.relocate(project, "m")
    assert 0 < done.located < EVENTS
    assert_as_unbroken(project)


def test_lost_connection(project):
    run = started_and_under_way(project)
    others = "FROM pg_stat_activity WHERE application_name = 'shingen' AND pid <> pg_backend_pid()"
    ask(project, f"SELECT count(pg_terminate_backend(pid)) {others}")
    message = run.communicate()[1]
    assert (run.returncode, "run the command again" in message, "Traceback" in message) == (
        1,
        True,
        False,
    )
    assert shingen.relocate(project, "m").located > 0
    assert_as_unbroken(project)


def test_two_runs_at_once(project):
    runs = [start("-C", project.folder, "relocate", "m") for _ in range(2)]
    assert sorted("up to date" in run.communicate()[0] for run in runs) == [False, True]
    assert [run.returncode for run in runs] == [0, 0]
    assert_as_unbroken(project)


@pytest.mark.parametrize("free_mb", [0, 8])
def test_full_disk(unbroken, small_disk, free_mb):
    folder = shutil.copytree(unbroken, small_disk / "project")
    fill(small_disk, free_mb)
    message = fails("-C", folder, "relocate", "m")
    assert "error: " in message
    (small_disk / "filler").unlink()
    succeeds("-C", folder, "relocate", "m")
    with shingen.Project(folder) as project:
        assert_as_unbroken(project)


def test_a_cluster_that_loses_a_worker(project):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        scheduler = ("--scheduler", cluster.scheduler_address)
        shutil.rmtree(project.tables_folder("m"))
        assert "16 tables built" in succeeds(
            "-C", project.folder, "tables", "build", "m", *scheduler
        )
        run = started_and_under_way(project, *scheduler)
        os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        assert located(project) < EVENTS
        assert (run.communicate()[1], run.returncode) == ("", 0)
    assert_as_unbroken(project)


def test_batches_by_region_keep_to_few_stations_and_miss_nothing(project):
    first = (
        pd.read_csv(project.folder / "picks.csv")
        .sort_values("time")
        .groupby("event_id")["station"]
        .first()
    )
    query, codes = TagStore(project.database, "m").pending_query(), [f"S0{n}" for n in range(8)]
    with pending_batches(project.database, query, 100, codes, 2) as batches:
        batches = list(batches)
    assert len({event for batch in batches for event in batch.event_ids}) == EVENTS + 120
    assert [batch.lane for batch in batches[:4]] == [0, 1, 0, 1]
    assert np.median([first.reindex(batch.event_ids).nunique() for batch in batches]) == 1

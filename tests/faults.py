"""Real faults, set off at a chosen moment of the real program."""

import multiprocessing
import os
import shutil
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from catalog.database.connection import Database, one
from shingen.cli.main import main

_WORKFLOWS = ["automatic", "archiving", "catalogs", "importing", "models", "relocating"]


def fill(disk, free_mb=0):
    with (disk / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - free_mb * 2**20)


def _kill(folder):
    os.kill(os.getpid(), signal.SIGKILL)


def _stop_database(folder):
    """As `pg_ctl stop -m immediate` does."""
    pid_file = folder / "db" / "data" / "postmaster.pid"
    if pid_file.exists():
        psutil.Process(int(pid_file.read_text().split()[0])).send_signal(signal.SIGQUIT)
        while pid_file.exists():
            time.sleep(0.01)


FAULTS = {"kill": _kill, "stop": _stop_database, "full": lambda folder: fill(folder.parent)}


def _run(fault, after_writes, folder, arguments, log):
    """A write is a transaction or a file that is about to be made lasting."""
    writes, transaction, fsync = 0, Database.transaction, os.fsync

    def count_write():
        nonlocal writes
        writes += 1
        if writes == after_writes + 1:
            print("the fault is set off", file=sys.stderr, flush=True)
            FAULTS[fault](folder)

    @contextmanager
    def watched_transaction(database):
        with transaction(database) as cursor:
            yield cursor
            if one(cursor, "SELECT pg_current_xact_id_if_assigned()"):
                count_write()

    Database.transaction, os.fsync = watched_transaction, lambda file: (count_write(), fsync(file))
    sys.argv = ["shingen", "-C", str(folder), *map(str, arguments)]
    sys.stdout = sys.stderr = Path(log).open("w", buffering=1)  # noqa: SIM115
    if fault == "full" and not after_writes:  # Once a write is about to last, it has its room.
        count_write()
    main()


def run_with_fault(fault, after_writes, folder, arguments, log):
    """The exit code, and what the command said."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"shingen.workflows.{name}" for name in _WORKFLOWS])
    process = context.Process(target=_run, args=(fault, after_writes, folder, arguments, log))
    process.start()
    process.join()
    return process.exitcode, log.read_text()

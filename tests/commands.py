"""Running the real program, as a user does."""

import os
import subprocess
import sys

import psutil

from shingen.cli.main import app


def start(*arguments, env=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "shingen", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, **(env or {})},
        **options,
    )


def succeeds(*arguments, **options):
    process = start(*arguments, **options)
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output + errors


def fails(*arguments, **options):
    """The message of a command that must refuse, without a traceback."""
    process = start(*arguments, **options)
    output, errors = process.communicate()
    assert process.returncode != 0, output
    assert "Traceback" not in errors
    return errors


def run_here(*arguments):
    """In this process, which spares the start-up."""
    assert not app([*map(str, arguments)], prog_name="shingen", standalone_mode=False)


def servers_of(folder):
    """The live PostgreSQL servers whose data lies under a folder."""
    return [
        process
        for process in psutil.process_iter(["name", "cmdline"])
        if process.info["name"] == "postgres"
        and any(str(folder) in argument for argument in process.info["cmdline"] or [])
    ]

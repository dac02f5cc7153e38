"""Files that appear whole or not at all, and hashes that identify their content."""

import errno
import fcntl
import hashlib
import json
import os
import platform
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from shingen_base.errors import InputError

PARTIAL_SUFFIX = ".partial"

_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    TypeError,
    RuntimeError,
)


def _remove_leftovers(folder: Path, prefix: str) -> None:
    """Those of commands on this machine that were killed."""
    for leftover in folder.glob(f"{prefix}.*{PARTIAL_SUFFIX}"):
        if not psutil.pid_exists(int(leftover.name.split(".")[2])):
            leftover.unlink(missing_ok=True)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` if, and only if, the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix = "." + hash_json([platform.node(), path.name])[:8]
    _remove_leftovers(path.parent, prefix)
    scratch = path.with_name(f"{prefix}.{os.getpid()}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def reading_zip(path: Path, cause: str) -> Iterator[None]:
    """For Shingen's own zip files, in which damage shows as many kinds of error."""
    try:
        yield
    except (*_ZIP_FAULTS, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.EINVAL:  # That is a wild offset.
            raise
        raise InputError(f"{cause}, or the file is damaged ({error})", path) from None


def hash_file(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def hash_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Wait until no other process is changing the folder. A killed process frees it."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield

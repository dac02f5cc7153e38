"""The process that keeps the embedded server running for one command.

It starts the server unless another keeper has, reports the socket's folder, and waits for its
standard input to close. That happens however the command ends, ``kill -9`` included. The last
keeper to leave stops the server. It is run as a script, and uses the standard library alone.

Three locks in the database folder do the book-keeping, since the system frees a dead process's:
``control`` is held while joining or leaving, ``users`` is shared by all keepers, and ``server`` is
inherited by PostgreSQL itself. Process ids would mislead in a folder that was copied.
"""

import contextlib
import fcntl
import json
import os
import pwd
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

MAJOR_VERSION = 18
USER = "shingen"
PORT = 5432  # Only names the socket: nothing listens on the network.

_PID_LINE, _SOCKET_LINE, _STATUS_LINE = 0, 4, 7
# The server needs these, and some ways of copying a project leave empty folders out.
_EMPTY_FOLDERS = """
    pg_commit_ts pg_dynshmem pg_logical pg_logical/mappings pg_logical/snapshots pg_notify
    pg_replslot pg_serial pg_snapshots pg_stat pg_stat_tmp pg_tblspc pg_twophase
    pg_wal/archive_status pg_wal/summaries
"""
_SERVER_SETTINGS = {
    "listen_addresses": "",
    "port": PORT,
    "unix_socket_permissions": "0700",
    "max_connections": 200,
    "shared_buffers": "128MB",
    "max_wal_size": "2GB",
    "wal_level": "minimal",
    "max_wal_senders": 0,
    "wal_init_zero": "off",
    "io_method": "sync",
    "max_parallel_workers_per_gather": 0,
    "log_checkpoints": "off",
}


class ServerError(Exception):
    pass


def _try_lock(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Keeper:
    def __init__(self, folder: Path, programs: Path) -> None:
        self.folder, self.programs, self.data = folder, programs, folder / "data"
        self.log = folder / "server.log"
        self.server: subprocess.Popen[bytes] | None = None
        folder.mkdir(mode=0o700, exist_ok=True)
        folder.chmod(0o700)
        self.users = self._open_lock("users")

    def _open_lock(self, name: str) -> IO[str]:
        return self._open_for_owner(self.folder / f"{name}.lock")

    def _open_for_owner(self, path: Path) -> IO[str]:
        """Root, visiting another user's project, leaves no file that its owner cannot open."""
        file = path.open("a+")
        if os.geteuid() == 0:
            owner = self.folder.stat()
            os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
        return file

    @contextlib.contextmanager
    def _control(self) -> Iterator[None]:
        with self._open_lock("control") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _status(self) -> list[str]:
        with contextlib.suppress(FileNotFoundError):
            lines = os.fsdecode((self.data / "postmaster.pid").read_bytes()).split("\n")
            if len(lines) > _STATUS_LINE:
                return lines
        return [""] * (_STATUS_LINE + 1)

    def _unprivileged(self, data: Path) -> list[str]:
        """The start of a command that runs as the owner of ``data``, who is never root.

        For root's own project that is `nobody`, with the one capability that lets it reach the
        folder. So no user is added and no folder is opened up: all else stays behind ``db/``.
        """
        if os.geteuid() != 0:
            return []
        if not shutil.which("setpriv"):
            raise ServerError("running as root needs the program setpriv, from util-linux")
        owner, nobody = self.folder.stat(), pwd.getpwnam("nobody")
        uid, gid = (owner.st_uid, owner.st_gid) if owner.st_uid else (nobody.pw_uid, nobody.pw_gid)
        if data.stat().st_uid != uid:
            for path in (*data.rglob("*"), data):
                os.chown(path, uid, gid, follow_symlinks=False)
        command = ["setpriv", f"--reuid={uid}", f"--regid={gid}", "--clear-groups"]
        if owner.st_uid:
            return command
        keep = ["--inh-caps=+dac_override", "--ambient-caps=+dac_override"]
        return [*command, *keep, "--securebits=+no_setuid_fixup"]

    def _spawn(self, command: list[str], data: Path, lock: IO[str]) -> "subprocess.Popen[bytes]":
        with self._open_for_owner(self.log) as log:
            log.truncate(0)
            return subprocess.Popen(
                [
                    *self._unprivileged(data),
                    str(self.programs / command[0]),
                    "-D",
                    str(data),
                    *command[1:],
                ],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd="/",
                env={"LC_ALL": "C", "TZ": "UTC", "PATH": os.environ.get("PATH", os.defpath)},
                pass_fds=[lock.fileno()],
            )

    def _failure(self) -> ServerError:
        last_lines = self.log.read_text(errors="replace").strip().splitlines()[-3:]
        return ServerError(f"{' '.join(last_lines)} (see {self.log})")

    def _create(self, lock: IO[str]) -> None:
        partial = self.folder / "data.partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(mode=0o700)
        options = [
            "-U",
            USER,
            "-E",
            "UTF8",
            "--locale=C",
            "--auth-local=trust",
            "--auth-host=reject",
        ]
        if self._spawn(["initdb", *options], partial, lock).wait():
            raise self._failure()
        partial.rename(self.data)

    def _start(self, lock: IO[str]) -> None:
        if not self.data.exists():
            self._create(lock)
        version = (self.data / "PG_VERSION").read_text().strip()
        if version != str(MAJOR_VERSION):
            raise ServerError(f"its files are from PostgreSQL {version}, not {MAJOR_VERSION}")
        self.data.chmod(0o700)
        owner = self.data.stat()
        for folder in (self.data / name for name in _EMPTY_FOLDERS.split()):
            if not folder.exists():
                folder.mkdir(0o700)
                os.chown(folder, owner.st_uid, owner.st_gid)
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        # A socket's path is limited to about 100 bytes, so it cannot lie in the project. The
        # folder is private to this user, and that is what keeps all others out.
        is_plain = re.fullmatch(r"[\w/.-]{1,60}", tempfile.gettempdir(), re.ASCII)
        sockets = tempfile.mkdtemp(prefix="shingen-", dir=None if is_plain else "/tmp")
        if os.geteuid() == 0:
            os.chown(sockets, self.folder.stat().st_uid, -1)
        settings = {**_SERVER_SETTINGS, "unix_socket_directories": sockets}
        options = [f"--{name}={value}" for name, value in settings.items()]
        self.server = self._spawn(["postgres", *options], self.data, lock)
        while self._status()[_STATUS_LINE].strip() != "ready":
            if self.server.poll() is not None:
                shutil.rmtree(sockets, ignore_errors=True)
                raise self._failure()
            time.sleep(0.005)

    def join(self) -> str:
        """Return the folder of the running server's socket."""
        with self._control(), self._open_lock("server") as lock:
            fcntl.flock(self.users, fcntl.LOCK_SH)
            # A server that is neither ready nor gone is recovering or stopping: wait for either.
            while not _try_lock(lock):
                if (status := self._status())[_STATUS_LINE].strip() == "ready":
                    return status[_SOCKET_LINE]
                time.sleep(0.05)
            self._start(lock)
            return self._status()[_SOCKET_LINE]

    def leave(self) -> None:
        with self._control(), self._open_lock("server") as lock, self.users:
            fcntl.flock(self.users, fcntl.LOCK_UN)
            if not _try_lock(self.users):
                return
            status = self._status()
            if not _try_lock(lock) and status[_PID_LINE]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(int(status[_PID_LINE]), signal.SIGINT)
                fcntl.flock(lock, fcntl.LOCK_EX)
            if self.server is not None:
                self.server.wait()
            if Path(status[_SOCKET_LINE]).name.startswith("shingen-"):
                with contextlib.suppress(OSError):
                    Path(status[_SOCKET_LINE]).rmdir()


def _report(**message: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


def main(folder: Path, programs: Path) -> None:
    # A batch system signals all of a job's processes; this one must outlive the command.
    signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        keeper = Keeper(folder, programs)
        _report(sockets=keeper.join())
    except (ServerError, OSError) as error:
        _report(error=str(error))
        return
    sys.stdin.buffer.read(1)
    try:
        keeper.leave()
    except OSError:  # The project was deleted or moved while it was open.
        if keeper.server is not None:
            keeper.server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

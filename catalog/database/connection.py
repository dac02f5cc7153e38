"""Connections, transactions and locks, with the server's failures as clear errors."""

import logging
import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg2
import psycopg2.errors
import psycopg2.extensions

from shingen_base.errors import ShingenError

log = logging.getLogger("shingen")

Cursor = psycopg2.extensions.cursor

_MOST_TRANSACTIONS = 16
_LOCK_SPACE = 0x5348494E
_SESSION_SETTINGS = """
    SET timezone = 'UTC'; SET datestyle = 'ISO'; SET extra_float_digits = 3; SET jit = off;
    SET work_mem = '128MB'; SET random_page_cost = 1.1; SET client_min_messages = warning
"""
_ENVIRONMENT_FAULTS = (
    psycopg2.OperationalError,
    psycopg2.InterfaceError,
    psycopg2.errors.InsufficientPrivilege,
    psycopg2.errors.ReadOnlySqlTransaction,
)


def _first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or ["no reason given"])[0]


def lock_key(name: str) -> tuple[int, int]:
    """The two numbers that stand for a name in PostgreSQL's advisory locks."""
    return _LOCK_SPACE, zlib.crc32(name.encode()) >> 1


def one(cursor: Cursor, query: Any, parameters: Any = None) -> Any:
    """The single value that a query gives, or ``None`` if it gives no row."""
    cursor.execute(query, parameters)
    row = cursor.fetchone()
    return None if row is None else row[0]


def lock_until_commit(cursor: Cursor, name: str) -> None:
    """Wait for a lock, which the end of the transaction frees."""
    cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", lock_key(name))


class Database:
    """A pool of connections to one server, for use from any thread."""

    def __init__(self, url: str) -> None:
        try:
            self._parameters = psycopg2.extensions.parse_dsn(url)
        except psycopg2.ProgrammingError:
            # The driver's message would repeat the address, password and all.
            raise ShingenError(
                "the database address is malformed; write it as postgresql://user@host:port/name"
            ) from None
        if "PGCONNECT_TIMEOUT" not in os.environ:
            self._parameters.setdefault("connect_timeout", "10")
        self._parameters |= {"client_encoding": "UTF8", "fallback_application_name": "shingen"}
        self._idle: list[Any] = []
        self._slots = threading.Semaphore(_MOST_TRANSACTIONS)

    def client_address(self) -> tuple[str, dict[str, str]]:
        """An argument and an environment for psql. The password is kept out of the argument."""
        public = {key: value for key, value in self._parameters.items() if key != "password"}
        secret = (
            {"PGPASSWORD": self._parameters["password"]} if "password" in self._parameters else {}
        )
        return psycopg2.extensions.make_dsn(**public), {**os.environ, **secret}

    def _connect(self) -> Any:
        try:
            connection = psycopg2.connect(**self._parameters)
        except psycopg2.Error as error:
            raise ShingenError(
                f"cannot reach the database: {_first_line(error)}. Check that the server is "
                "running, and its address in SHINGEN_DB or shingen.toml."
            ) from None
        with connection, connection.cursor() as cursor:
            cursor.execute(_SESSION_SETTINGS)
        return connection

    @contextmanager
    def session(self) -> Iterator[Any]:
        """A connection. After a failure it is closed, which frees whatever it held."""
        connection = None
        try:
            with suppress(IndexError):
                connection = self._idle.pop()
            connection = connection or self._connect()
            yield connection
            self._idle.append(connection)
            connection = None
        except psycopg2.Error as error:
            # A server that stops at once gives the driver's barest error, with no code.
            is_cut_off = type(error) is psycopg2.DatabaseError and error.pgcode is None
            if (
                is_cut_off
                or isinstance(error, _ENVIRONMENT_FAULTS)
                or (connection and connection.closed)
            ):
                self.close()
                raise ShingenError(
                    f"the database failed: {_first_line(error)}. What was committed is kept; "
                    "run the command again once the cause is put right."
                ) from error
            raise
        finally:
            if connection is not None:
                connection.close()

    @contextmanager
    def transaction(self) -> Iterator[Cursor]:
        """Committed if the block succeeds; otherwise nothing of it remains."""
        with self._slots, self.session() as connection, connection.cursor() as cursor:
            yield cursor
            connection.commit()

    @contextmanager
    def exclusive(self, name: str) -> Iterator[None]:
        """Wait for, and hold, a lock that other commands respect."""
        with self.session() as connection, connection.cursor() as cursor:
            if not one(cursor, "SELECT pg_try_advisory_lock(%s, %s)", lock_key(name)):
                log.warning("waiting for another command to finish with %s", name)
                cursor.execute("SELECT pg_advisory_lock(%s, %s)", lock_key(name))
            connection.commit()
            yield
            cursor.execute("SELECT pg_advisory_unlock(%s, %s)", lock_key(name))
            connection.commit()

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()

"""A tag's schema as one zip file: a manifest, a CSV file for each table, and the model."""

import hashlib
import io
import json
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import psycopg2
from psycopg2 import sql

from catalog.database.connection import Cursor, one
from catalog.database.results import TagStore
from catalog.database.schemas import format_version, migrate
from shingen_base.errors import InputError, ShingenError
from shingen_base.files import atomic_path, reading_zip
from shingen_base.text.lines import require_sound_packing
from shingen_base.version import VERSION

FORMAT_VERSION = 1
MODEL_MEMBER = "model.nc"

_MANIFEST = "manifest.json"
_LONGEST_MANIFEST_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 20


def _tables(cursor: Cursor, schema: str) -> list[str]:
    query = (
        "SELECT tablename FROM pg_tables WHERE schemaname = %s AND tablename <> 'format_version'"
    )
    cursor.execute(query + " ORDER BY 1", [schema])
    return [name for (name,) in cursor.fetchall()]


def _digest(archive: zipfile.ZipFile, member: str) -> str:
    stream: Any  # The stubs give a member no readinto, though it has one.
    with archive.open(member) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_archive(results: TagStore, path: Path, model_path: Path | None) -> None:
    """Every member is read back from the disk for its checksum, before the file appears."""
    with (
        atomic_path(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        results.database.transaction() as cursor,
    ):
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        rows = {}
        for table in _tables(cursor, results.schema):
            statement = sql.SQL("COPY {} TO STDOUT (FORMAT csv, HEADER)").format(
                sql.Identifier(results.schema, table)
            )
            with (
                archive.open(f"{table}.csv", "w", force_zip64=True) as member,
                io.BufferedWriter(member, _BLOCK_BYTES) as buffer,
            ):
                cursor.copy_expert(statement, buffer)
            rows[table] = cursor.rowcount
        if model_path is not None:
            archive.write(model_path, MODEL_MEMBER)
        manifest = {
            "shingen_archive_version": FORMAT_VERSION,
            "shingen_version": VERSION,
            "tag": results.tag,
            "schema_version": format_version(cursor, results.schema),
            "rows": rows,
            "sha256": {member: _digest(archive, member) for member in archive.namelist()},
        }
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))


class Archive:
    """An archive whose checksums have been verified."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self.path = archive, path
        require_sound_packing(path, sum(member.file_size for member in archive.infolist()))
        with archive.open(_MANIFEST) as stream:
            self._manifest: dict[str, Any] = json.loads(stream.read(_LONGEST_MANIFEST_BYTES))
        if self._manifest["shingen_archive_version"] > FORMAT_VERSION:
            raise InputError("a newer Shingen wrote this archive; upgrade to restore it", path)
        self.tag = str(self._manifest["tag"])
        for member in set(archive.namelist()) - {_MANIFEST} | set(self._manifest["sha256"]):
            if _digest(archive, member) != self._manifest["sha256"][member]:
                raise InputError(f"the archive is damaged: {member} fails its checksum", path)

    @property
    def has_model(self) -> bool:
        return MODEL_MEMBER in self._manifest["sha256"]

    def extract_model(self, target: Path) -> None:
        with (
            atomic_path(target) as scratch,
            self._archive.open(MODEL_MEMBER) as member,
            scratch.open("wb") as file,
        ):
            shutil.copyfileobj(member, file)

    def _copy(self, cursor: Cursor, schema: str, table: str, member: IO[bytes]) -> None:
        headings = member.readline(_BLOCK_BYTES).decode().strip().replace('"', "").split(",")
        columns = sql.SQL(", ").join(map(sql.Identifier, headings))
        statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(
            sql.Identifier(schema, table), columns
        )
        try:
            cursor.copy_expert(statement, member, _BLOCK_BYTES)
        except (psycopg2.DataError, psycopg2.IntegrityError, psycopg2.ProgrammingError) as error:
            raise InputError(
                f"{table}.csv cannot be loaded: {error.diag.message_primary}", self.path
            ) from None
        if cursor.rowcount != self._manifest["rows"][table]:
            raise InputError(
                f"the archive is damaged: {table}.csv has other rows than listed", self.path
            )

    def load(self, cursor: Cursor, schema: str) -> None:
        """Make the schema as the archive's release had it, fill it, and bring it up to date."""
        if one(cursor, "SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]):
            raise ShingenError(
                f"{schema} already holds results. Restore with --as NEW_TAG, or drop it first."
            )
        migrate(cursor, schema, int(self._manifest["schema_version"]))
        for table in _tables(cursor, schema):
            with self._archive.open(f"{table}.csv") as member:
                self._copy(cursor, schema, table, member)
            cursor.execute(sql.SQL("ANALYZE {}").format(sql.Identifier(schema, table)))
        migrate(cursor, schema)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    with reading_zip(path, "this is not a Shingen archive"), zipfile.ZipFile(path) as archive:
        yield Archive(archive, path)

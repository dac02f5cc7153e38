"""Creating schemas, and bringing older ones up to date.

The files ``migrations/<kind>/0001.sql`` and so on take a schema from each format version to the
next. A released one is never edited.
"""

from pathlib import Path

from psycopg2 import sql

from catalog.database.connection import Cursor, lock_until_commit, one
from shingen_base.errors import ShingenError

OBSERVATIONS = "observations"

_MIGRATIONS = Path(__file__).with_name("migrations")


def format_version(cursor: Cursor, schema: str) -> int:
    """0 if Shingen has no such schema."""
    exists = "SELECT 1 FROM pg_tables WHERE schemaname = %s AND tablename = 'format_version'"
    if not one(cursor, exists, [schema]):
        return 0
    table = sql.Identifier(schema, "format_version")
    return int(one(cursor, sql.SQL("SELECT version FROM {}").format(table)))


def migrate(cursor: Cursor, schema: str, target: int | None = None) -> None:
    """Create or upgrade a schema, by default to the latest version, in the caller's transaction."""
    steps = sorted((_MIGRATIONS / (schema if schema == OBSERVATIONS else "tag")).glob("*.sql"))
    target = len(steps) if target is None else target
    if format_version(cursor, schema) == target:
        return
    lock_until_commit(cursor, "migrations")
    version, name = format_version(cursor, schema), sql.Identifier(schema)
    if max(version, target) > len(steps):
        raise ShingenError(
            f"the schema {schema} has format version {max(version, target)}, and this "
            f"Shingen knows {len(steps)}. Upgrade Shingen to open it."
        )
    cursor.execute(sql.SQL("SET LOCAL search_path = {}").format(name))
    if version == 0:
        if one(cursor, "SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]):
            raise ShingenError(
                f"the database already has a schema {schema} that Shingen did not make. Give each "
                "project a database of its own."
            )
        cursor.execute(sql.SQL("CREATE SCHEMA {}").format(name))
        cursor.execute("CREATE TABLE format_version AS SELECT 0 AS version")
    for step in steps[version:target]:
        cursor.execute(step.read_text())
    cursor.execute("UPDATE format_version SET version = %s; RESET search_path", [target])

"""A tag's schema, ``cat_<tag>``."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
from psycopg2 import sql

from catalog.database.connection import Cursor, Database, one
from catalog.database.copying import column_list, copy_in, copy_out
from catalog.database.observations import read_for_events
from catalog.database.pending import Batch, count_pending, pending_batches, snapshot
from catalog.database.schemas import OBSERVATIONS, format_version, migrate
from catalog.tables import ARRIVALS, EVENTS, ORIGINS, REJECTED, STATION_TERMS, Catalog, conform
from catalog.tags import Provenance, checked_tag, mixing_error
from shingen_base.errors import ShingenError

RESULT_TABLES = {"origins": ORIGINS, "arrivals": ARRIVALS, "rejected": REJECTED}

_PREFIX = "cat_"
_READ_BATCH_EVENTS = 5000
# This waits for any other writer of the same events, and tells whether they have older results.
_CLAIM = """
    WITH claimed AS (
        INSERT INTO {revisions} SELECT * FROM unnest(%s::text[], %s::bigint[])
        ON CONFLICT (event_id) DO UPDATE SET revision = excluded.revision RETURNING xmax <> 0 AS had
    ) SELECT bool_or(had) FROM claimed
"""


def list_tags(cursor: Cursor) -> list[str]:
    cursor.execute(
        "SELECT schemaname FROM pg_tables WHERE tablename = 'format_version' "
        "AND starts_with(schemaname, %s) ORDER BY 1",
        [_PREFIX],
    )
    return [schema.removeprefix(_PREFIX) for (schema,) in cursor.fetchall()]


def _stream(database: Database, query: sql.Composable, size: int) -> Iterator[list[Any]]:
    with snapshot(database, query) as cursor:
        while rows := cursor.fetchmany(size):
            yield rows


def stream_input(database: Database) -> Iterator[Catalog]:
    """The imported hypocentres, in time order."""
    table = sql.Identifier(OBSERVATIONS, "events")
    query = sql.SQL("SELECT event_id FROM {} ORDER BY time, event_id").format(table)
    yield Catalog()
    for rows in _stream(database, query, _READ_BATCH_EVENTS):
        with database.transaction() as cursor:
            events = read_for_events(cursor, table, EVENTS, [row[0] for row in rows], "time")
        yield Catalog(origins=conform(events, ORIGINS))


class TagStore:
    def __init__(self, database: Database, tag: str) -> None:
        self.database, self.tag = database, checked_tag(tag)
        self.schema = _PREFIX + tag
        self._created = None

    def _table(self, name: str) -> sql.Identifier:
        return sql.Identifier(self.schema, name)

    def _sql(self, query: str) -> sql.Composable:
        names = (*RESULT_TABLES, "provenance", "revisions")
        return sql.SQL(query).format(**{name: self._table(name) for name in names})

    def locked(self) -> Any:
        """A context in which no other command changes this tag."""
        return self.database.exclusive(f"the tag {self.tag}")

    def provenance(self) -> Provenance | None:
        """``None`` if the tag has no schema."""
        with self.database.transaction() as cursor:
            if format_version(cursor, self.schema) == 0:
                return None
            migrate(cursor, self.schema)
            return self.read_provenance(cursor)

    def read_provenance(self, cursor: Cursor) -> Provenance:
        cursor.execute(
            self._sql("SELECT model_tag, model_hash, settings, program_version FROM {provenance}")
        )
        return Provenance(*cursor.fetchall()[0])

    def set_model_tag(self, cursor: Cursor, model_tag: str) -> None:
        cursor.execute(self._sql("UPDATE {provenance} SET model_tag = %s"), [model_tag])

    def required_provenance(self) -> Provenance:
        if (stored := self.provenance()) is None:
            with self.database.transaction() as cursor:
                others = ", ".join(list_tags(cursor)) or "none"
            raise ShingenError(
                f"the tag {self.tag} has no results; run `shingen relocate {self.tag}` first. "
                f"Tags with results: {others}."
            )
        return stored

    def refuse_mixing(self, provenance: Provenance) -> None:
        """Raise if the tag has results that were made in another way."""
        stored = self.provenance()
        if stored is not None and (differences := list(stored.differences(provenance))):
            raise mixing_error(self.tag, differences)

    def create(self, provenance: Provenance, station_terms: pd.DataFrame) -> None:
        """Make the schema, with its terms, unless it is there. ``save`` needs this first."""
        values = asdict(provenance) | {"settings": json.dumps(provenance.settings)}
        statement = """
            INSERT INTO {provenance}
            VALUES (%(model_tag)s, %(model_hash)s, %(settings)s, %(program_version)s)
        """
        with self.database.transaction() as cursor:
            if format_version(cursor, self.schema) == 0:
                migrate(cursor, self.schema)
                cursor.execute(self._sql(statement), values)
                copy_in(cursor, self._table("station_terms"), station_terms, STATION_TERMS)
            self.set_model_tag(cursor, provenance.model_tag)
            self._created = one(cursor, self._sql("SELECT created FROM {provenance}"))

    def read_station_terms(self) -> pd.DataFrame:
        order = "kind, radius_km, station, network, start, phase, depth_km, latitude, longitude"
        query = sql.SQL(f"SELECT {{}} FROM {{}} ORDER BY {order}")
        with self.database.transaction() as cursor:
            return copy_out(
                cursor,
                query.format(column_list(STATION_TERMS), self._table("station_terms")),
                None,
                STATION_TERMS,
            )

    def _done(self) -> sql.Identifier | None:
        return self._table("revisions") if self.provenance() else None

    def count_pending(self) -> int:
        done = self._done()
        with self.database.transaction() as cursor:
            return count_pending(cursor, done)

    def pending(self, size: int, stations: Sequence[str] = (), lanes: int = 1) -> Any:
        """A context that gives ``pending_batches``."""
        return pending_batches(self.database, self._done(), size, stations, lanes)

    def current_origin_ids(self, wanted: Sequence[str] | None) -> list[str]:
        """The ids of located events, all of which must be up to date."""
        query = """
            SELECT event_id, done.revision = now.revision FROM {origins}
            JOIN {revisions} done USING (event_id)
            LEFT JOIN observations.revisions now USING (event_id)
            WHERE %(ids)s::text[] IS NULL OR event_id = ANY(%(ids)s) ORDER BY time, event_id
        """
        with self.database.transaction() as cursor:
            cursor.execute(self._sql(query), {"ids": wanted and list(wanted)})
            is_current = dict(cursor.fetchall())
        if unknown := [event_id for event_id in wanted or () if event_id not in is_current]:
            raise ShingenError(f"the tag {self.tag} has no located event {unknown[0]!r}")
        if not all(is_current.values()):
            raise ShingenError(
                f"observations have changed; run `shingen relocate {self.tag}` first"
            )
        return list(is_current)

    def save(self, batch: Batch, results: Catalog) -> None:
        """Replace the batch's results, all together or not at all."""
        ids = [list(batch.event_ids)]
        with self.database.transaction() as cursor:
            # Results can be made again, so a commit need not wait for the disk.
            cursor.execute("SET LOCAL synchronous_commit = off")
            # A run that lost its lock with its connection may still have a batch under way.
            if one(cursor, self._sql("SELECT created FROM {provenance}")) != self._created:
                raise ShingenError(f"the tag {self.tag} was dropped and made anew during this run")
            if one(cursor, self._sql(_CLAIM), [*ids, list(batch.revisions)]):
                for name in RESULT_TABLES:
                    cursor.execute(
                        self._sql(f"DELETE FROM {{{name}}} WHERE event_id = ANY(%s)"), ids
                    )
            for name, schema in RESULT_TABLES.items():
                copy_in(cursor, self._table(name), getattr(results, name), schema)

    def summary(self) -> dict[str, Any]:
        query = """
            SELECT created, located, (SELECT count(*) FROM {rejected}), median_rms_s
            FROM {provenance}, (
                SELECT count(*) AS located,
                    percentile_cont(0.5) WITHIN GROUP (ORDER BY rms_s) AS median_rms_s
                FROM {origins}
            ) AS counted
        """
        with self.database.transaction() as cursor:
            cursor.execute(self._sql(query))
            names = ("created", "located", "rejected", "median_rms_s")
            summary = dict(zip(names, cursor.fetchall()[0], strict=True))
            return summary | {"pending": count_pending(cursor, self._table("revisions"))}

    def stream(self, tables: Sequence[str]) -> Iterator[Catalog]:
        """Some of the result tables, in parts: located events in time order, then rejected ones."""
        query = self._sql("""
            SELECT event_id, time FROM {origins} UNION ALL SELECT event_id, NULL FROM {rejected}
            ORDER BY time, event_id
        """)
        order = {"arrivals": "time, station, phase, network, channel"}
        yield Catalog()
        for rows in _stream(self.database, query, _READ_BATCH_EVENTS):
            ids = [row[0] for row in rows]
            with self.database.transaction() as cursor:
                part = {
                    name: read_for_events(
                        cursor,
                        self._table(name),
                        RESULT_TABLES[name],
                        ids,
                        order.get(name, "event_id"),
                    )
                    for name in tables
                }
            yield Catalog(**part)

    def drop(self) -> None:
        with self.locked(), self.database.transaction() as cursor:
            cursor.execute(
                sql.SQL("DROP SCHEMA IF EXISTS {} CASCADE").format(sql.Identifier(self.schema))
            )

"""Which events a tag still has to locate, in batches."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from psycopg2 import sql

from catalog.database.connection import Cursor, Database, one

# Events are ranked by the place of their first station and cut into lanes, whose batches alternate.
_BY_REGION = """
    SELECT event_id, revision, lane FROM (
        SELECT event_id, revision, lane,
            (row_number() OVER (PARTITION BY lane ORDER BY place, event_id) - 1) / %(size)s AS turn
        FROM (
            SELECT event_id, revision, place,
                ntile(%(lanes)s) OVER (ORDER BY place, event_id) - 1 AS lane
            FROM ({pending}) pending
            LEFT JOIN LATERAL (
                SELECT station FROM observations.picks
                WHERE event_id = pending.event_id ORDER BY time LIMIT 1
            ) first ON true
            LEFT JOIN unnest(%(stations)s::text[]) WITH ORDINALITY AS ranked (code, place)
                ON code COLLATE "C" = first.station
        ) laned
    ) batched ORDER BY turn, lane, event_id
"""


@dataclass(frozen=True)
class Batch:
    """Events to locate, with the revision of the observations that each has now."""

    event_ids: Sequence[str]
    revisions: Sequence[int]
    lane: int = 0


@contextmanager
def snapshot(
    database: Database, query: sql.Composable, parameters: Mapping[str, Any] | None = None
) -> Iterator[Any]:
    """A cursor on a query's rows as they are now. The server holds them, and no lock."""
    with database.session() as connection:
        cursor = connection.cursor("snapshot", withhold=True)
        cursor.execute(query, parameters)
        connection.commit()
        yield cursor
        cursor.close()
        connection.commit()


def count_pending(cursor: Cursor, pending: sql.Composable) -> int:
    """``pending`` is a query for event ids and their revisions."""
    return int(one(cursor, sql.SQL("SELECT count(*) FROM ({}) pending").format(pending)))


@contextmanager
def pending_batches(
    database: Database,
    pending: sql.Composable,
    size: int,
    stations: Sequence[str] = (),
    lanes: int = 1,
) -> Iterator[Iterator[Batch]]:
    """The events that are new or changed at this moment.

    Given station codes in an order that keeps neighbours together, each batch and each lane keeps
    to one area.
    """
    query = sql.SQL(
        _BY_REGION if stations else "SELECT *, 0 FROM ({pending}) pending ORDER BY event_id"
    )
    parameters = {"size": size, "lanes": lanes, "stations": list(stations)}
    with snapshot(database, query.format(pending=pending), parameters) as cursor:

        def batches() -> Iterator[Batch]:
            while rows := cursor.fetchmany(size):
                event_ids, revisions, in_lanes = zip(*rows, strict=True)
                yield Batch(event_ids, revisions, in_lanes[0])

        yield batches()

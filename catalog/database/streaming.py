"""Reading a catalog out of the database, in parts of whole events and in time order."""

from collections.abc import Iterator, Sequence

import pandas as pd
from psycopg2 import sql

from catalog.database.connection import Cursor, Database
from catalog.database.observations import read_for_events
from catalog.database.pending import snapshot
from catalog.database.results import RESULT_TABLES, TagStore
from catalog.database.schemas import OBSERVATIONS
from catalog.tables import EVENTS, ORIGINS, Catalog, conform

_BATCH_EVENTS = 5000
_ORDERS = {
    "arrivals": "time, station, phase, network, channel",
    "rejected": "stage",
    "other_modes": "probability DESC",
    "first_motions": "station, network, channel, azimuth_deg, takeoff_deg, polarity",
}
_EVERY_EVENT = """
    SELECT event_id FROM (
        SELECT event_id, time FROM {origins} UNION ALL SELECT event_id, time FROM {mechanisms}
        UNION ALL SELECT event_id, NULL FROM {rejected}
    ) listed GROUP BY event_id ORDER BY min(time), event_id
"""


def _id_batches(database: Database, query: sql.Composable) -> Iterator[list[str]]:
    with snapshot(database, query) as cursor:
        while rows := cursor.fetchmany(_BATCH_EVENTS):
            yield [row[0] for row in rows]


def stream_input(database: Database) -> Iterator[Catalog]:
    """The imported hypocentres. The first part is empty, and only gives the columns."""
    table = sql.Identifier(OBSERVATIONS, "events")
    query = sql.SQL("SELECT event_id FROM {} ORDER BY time, event_id").format(table)
    yield Catalog()
    for event_ids in _id_batches(database, query):
        with database.transaction() as cursor:
            events = read_for_events(cursor, table, EVENTS, event_ids, "time")
        yield Catalog(origins=conform(events, ORIGINS))


def read_tables(
    cursor: Cursor, results: TagStore, tables: Sequence[str], event_ids: Sequence[str]
) -> Catalog:
    found: dict[str, pd.DataFrame] = {
        name: read_for_events(
            cursor,
            results.table(name),
            RESULT_TABLES[name],
            event_ids,
            _ORDERS.get(name, "event_id"),
        )
        for name in tables
        if name != "picks"
    }
    if "picks" in tables:
        picks = results.read_picks(cursor, event_ids)
        picks["place"] = pd.Index(event_ids).get_indexer(picks["event_id"])
        order = ["place", *_ORDERS["arrivals"].split(", ")]
        found["picks"] = picks.sort_values(order, ignore_index=True).drop(columns="place")
    return Catalog(**found)


def stream_results(results: TagStore, tables: Sequence[str]) -> Iterator[Catalog]:
    """Some of a tag's tables; events with no time come last. The first part is empty."""
    yield Catalog()
    for event_ids in _id_batches(results.database, results.sql(_EVERY_EVENT)):
        with results.database.transaction() as cursor:
            part = read_tables(cursor, results, tables, event_ids)
        yield part

"""Reading the schema ``observations``."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
from psycopg2 import sql

from catalog.database.connection import Cursor, one
from catalog.database.copying import column_list, copy_out
from catalog.database.schemas import OBSERVATIONS
from catalog.tables import EVENTS, PICKS, STATIONS


def read_for_events(
    cursor: Cursor,
    table: sql.Identifier,
    schema: pa.Schema,
    event_ids: Sequence[str],
    order: str = "",
) -> pd.DataFrame:
    """The rows of a table that belong to some events: in their order, if ``order`` adds to it."""
    query = (
        "SELECT {} FROM unnest(%s::text[]) WITH ORDINALITY AS wanted (id, place) "
        f'JOIN {{}} ON event_id = wanted.id COLLATE "C" ORDER BY place, {order}'
        if order
        else "SELECT {} FROM {} WHERE event_id = ANY(%s::text[])"
    )
    return copy_out(
        cursor, sql.SQL(query).format(column_list(schema), table), [list(event_ids)], schema
    )


def read_stations(cursor: Cursor) -> pd.DataFrame:
    query = "SELECT {} FROM observations.stations ORDER BY station, network, start NULLS FIRST"
    return copy_out(cursor, sql.SQL(query).format(column_list(STATIONS)), None, STATIONS)


def read_events(cursor: Cursor, event_ids: Sequence[str]) -> pd.DataFrame:
    return read_for_events(cursor, sql.Identifier(OBSERVATIONS, "events"), EVENTS, event_ids)


def read_picks(cursor: Cursor, event_ids: Sequence[str]) -> pd.DataFrame:
    return read_for_events(cursor, sql.Identifier(OBSERVATIONS, "picks"), PICKS, event_ids)


def count_events(cursor: Cursor) -> int:
    """Events with an imported hypocentre."""
    return int(one(cursor, "SELECT count(*) FROM observations.events"))


def has_event_picks(cursor: Cursor) -> bool:
    return bool(one(cursor, "SELECT 1 FROM observations.picks WHERE event_id > '' LIMIT 1"))


def count_picks_without_event(cursor: Cursor) -> int:
    return int(one(cursor, "SELECT count(*) FROM observations.picks WHERE event_id = ''"))

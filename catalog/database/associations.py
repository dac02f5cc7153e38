"""The events that association found, in a tag's schema."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from psycopg2.sql import SQL

from catalog.database.connection import Cursor, one
from catalog.database.copying import column_list, copy_in, copy_out
from catalog.database.results import RESULT_TABLES, TagStore
from catalog.tables import PICKS
from shingen_base.version import VERSION

Revisions = Mapping[int, Sequence[int]]
"""For each block, the revisions of the block before it, of itself and of the next."""

_STALE = """
    SELECT block, revisions FROM (
        SELECT own.block,
            ARRAY[coalesce(before.revision, 0), own.revision, coalesce(after.revision, 0)] revisions
        FROM observations.block_revisions own
        LEFT JOIN observations.block_revisions before ON before.block = own.block - 1
        LEFT JOIN observations.block_revisions after ON after.block = own.block + 1
    ) now LEFT JOIN {association_blocks} done USING (block, revisions)
    WHERE done.counts IS NULL ORDER BY block
"""
_BY_EVENT = (
    *RESULT_TABLES,
    "revisions",
    "mechanism_revisions",
    "associated_picks",
    "associated_events",
)
PICK_KEY = ["time", "station", "phase", "network", "channel"]


class AssociationStore:
    def __init__(self, results: TagStore) -> None:
        self.results, self.database, self.sql = results, results.database, results.sql

    def _delete(self, cursor: Cursor, event_ids: Sequence[str]) -> None:
        """With all that was made from them."""
        for name in _BY_EVENT if event_ids else ():
            cursor.execute(
                self.sql(f"DELETE FROM {{{name}}} WHERE event_id = ANY(%s)"), [event_ids]
            )

    def start_afresh(self, settings: Mapping[str, Any]) -> None:
        with self.database.transaction() as cursor:
            for name in _BY_EVENT:
                query = (
                    f"DELETE FROM {{{name}}} WHERE event_id IN (SELECT event_id FROM "
                    f"{{associated_events}})"
                )
                cursor.execute(self.sql(query))
            cursor.execute(
                self.sql("DELETE FROM {association_blocks}; DELETE FROM {association_provenance}")
            )
            cursor.execute(
                self.sql("INSERT INTO {association_provenance} VALUES (%s, %s)"),
                [json.dumps(settings), VERSION],
            )

    def stale_blocks(self) -> Revisions:
        with self.database.transaction() as cursor:
            cursor.execute(self.sql(_STALE))
            return dict(cursor.fetchall())

    def read_picks(self, cursor: Cursor, blocks: Sequence[int]) -> pd.DataFrame:
        """Those of these blocks' events."""
        query = SQL("SELECT {} ").format(column_list(PICKS)) + self.sql(
            "FROM {associated_picks} JOIN {associated_events} USING (event_id) "
            "WHERE block = ANY(%s::int8[])"
        )
        return copy_out(cursor, query, [list(blocks)], PICKS)

    def save(
        self,
        blocks: Revisions,
        counts: Mapping[int, Mapping[str, int]],
        events: pd.DataFrame,
        picks: pd.DataFrame,
    ) -> None:
        """Replace these blocks' events. One that is as it was keeps its origin and mechanism.

        ``events`` has the columns event_id, revision and block.
        """
        with self.database.transaction() as cursor:
            self.results.refuse_remade(cursor)
            query = (
                "SELECT event_id, revision, block FROM {associated_events} WHERE block BETWEEN "
                "%s AND %s"
            )
            cursor.execute(self.sql(query), [min(blocks) - 1, max(blocks) + 1])
            stored, found = cursor.fetchall(), set(events.itertuples(index=False, name=None))
            # The next block is out of date too, if any of its picks are among these.
            rivals = self.read_picks(cursor, [max(blocks) + 1]).merge(picks[PICK_KEY])
            gone = [row[0] for row in stored if row[2] in blocks and row not in found]
            self._delete(cursor, [*gone, *rivals["event_id"].unique()])
            new = sorted(found - set(stored))
            cursor.execute(
                self.sql(
                    "INSERT INTO {associated_events} SELECT * FROM unnest(%s::text[], "
                    "%s::int8[], %s::int8[])"
                ),
                [[row[column] for row in new] for column in range(3)],
            )
            is_new = picks["event_id"].isin([row[0] for row in new])
            copy_in(cursor, self.results.table("associated_picks"), picks[is_new], PICKS)
            statement = """
                INSERT INTO {association_blocks} VALUES (%s, %s, %s) ON CONFLICT (block)
                DO UPDATE SET revisions = excluded.revisions, counts = excluded.counts
            """
            rows = [(block, own, json.dumps(counts[block])) for block, own in blocks.items()]
            cursor.executemany(self.sql(statement), rows)

    def totals(self) -> tuple[int, dict[str, int]]:
        """Of the whole tag: its events, and what was counted, the largest count first."""
        query = """
            SELECT key, sum(value::int8)::int8 FROM {association_blocks}, jsonb_each_text(counts)
            GROUP BY 1 ORDER BY 2 DESC, 1
        """
        with self.database.transaction() as cursor:
            events = int(one(cursor, self.sql("SELECT count(*) FROM {associated_events}")))
            cursor.execute(self.sql(query))
            return events, dict(cursor.fetchall())

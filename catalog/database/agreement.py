"""Mistakes that show only beside other files: a time zone, or latitude and longitude swapped."""

from collections.abc import Collection, Iterator

import numpy as np

from catalog.database.connection import Cursor
from shingen_base.arrays import Floats
from shingen_base.geodesy import earth_centred_km

_SAMPLE = 500
_ZONE_STEP_S, _LONGEST_TRAVEL_S = 1800, 300
_NEAR_KM, _FAR_KM = 300, 1000


def _values(cursor: Cursor, query: str) -> Floats:
    cursor.execute(f"{query} LIMIT {_SAMPLE}")
    return np.array(cursor.fetchall(), float)


def _zone(cursor: Cursor, table: str) -> Iterator[str]:
    lag_s = _values(
        cursor,
        f"""
        SELECT extract(epoch FROM first - time)
        FROM (SELECT DISTINCT event_id FROM (SELECT event_id FROM new_{table} LIMIT 20000) head) ids
        JOIN observations.events USING (event_id),
        LATERAL (SELECT min(time) AS first FROM observations.picks WHERE event_id = ids.event_id)
        own
        WHERE first IS NOT NULL
        """,
    )
    if len(lag_s):
        shift_s = _ZONE_STEP_S * round(np.median(lag_s) / _ZONE_STEP_S)
        if (
            0 < abs(shift_s) <= 14 * 3600
            and np.mean(np.abs(lag_s - shift_s) < _LONGEST_TRAVEL_S) > 0.5
        ):
            late = "picks" if shift_s > 0 else "events"
            yield (
                f"the picks lie {abs(shift_s) / 3600:g} h {'after' if shift_s > 0 else 'before'} "
                f"their events' origin times, so one of them is not in UTC. If the {late} are in "
                f"local time, import them with --utc-offset {abs(shift_s) / 3600:g}"
            )


def _nearest_km(points: Floats, others: Floats) -> float:
    one, two = (earth_centred_km(rows[:, 0], rows[:, 1], 0.0) for rows in (points, others))
    return float(np.median(np.linalg.norm(one[:, None] - two, axis=2).min(axis=1)))


def _swap(cursor: Cursor, table: str) -> Iterator[str]:
    other = "events" if table == "stations" else "stations"
    new = _values(cursor, f"SELECT longitude, latitude FROM new_{table}")
    old = _values(cursor, f"SELECT longitude, latitude FROM observations.{other}")
    if (
        len(new)
        and len(old)
        and _nearest_km(new, old) > _FAR_KM
        and _nearest_km(new[:, ::-1], old) < _NEAR_KM
    ):
        yield (
            f"these {table} lie far from the {other}, but among them if latitude and longitude "
            "are swapped. Import whichever file is wrong with --swap-lat-lon"
        )


def disagreements(cursor: Cursor, tables: Collection[str]) -> Iterator[str]:
    """Of these tables of an import, once they are merged and while they are still staged."""
    for table in tables:
        if table in ("events", "picks"):
            yield from _zone(cursor, table)
        if table in ("events", "stations"):
            yield from _swap(cursor, table)

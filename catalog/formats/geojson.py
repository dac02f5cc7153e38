"""GeoJSON points (RFC 7946), whose third coordinate is height in metres."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from catalog.formats.plain import tables_of
from catalog.tables import Catalog


def write(path: Path, parts: Iterable[Catalog], what: str, stations: pd.DataFrame) -> None:
    with path.open("w", encoding="utf-8") as stream:
        stream.write('{"type": "FeatureCollection", "features": [')
        separator = "\n"
        for table in tables_of(parts, what, stations):
            text = table.to_json(
                orient="records", date_format="iso", date_unit="us", double_precision=6
            )
            for row in json.loads(text):
                height_m = row["elevation_m"] if what == "stations" else -1e3 * row["depth_km"]
                position = [row["longitude"], row["latitude"]]
                position += [] if height_m is None else [round(height_m, 2)]
                geometry = {"type": "Point", "coordinates": position}
                feature = {"type": "Feature", "geometry": geometry, "properties": row}
                stream.write(separator + json.dumps(feature, ensure_ascii=False))
                separator = ",\n"
        stream.write("\n]}\n")

"""Parquet, which keeps any table with its types."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa

from catalog.formats.plain import tables_of
from catalog.tables import Catalog


def write(path: Path, parts: Iterable[Catalog], what: str, stations: pd.DataFrame) -> None:
    from pyarrow.parquet import ParquetWriter

    tables = (
        pa.Table.from_pandas(t, preserve_index=False) for t in tables_of(parts, what, stations)
    )
    first = next(tables)
    # Without pandas' notes, a whole-number column may have gaps in some parts only.
    schema = first.schema.remove_metadata()
    with ParquetWriter(path, schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(schema))

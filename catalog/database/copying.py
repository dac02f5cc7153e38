"""Moving whole tables in and out with COPY."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from psycopg2 import sql

from catalog.database.connection import Cursor
from catalog.tables import to_arrow

_BINARY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_BINARY_TRAILER = b"\xff\xff"
_NULL_FIELD = pa.scalar(b"\xff\xff\xff\xff", pa.large_binary())
_POSTGRES_EPOCH_US = 946_684_800_000_000
_SEND_BYTES = 1 << 18


def column_list(schema: pa.Schema) -> sql.Composable:
    return sql.SQL(", ").join(sql.Identifier(name) for name in schema.names)


def _as_binary(records: np.ndarray) -> pa.Array:
    ends = np.arange(len(records) + 1, dtype=np.int64) * records.itemsize
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(records.view(np.uint8))]
    return pa.Array.from_buffers(pa.large_binary(), len(records), buffers)


def _encode_column(values: pa.Array) -> list[pa.Array]:
    """Pieces that, joined row by row, give each field: its length, then its big-endian bytes."""
    if pa.types.is_large_string(values.type):
        lengths = pc.binary_length(values).to_numpy().astype(">i4")
        return [_as_binary(lengths), values.cast(pa.large_binary())]
    is_time = pa.types.is_timestamp(values.type)
    numbers = pc.subtract(values.cast(pa.int64()), _POSTGRES_EPOCH_US) if is_time else values
    present = numbers.fill_null(0).to_numpy()
    records = np.empty(len(values), [("length", ">i4"), ("value", present.dtype.newbyteorder(">"))])
    records["length"], records["value"] = present.itemsize, present
    fields = _as_binary(records)
    return [pc.if_else(values.is_valid(), fields, _NULL_FIELD) if values.null_count else fields]


def copy_in(cursor: Cursor, table: sql.Composable, rows: pd.DataFrame, schema: pa.Schema) -> None:
    """Append rows in the binary format, which costs the server far less than text."""
    if rows.empty:
        return
    pieces = [pa.scalar(len(schema).to_bytes(2, "big"), pa.large_binary())]
    for values in to_arrow(rows, schema).columns:
        pieces += _encode_column(values.combine_chunks())
    encoded = pc.binary_join_element_wise(*pieces, pa.scalar(b"", pa.large_binary()))
    body = encoded.buffers()[2][: pc.sum(pc.binary_length(encoded)).as_py()]
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        table, column_list(schema)
    )
    payload = b"".join((_BINARY_HEADER, body, _BINARY_TRAILER))
    cursor.copy_expert(statement, io.BytesIO(payload), _SEND_BYTES)


def copy_out(
    cursor: Cursor, query: sql.Composable, parameters: Any, schema: pa.Schema
) -> pd.DataFrame:
    """The rows of a query whose columns are the schema's."""
    text = io.BytesIO()
    cursor.copy_expert(
        b"COPY (%b) TO STDOUT (FORMAT csv)" % cursor.mogrify(query, parameters), text
    )
    if text.tell() == 0:
        return schema.empty_table().to_pandas()
    return pyarrow.csv.read_csv(
        pa.py_buffer(text.getbuffer()),
        pyarrow.csv.ReadOptions(column_names=schema.names, use_threads=False, block_size=1 << 24),
        convert_options=pyarrow.csv.ConvertOptions(column_types=schema, null_values=[""]),
    ).to_pandas(use_threads=False)

"""The rows of a Parquet file. A row's number stands where other files have a line."""

import base64
from collections.abc import Collection
from datetime import date, time, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from ingest.decoding.errors import printable
from ingest.decoding.values import plain_value
from ingest.mapping.model import MappedTable
from ingest.mapping.tables import ROW_DEPTH, Rows, require_columns, spelled
from ingest.text.errors import UnreadableError
from ingest.text.utf8 import Chunks


def parquet_rows(chunks: Chunks, table: MappedTable, properties: Collection[str]) -> Rows:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise UnreadableError("reading Parquet needs pyarrow: pip install 'graphwarden[parquet]'") from None
    number = 0
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(b"".join(chunks)))
        names = spelled(file.schema_arrow.names, table, properties)
        require_columns(names, table, None)
        for batch in file.iter_batches():
            columns = [
                # Python has no nanoseconds.
                each.cast(pyarrow.timestamp("us", each.type.tz), safe=False)
                if pyarrow.types.is_timestamp(each.type)
                else each
                for each in batch.columns
            ]
            for values in zip(*(column.to_pylist() for column in columns), strict=True):
                number += 1
                yield number, partial(_row, names, values)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise UnreadableError(f"the Parquet data cannot be read ({printable(str(error), 200)})") from None


def _row(names: list[str], values: tuple[Any, ...]) -> dict[str, Any]:
    return dict(plain_value(_as_json(dict(zip(names, values, strict=True))), ROW_DEPTH))


def _as_json(value: Any) -> Any:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value // timedelta(milliseconds=1)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    return str(value) if isinstance(value, UUID) else value

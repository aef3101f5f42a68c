"""The rows of a Parquet file. A row's number stands where other files have a line."""

import base64
import math
import re
from collections.abc import Collection
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from ingest.decoding.errors import EventError, printable, quoted
from ingest.decoding.values import plain_value
from ingest.mapping.model import MappedTable
from ingest.mapping.tables import ROW_DEPTH, Rows, require_columns, spelled
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.infinities import Infinities
from ingest.text.notes import inform
from ingest.text.utf8 import Chunks

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise UnreadableError("reading Parquet needs pyarrow: pip install 'graphwarden[parquet]'") from None
    return pyarrow


def parquet_rows(
    chunks: Chunks, file: str, table: MappedTable, properties: Collection[str], given: Collection[str]
) -> Rows:
    """`given` names the columns that the file need not have."""
    arrow, number, infinities = import_pyarrow(), 0, Infinities(file)
    try:
        # Spark's 96-bit timestamps wrap round if they are read as nanoseconds, as 9999-12-31 does.
        source = arrow.parquet.ParquetFile(
            arrow.BufferReader(b"".join(chunks)), coerce_int96_timestamp_unit="us"
        )
        schema = source.schema_arrow
        names = spelled(schema.names, table, properties)
        require_columns([*names, *given], table, None)
        used = {
            index: name
            for index, name in enumerate(names)
            if name in table.columns or (table.uses(name) and not _is_row_number(schema.field(index), arrow))
        }
        for name in {*filter(table.uses, names)} - {*used.values()}:
            inform(f"{shown(file)}: the column {quoted(name)} is taken for row numbers, and left out.")
        for batch in source.iter_batches():
            columns = [_values(batch.column(index), name, infinities, arrow) for index, name in used.items()]
            errors = {at: each for column in columns for at, each in _errors_in(column)}
            for at, values in enumerate(zip(*columns, strict=True)):
                number += 1
                yield (
                    BadRecord(number, errors[at].cause)
                    if at in errors
                    else (number, dict(zip(used.values(), values, strict=True)))
                )
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise UnreadableError(f"the Parquet data cannot be read ({printable(str(error), 200)})") from None
    infinities.tell()


def _is_row_number(field: Any, arrow: Any) -> bool:
    """pandas saves the row numbers of a filtered frame, which change from one export to the next."""
    return bool(_PANDAS_INDEX.fullmatch(field.name) and arrow.types.is_integer(field.type))


def _errors_in(values: list[Any]) -> list[tuple[int, EventError]]:
    if EventError not in map(type, values):
        return []
    return [(at, value) for at, value in enumerate(values) if isinstance(value, EventError)]


def _values(column: Any, name: str, infinities: Infinities, arrow: Any) -> list[Any]:
    """As JSON's values. One that cannot be is an `EventError`."""
    is_a, type_ = arrow.types, column.type
    if (
        is_a.is_integer(type_)
        or is_a.is_boolean(type_)
        or is_a.is_string(type_)
        or is_a.is_large_string(type_)
    ):
        return list(column.to_pylist())
    for target in (_portable(type_, arrow.string(), arrow), _portable(type_, arrow.float64(), arrow)):
        if target != column.type:
            column = column.cast(target, safe=False)
    values: list[Any] = []
    for value in column.to_pylist():
        try:
            values.append(plain_value(_as_json(value, type_, name, infinities, is_a), ROW_DEPTH + 1))
        except EventError as error:
            values.append(error)
    return values


def _portable(type_: Any, for_single: Any, arrow: Any) -> Any:
    """The type without nanoseconds, which Python lacks, and with another in place of 32-bit floats.

    By way of its shortest text, a 32-bit 0.3 becomes 0.3, and not 0.30000001192092896.
    """
    is_a = arrow.types

    def field(each: Any) -> Any:
        return each.with_type(_portable(each.type, for_single, arrow))

    if is_a.is_dictionary(type_):
        return _portable(type_.value_type, for_single, arrow)
    if is_a.is_float32(type_):
        return for_single
    if getattr(type_, "unit", None) == "ns":
        if is_a.is_timestamp(type_):
            return arrow.timestamp("us", type_.tz)
        return arrow.duration("us") if is_a.is_duration(type_) else arrow.time64("us")
    if is_a.is_map(type_):
        return arrow.map_(field(type_.key_field), field(type_.item_field))
    if is_a.is_struct(type_):
        return arrow.struct([*map(field, type_)])
    return arrow.large_list(field(type_.value_field)) if _is_list(type_, is_a) else type_


def _is_list(type_: Any, is_a: Any) -> bool:
    return bool(is_a.is_list(type_) or is_a.is_large_list(type_) or is_a.is_fixed_size_list(type_))


def _as_json(value: Any, type_: Any, name: str, infinities: Infinities, is_a: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        infinities.add(name)
    if value is None or isinstance(value, str | int | float | Decimal):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value // timedelta(milliseconds=1)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, dict):
        return {
            key: _as_json(item, type_.field(key).type, name, infinities, is_a) for key, item in value.items()
        }
    if is_a.is_map(type_):
        return {
            str(_as_json(key, type_.key_type, name, infinities, is_a)): _as_json(
                item, type_.item_type, name, infinities, is_a
            )
            for key, item in value
        }
    if _is_list(type_, is_a):
        return [_as_json(item, type_.value_type, name, infinities, is_a) for item in value]
    return str(value) if isinstance(value, UUID) else value

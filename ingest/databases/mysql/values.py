"""MySQL's types, as Debezium sends them with the settings that `init` writes."""

from functools import partial

import numpy as np

from ingest.cdc.wire.logical import spaced_json
from ingest.databases import values
from ingest.databases.catalog import Column
from ingest.databases.session import Convert

INTEGERS = ("tinyint", "smallint", "mediumint", "int", "bigint")
TEXTS = ("char", "varchar", "tinytext", "text", "mediumtext", "longtext")
BINARIES = ("binary", "varbinary", "tinyblob", "blob", "mediumblob", "longblob")

_READERS: dict[str, Convert | None] = {
    **dict.fromkeys((*INTEGERS, "year"), int),
    **dict.fromkeys((*TEXTS, "enum", "set", "uuid"), None),
    **dict.fromkeys(BINARIES, values.binary),
    "decimal": values.decimal,
    "double": values.finite,
    "date": values.day,
    "time": values.clock,
    "datetime": values.timestamp,
    "json": spaced_json,
    "point": values.point,
}


def is_streamed(type_: str) -> bool:
    return type_ in _READERS or type_ in ("float", "bit", "timestamp")


def selected(name: str, column: Column) -> tuple[str, Convert | None]:
    if column.type == "float":  # The server would print only six digits of it.
        return f"{name} + 0e0", lambda text: float(str(np.float32(text)))
    if column.type == "bit":
        return name, any if column.digits == 1 else lambda data: values.binary(data[::-1])
    if column.type == "timestamp":
        return name, partial(values.instant, column.digits or 0)
    return name, _READERS.get(column.type, _unknown)


def _unknown(value: str | bytes) -> str:
    return values.binary(value) if isinstance(value, bytes) else value

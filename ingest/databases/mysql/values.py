"""MySQL's types, as Debezium sends them with the settings that `init` writes."""

from ingest.cdc.wire.logical import six_digits, spaced_json, without_last_zeros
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
    "float": six_digits,
    "timestamp": lambda text: (instant := values.instant(text)) and without_last_zeros(instant),
    "double": values.finite,
    "date": values.day,
    "time": values.clock,
    "datetime": values.timestamp,
    "json": spaced_json,
    "point": values.point,
}


def is_streamed(type_: str) -> bool:
    return type_ in _READERS or type_ == "bit"


def selected(name: str, column: Column) -> tuple[str, Convert | None]:
    if column.type == "bit":
        return name, any if column.digits == 1 else lambda data: values.binary(data[::-1])
    return name, _READERS.get(column.type, _unknown)


def _unknown(value: str | bytes) -> str:
    return values.binary(value) if isinstance(value, bytes) else value

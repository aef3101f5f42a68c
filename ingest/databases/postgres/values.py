"""PostgreSQL's types, as Debezium sends them in its default modes."""

import json
import math
from functools import partial
from typing import Any

from ingest.databases import values
from ingest.databases.catalog import Column
from ingest.databases.session import Convert

_DAY_US = 86_400_000_000
_RANGES = ("int4range", "int8range", "numrange", "daterange", "tsrange", "tstzrange")
_TEXTS = (
    "text",
    "varchar",
    "bpchar",
    "char",
    "name",
    "citext",
    "ltree",
    "enum",
    "uuid",
    "json",
    "jsonb",
    "xml",
)


def _interval(parts: list[Any]) -> int:
    """Debezium takes a month for a twelfth of 365.25 days."""
    months, days, microseconds = parts
    return int(((months * 365.25 / 12 + days) * _DAY_US + microseconds) // 1000)


def _zoned_time(text: str) -> str:
    return f"{text.removesuffix('+00')}Z"


def _bits(text: str) -> str:
    """The lowest byte comes first, and bytes above the highest bit that is set are left out."""
    number = int(text or "0", 2)
    return values.binary(number.to_bytes(math.ceil(number.bit_length() / 8), "little"))


def _point(text: str) -> dict[str, Any]:
    return dict(zip("xy", map(values.finite, text.strip("()").split(",")), strict=True))


def _hstore(text: str) -> str:
    return json.dumps(json.loads(text), separators=(",", ":"), ensure_ascii=False)


# By type: the expression that is selected, and its converter.
_READERS: dict[str, tuple[str, Convert | None]] = {
    **dict.fromkeys(("bool", "int2", "int4", "int8", "oid"), ("{0}", None)),
    **dict.fromkeys((*_TEXTS, *_RANGES, "cidr", "macaddr", "macaddr8"), ("{0}::text", None)),
    # A cast to text would drop the padding of one, and add a netmask to the other.
    **dict.fromkeys(("bpchar", "inet"), ("CASE WHEN {0} IS NOT NULL THEN format('%s', {0}) END", None)),
    **dict.fromkeys(("float4", "float8"), ("{0}::text", values.finite)),
    **dict.fromkeys(("bit", "varbit"), ("{0}::text", _bits)),
    "numeric": ("{0}::text", values.decimal),
    "money": ("{0}::numeric::text", values.decimal),
    "date": ("{0}::text", values.day),
    "time": ("{0}::text", values.clock),
    "timetz": ("({0} AT TIME ZONE 'UTC')::text", _zoned_time),
    "timestamp": ("{0}::text", values.timestamp),
    "timestamptz": ("{0}::text", values.instant),
    "bytea": ("{0}", values.binary),
    "point": ("{0}::text", _point),
    "hstore": ("{0}::json::text", _hstore),
    "interval": (
        "CASE WHEN isfinite({0}) THEN ARRAY[extract(year FROM {0}) * 12 + extract(month FROM {0}), "
        "extract(day FROM {0}), extract(hour FROM {0}) * 3600000000 + extract(minute FROM {0}) * 60000000 "
        "+ extract(microseconds FROM {0})]::bigint[] END",
        _interval,
    ),
}
_NOT_IN_ARRAYS = ("bit", "varbit", "money", "point", "hstore", "interval", "xml")


def is_streamed(type_: str, *, is_array: bool) -> bool:
    return type_ in _READERS and not (is_array and type_ in _NOT_IN_ARRAYS)


def selected(name: str, column: Column) -> tuple[str, Convert | None]:
    """A type that the stream lacks is read as text."""
    if not is_streamed(column.type, is_array=column.is_array):
        return f"{name}::text", None
    expression, convert = _READERS[column.type]
    if column.type in ("bit", "varbit") and column.digits == 1:
        return f"{name}::text = '1'", None
    if column.type == "timestamptz" and column.digits is not None:
        convert = partial(values.instant, digits=column.digits)
    if not column.is_array:
        return expression.format(name), convert
    items = f"ARRAY(SELECT {expression.format('u.item')} FROM unnest({name}) AS u(item))"
    return f"CASE WHEN {name} IS NOT NULL THEN {items} END", convert and partial(_items, convert)


def _items(convert: Convert, items: list[Any]) -> list[Any]:
    return [None if item is None else convert(item) for item in items]

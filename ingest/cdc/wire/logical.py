"""Values by their Connect schema. They become what the same column is in a Parquet file."""

import base64
import json
import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from ingest.decoding.errors import EventError, described, quoted
from ingest.decoding.values import plain_value

Schema = Mapping[str, Any]
Convert = Callable[[Any], Any]

_EPOCH = datetime(1970, 1, 1)
_EPOCH_DAY = _EPOCH.toordinal()
_DAY_US = 86_400_000_000
_EXACT_POWERS = 22  # Beyond it a scale is unusual enough for the slow way.


def column_converters(row: Schema, source: str = "") -> dict[str, Convert]:
    """For those fields of a struct whose JSON is not yet their value. `source` names that block's schema."""
    own = _BY_SOURCE.get(source, {})
    found = {
        field["field"]: own.get(field.get("name") or str(field["type"])) or _converter(field)
        for field in row.get("fields") or ()
    }
    return {name: convert for name, convert in found.items() if convert is not None}


def convert_columns(converters: Mapping[str, Convert], row: dict[str, Any]) -> dict[str, Any]:
    """In place. Raises `EventError`."""
    for name, convert in converters.items():
        if (value := row.get(name)) is not None:
            try:
                row[name] = convert(value)
            except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
                cause = f"{quoted(name)} is {described(value)}, which does not fit its schema"
                raise EventError(cause) from None
    return row


def _converter(schema: Schema) -> Convert | None:
    name = schema.get("name") or ""
    if name == "org.apache.kafka.connect.data.Decimal":
        return partial(_decimal, int(schema["parameters"]["scale"]))
    if name in _BY_NAME:
        return _BY_NAME[name]
    if schema["type"] in ("float", "double", "float32", "float64"):
        return _finite
    if schema["type"] == "array" and (item := _converter(schema["items"])):
        return lambda values: [None if value is None else item(value) for value in values]
    if schema["type"] == "struct" and (fields := column_converters(schema)):
        return partial(convert_columns, fields)
    return None


def spaced_json(text: str) -> str:
    try:
        return json.dumps(json.loads(text), ensure_ascii=False)
    except (ValueError, RecursionError):
        return text


def six_digits(value: Any) -> float:
    return float(f"{float(value):.6g}")


def without_last_zeros(instant: str) -> str:
    whole, _, fraction = instant.removesuffix("Z").partition(".")
    return f"{whole}.{fraction.rstrip('0')}".removesuffix(".") + "Z" if instant.endswith("Z") else instant


def _finite(value: Any) -> float | None:
    """Connect writes NaN and the infinities as strings."""
    return number if math.isfinite(number := float(value)) else None


def _decimal(scale: int, value: Any) -> Any:
    if type(value) is not str:  # As with `decimal.format=NUMERIC`.
        return value + 0
    unscaled = int.from_bytes(base64.b64decode(value, validate=True), "big", signed=True)
    if 0 <= scale <= _EXACT_POWERS and unscaled.bit_length() < 1000:
        whole, rest = divmod(unscaled, 10**scale)
        return unscaled / 10**scale if rest else whole
    return plain_value(Decimal(f"{unscaled}e{-scale}"), 0)


def _date(days: int) -> str | None:
    """PostgreSQL's infinities, like all else outside the years 1 to 9999, are absent."""
    return date.fromordinal(day).isoformat() if 0 < (day := days + _EPOCH_DAY) <= 3_652_059 else None


def _timestamp(per_second: int, count: int) -> str | None:
    try:
        return (_EPOCH + timedelta(0, 0, count * 1_000_000 // per_second)).isoformat()
    except OverflowError:
        return None


def _time(per_second: int, count: int) -> str:
    """MySQL's TIME may be negative, or longer than a day."""
    days, rest = divmod(abs(count) * 1_000_000 // per_second, _DAY_US)
    clock = (_EPOCH + timedelta(0, 0, rest)).time()
    return f"{'-' if count < 0 else ''}{24 * days + clock.hour:02}{clock.isoformat()[2:]}"


_BY_NAME: dict[str, Convert] = {
    "io.debezium.data.VariableScaleDecimal": lambda value: _decimal(value["scale"], value["value"]),
    "io.debezium.data.geometry.Point": lambda value: {"x": value["x"], "y": value["y"]},
    "io.debezium.time.Date": _date,
    "io.debezium.time.IsoDate": lambda text: text.removesuffix("Z"),
    "io.debezium.time.Time": partial(_time, 10**3),
    "io.debezium.time.MicroTime": partial(_time, 10**6),
    "io.debezium.time.NanoTime": partial(_time, 10**9),
    "io.debezium.time.Timestamp": partial(_timestamp, 10**3),
    "io.debezium.time.MicroTimestamp": partial(_timestamp, 10**6),
    "io.debezium.time.NanoTimestamp": partial(_timestamp, 10**9),
    "io.debezium.time.ZonedTimestamp": lambda text: None if text.endswith("infinity") else text,
    "io.debezium.time.MicroDuration": lambda count: int(count // 10**3),
    "io.debezium.time.NanoDuration": lambda count: int(count // 10**6),
    "org.apache.kafka.connect.data.Date": _date,
    "org.apache.kafka.connect.data.Time": partial(_time, 10**3),
    "org.apache.kafka.connect.data.Timestamp": partial(_timestamp, 10**3),
}
# A snapshot has these as the server prints them. In the binlog they are spelt otherwise, so that a column
# would seem to change with the first update of its row.
_OF_BINLOG: dict[str, Convert] = {"float": six_digits, "io.debezium.time.ZonedTimestamp": without_last_zeros}
_BY_SOURCE: dict[str, dict[str, Convert]] = {
    "io.debezium.connector.mysql.Source": _OF_BINLOG | {"io.debezium.data.Json": spaced_json},
    "io.debezium.connector.mariadb.Source": _OF_BINLOG,
}

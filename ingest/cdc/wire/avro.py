"""An Avro datum as the JSON and the schema that Connect's own converter would have written."""

import io
from collections.abc import Iterable
from typing import Any

import msgspec

from ingest.cdc.prepared_source import NotReadyError
from ingest.cdc.wire.logical import Schema
from ingest.decoding.errors import EventError, printable

_LOGICAL_NAMES = {
    "decimal": "org.apache.kafka.connect.data.Decimal",
    "date": "io.debezium.time.Date",
    "time-millis": "io.debezium.time.Time",
    "time-micros": "io.debezium.time.MicroTime",
    **dict.fromkeys(("timestamp-millis", "local-timestamp-millis"), "io.debezium.time.Timestamp"),
    **dict.fromkeys(("timestamp-micros", "local-timestamp-micros"), "io.debezium.time.MicroTimestamp"),
    **dict.fromkeys(("timestamp-nanos", "local-timestamp-nanos"), "io.debezium.time.NanoTimestamp"),
}


class AvroReader:
    def __init__(self, text: str, references: Iterable[str] = ()) -> None:
        """`references` define the names that it uses, each after those that it needs itself."""
        try:
            import fastavro
        except ImportError:
            raise NotReadyError("reading Avro needs fastavro: pip install 'graphwarden[avro]'") from None
        self._read = fastavro.schemaless_reader
        try:
            parsed: dict[str, Any] = {}
            named: dict[str, Schema] = {}
            for written in map(msgspec.json.decode, (*references, text)):
                self._parsed = fastavro.parse_schema(_without_logical_types(written), parsed)
                self.schema = _connect_schema(written, named)
        except Exception as error:  # fastavro's errors share no base.
            raise EventError(f"its Avro schema cannot be used: {printable(str(error), 200)}") from None

    def json(self, datum: bytes) -> bytes:
        stream = io.BytesIO(datum)
        try:
            text = msgspec.json.encode(self._read(stream, self._parsed, None))
        except Exception:
            raise EventError("the Avro data does not fit its schema") from None
        if stream.tell() != len(datum):
            raise EventError("the Avro data is longer than its schema allows")
        return text


def _without_logical_types(schema: Any) -> Any:
    """fastavro would make datetimes of them, and fail at PostgreSQL's infinities."""
    if isinstance(schema, list):
        return [_without_logical_types(each) for each in schema]
    if isinstance(schema, dict):
        dropped = ("logicalType", "default")
        return {key: _without_logical_types(each) for key, each in schema.items() if key not in dropped}
    return schema


def _connect_schema(schema: Any, named: dict[str, Schema]) -> Schema:
    if isinstance(schema, list):
        branches = [_connect_schema(each, named) for each in schema if each != "null"]
        return branches[0] if len(branches) == 1 else {"type": "union"}
    if isinstance(schema, str):
        return named.get(schema) or named.get(schema.rpartition(".")[2]) or {"type": schema}
    if not isinstance(schema["type"], str):
        return _connect_schema(schema["type"], named)
    found = {
        "type": "struct" if schema["type"] == "record" else schema["type"],
        "name": schema.get("connect.name") or _LOGICAL_NAMES.get(schema.get("logicalType", "")),
        "parameters": {"scale": schema.get("scale", 0)} | schema.get("connect.parameters", {}),
    }
    if "items" in schema:
        found["items"] = _connect_schema(schema["items"], named)
    if "fields" in schema:
        found["fields"] = [
            {**_connect_schema(field["type"], named), "field": field["name"]} for field in schema["fields"]
        ]
    if "name" in schema:
        short = schema["name"].rpartition(".")[2]
        named[short] = named[f"{schema.get('namespace')}.{short}"] = named[schema["name"]] = found
    return found

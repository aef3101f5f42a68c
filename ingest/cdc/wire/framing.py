"""From a record's key or value to bare JSON, and the converters that its schema calls for."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

import msgspec

from ingest.cdc.prepared_source import NotReadyError
from ingest.cdc.wire.avro import AvroReader
from ingest.cdc.wire.logical import Convert, Schema, column_converters
from ingest.cdc.wire.registry import fetch_references, fetch_schema
from ingest.decoding.errors import EventError, printable
from ingest.decoding.values import parse_json

T = TypeVar("T")

_PREFIX_BYTES = {b"\0": 5, b"\1": 17}  # By its first: a schema's id follows, or its GUID.
_MOST_SCHEMAS = 1024


class ColumnTypes(NamedTuple):
    columns: dict[str, Convert]  # Of the message itself.
    row: dict[str, Convert]  # Of its field `after`.
    is_bare: bool = False  # Whether it came without the types of its columns.


_NO_TYPES = ColumnTypes({}, {}, is_bare=True)
_Reader = tuple[Callable[[bytes], bytes], ColumnTypes]  # It makes JSON of a body.


class _Wrapper(msgspec.Struct, forbid_unknown_fields=True):
    schema: msgspec.Raw
    payload: msgspec.Raw


_decode_wrapper = msgspec.json.Decoder(_Wrapper).decode


def typed(decoder: msgspec.json.Decoder[T], text: bytes, what: str) -> T:
    """Decode JSON as the decoder's type, or raise `EventError` that says it is not `what`."""
    try:
        return decoder.decode(text)
    except (ValueError, RecursionError):
        value = parse_json(text)  # It names a fault of syntax better, and takes NaN.
    try:
        return msgspec.convert(value, decoder.type, strict=decoder.strict)  # type: ignore[no-any-return]
    except msgspec.ValidationError as error:
        raise EventError(f"not {what}: {printable(str(error), 200)}") from None


class Framing:
    def __init__(self, registry: str | None) -> None:
        self._registry = registry
        self._registered: dict[bytes, _Reader | str] = {}  # By prefix. A string is an error's cause.
        self._types: dict[bytes, ColumnTypes] = {}
        # A wrapper is mostly schema, and most records repeat that of the one before.
        self._head, self._head_types = b"\xff", _NO_TYPES

    def prepare(self, texts: Iterable[bytes | None]) -> None:
        """Fetch the schemas that these name. Raises `NotReadyError`."""
        if self._registry is not None:
            for prefix in {prefix_of(text) for text in texts if text} - {b""} - self._registered.keys():
                self._registered[prefix] = _fetched(self._registry, prefix)

    def opened(self, text: bytes) -> tuple[bytes, ColumnTypes]:
        """The bare JSON of a key or a value, and its columns' converters. Raises `EventError`."""
        if text.startswith(self._head) and text.endswith(b"}"):
            return text[len(self._head) : -1], self._head_types
        if text < b"\2" and (prefix := prefix_of(text)):
            return self._unframed(prefix, text[len(prefix) :])
        if b'"payload"' not in text:
            return text, _NO_TYPES
        try:
            wrapper = _decode_wrapper(text)
        except (ValueError, RecursionError):
            return text, _NO_TYPES
        schema, payload = bytes(wrapper.schema), bytes(wrapper.payload)
        if (types := self._types.get(schema)) is None:
            if len(self._types) >= _MOST_SCHEMAS:
                self._types.clear()
            types = self._types[schema] = _column_types(parse_json(schema))
        if text.startswith(head := b'{"schema":%b,"payload":' % schema):
            self._head, self._head_types = head, types
        return payload, types

    def _unframed(self, prefix: bytes, body: bytes) -> tuple[bytes, ColumnTypes]:
        if self._registry is None:
            raise EventError("it starts with a schema's id, as Avro does: give --schema-registry")
        found = self._registered[prefix]
        if isinstance(found, str):
            raise EventError(found)
        as_json, types = found
        return as_json(body), types


def prefix_of(text: bytes) -> bytes:
    """The bytes that name its schema in a registry, if it has any."""
    size = _PREFIX_BYTES.get(text[:1], 0)
    return text[:size] if len(text) >= size else b""


def _fetched(registry: str, prefix: bytes) -> _Reader | str:
    schema_id = UUID(bytes=prefix[1:]) if prefix[0] else int.from_bytes(prefix, "big")
    registered = fetch_schema(registry, schema_id)
    if registered is None:
        return f"the registry has no schema {schema_id}"
    if registered.schema_type == "JSON":
        return bytes, _NO_TYPES
    if registered.schema_type not in ("AVRO", "PROTOBUF"):
        raise NotReadyError(
            f"schema {schema_id} is {printable(registered.schema_type, 20)}, which is not read"
        )
    references = fetch_references(registry, registered)
    try:
        if registered.schema_type == "PROTOBUF":
            return _protobuf_reader(registered.schema, references), _NO_TYPES
        reader = AvroReader(registered.schema, references.values())
        return reader.json, _column_types(reader.schema)
    except EventError as error:
        return error.cause


def _protobuf_reader(schema: str, imports: dict[str, str]) -> Callable[[bytes], bytes]:
    try:
        from ingest.cdc.wire.protobuf import ProtobufReader
    except ImportError:
        raise NotReadyError(
            "reading Protobuf needs its library: pip install 'graphwarden[protobuf]'"
        ) from None
    return ProtobufReader(schema, imports).json


def _column_types(schema: Any) -> ColumnTypes:
    if schema is None:
        return _NO_TYPES
    try:
        fields: dict[str, Schema] = {each["field"]: each for each in schema.get("fields") or ()}
        row = column_converters(fields.get("after", {}), fields.get("source", {}).get("name") or "")
        return ColumnTypes(column_converters(schema), row)
    except (ValueError, TypeError, LookupError, AttributeError):
        raise EventError('its "schema" is not one of Kafka Connect') from None

"""What Debezium's envelopes and plain rows share: their tables, keys and values."""

import base64
import hashlib
import logging
import re
import uuid

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Place, Props
from ingest.cdc.formats.hints import Hints
from ingest.cdc.wire.framing import Framing, typed
from ingest.cdc.wire.logical import Convert, convert_columns
from ingest.decoding.errors import EventError, quoted
from ingest.decoding.values import plain_value
from ingest.mapping.model import MappedTable, TableMapping
from ingest.mapping.tables import ROW_DEPTH

log = logging.getLogger(__name__)

_UNAVAILABLE = "__debezium_unavailable_value"
_AS_BYTES = base64.b64encode(_UNAVAILABLE.encode()).decode()
_AS_UUID = str(uuid.UUID(bytes=hashlib.md5(_UNAVAILABLE.encode(), usedforsecurity=False).digest(), version=3))
_PLACEHOLDERS = (
    *(_UNAVAILABLE, [_UNAVAILABLE], _AS_BYTES, [_AS_BYTES], [_AS_UUID], list(_UNAVAILABLE.encode())),
    *({_UNAVAILABLE: _UNAVAILABLE}, f'{{"{_UNAVAILABLE}":"{_UNAVAILABLE}"}}'),
)
_PLACEHOLDER_TEXTS = frozenset(each for each in _PLACEHOLDERS if isinstance(each, str))
_FLAT = frozenset((str, int, float, bool, type(None)))
_ANY = msgspec.json.Decoder()


class TableLookup:
    def __init__(self, mapping: TableMapping, framing: Framing) -> None:
        self._mapping, self._framing = mapping, framing
        self.hints = Hints(mapping)
        self._schemas: dict[tuple[str, str, str], str] = {}
        self._found: dict[tuple[str | None, ...], MappedTable | None] = {}
        self._named: dict[tuple[str, str | None, str | None], MappedTable] = {}
        # By table, the mapping's columns that no row has lacked yet. A row without its key is refused.
        self._expected = {table.name: {*table.columns} - {*table.identity} for table in mapping.tables}

    def find(self, *parts: str | None) -> MappedTable | None:
        if parts not in self._found:
            self._found[parts] = self._mapping.table(".".join(filter(None, parts)))
        return self._found[parts]

    def named(self, topic: str, schema: str | None = None, name: str | None = None) -> MappedTable:
        """The table that the record names, or else that its topic does. Raises `EventError`."""
        if (table := self._named.get((topic, schema, name))) is not None:
            return table
        if table := (self.find(schema, name) if name else None) or self.find(topic):
            self._named[topic, schema, name] = table
            return table
        wanted = ".".join(filter(None, (schema, name))) if name else topic
        raise EventError(f"the mapping has no table {quoted(wanted)}{self.hints.partition_advice(wanted)}")

    def open_schema(self, table: MappedTable, schema: str | None, name: str | None) -> str:
        """The record's schema, if a table of this name in another would be taken for the same."""
        if not (schema and name) or "." in table.name:
            return ""
        if (found := self._schemas.get((table.name, schema, name))) is None:
            found = "" if table.has_partition(f"{schema}.{name}") else schema
            others = [each for key, each in self._schemas.items() if key[0] == table.name and each]
            if found and others:
                self.hints.note_merged(table, others[0], schema)
            self._schemas[table.name, schema, name] = found
        return found

    def warn_of_missing(self, table: MappedTable, row: Props) -> None:
        """A column that is misspelt in the mapping, or renamed in the database, would pass for null."""
        if not (expected := self._expected[table.name]) <= row.keys():
            for column in sorted(expected - row.keys()):
                expected.remove(column)
                message = "the mapping of %s names the column %s, which a row lacks; it is read as null"
                log.warning(message, quoted(table.name), quoted(column))

    def key_of(self, table: MappedTable, key: bytes | None) -> Props:
        """The columns in a record's key. A bare value is taken for a key of one column."""
        if key is None:
            return {}
        try:
            text, types = self._framing.opened(key)
            value = typed(_ANY, text, "a key")
        except EventError:
            if key.startswith((b"{", b"\0", b"\1")):
                raise
            if key.startswith(b"Struct{") and key.endswith(b"}"):
                return _struct_columns(table, key.decode(errors="replace"))
            value = key.decode(errors="replace")
        else:
            if isinstance(value, dict):
                return values_of(table, value, types.columns)
            if not isinstance(value, str):
                value = text.decode().strip()  # The key `1.10` is not `1.1`.
        return {table.identity[0]: value} if len(table.identity) == 1 else {}

    def deleted(
        self, table: MappedTable, key: bytes | None, sent: Props, converters: dict[str, Convert]
    ) -> Props:
        """The identity of a deleted row. Outside its replica identity it has nulls, or fillers such as 0.

        The row goes before the record's key, which may have been written without its names or types.
        """
        primary, own = self.key_of(table, key), identity_in(table, sent, converters)
        is_whole = None not in own.values()
        if all(name in primary for name in table.identity):
            return own if is_whole else primary
        if is_whole and (not primary or any(value for name, value in sent.items() if name not in primary)):
            return own
        raise EventError(
            f"the delete does not say which {', '.join(map(quoted, table.identity))} it removes: "
            f"use the primary key in the mapping, or give {quoted(table.name)} REPLICA IDENTITY FULL"
        )

    def tombstone(self, place: Place, key: bytes | None) -> list[Change]:
        if key is None:
            return []
        table = self.named(place.topic)
        columns = self.key_of(table, key)
        return [Change(place, place.timestamp, DeleteRow(table.name, columns), table.row_id(columns))]


def _struct_columns(table: MappedTable, text: str) -> Props:
    """StringConverter writes `Struct{id=7,code=a}` and escapes nothing, so only a known name ends a value."""
    starts = "|".join(f"{re.escape(name)}=" for name in table.identity)
    fields = re.split(f",(?={starts})", text.removeprefix("Struct{").removesuffix("}"))
    return {name: value for name, _, value in (field.partition("=") for field in fields)}


def identity_in(table: MappedTable, row: Props, converters: dict[str, Convert]) -> Props:
    return values_of(table, {name: row.get(name) for name in table.identity}, converters)


def old_row(table: MappedTable, before: Props, converters: dict[str, Convert]) -> Props:
    """A deleted row, or nothing if the source has plainly sent only its key."""
    others = [value for name, value in before.items() if name not in table.identity]
    try:
        return (
            {} if others and others.count(None) == len(others) else values_of(table, dict(before), converters)
        )
    except EventError:  # A filler need not fit its column's type.
        return {}


def sent_values(
    table: MappedTable, row: Props, converters: dict[str, Convert]
) -> tuple[Props, tuple[str, ...]]:
    """A row's values, and apart from them the TOAST columns that did not change. Raises `EventError`."""
    try:
        if _PLACEHOLDER_TEXTS.isdisjoint(row.values()):
            return _converted(table, row, converters) if converters or table.has_declarations else row, ()
    except TypeError:  # A list or an object has no hash.
        pass
    unsent = tuple(name for name, value in row.items() if value in _PLACEHOLDERS)
    row = values_of(table, {name: value for name, value in row.items() if name not in unsent}, converters)
    table.check_references(row)
    return row, unsent


def values_of(table: MappedTable, row: Props, converters: dict[str, Convert]) -> Props:
    """Raises `EventError`."""
    row = _converted(table, row, converters)
    return row if _FLAT.issuperset(map(type, row.values())) else dict(plain_value(row, ROW_DEPTH - 1))


def _converted(table: MappedTable, row: Props, converters: dict[str, Convert]) -> Props:
    if converters:
        convert_columns(converters, row)
    try:
        return table.typed(row)
    except EventError as error:
        numbers = [name for name, type_ in table.types.items() if type_ in ("integer", "number")]
        if not any(error.cause.startswith(quoted(name)) and type(row[name]) is str for name in numbers):
            raise
        raise EventError(
            f"{error}. Without its schema a decimal has no scale: set schemas.enable=true, or "
            "decimal.handling.mode=string"
        ) from None

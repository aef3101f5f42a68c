"""Debezium's envelopes, and the records of its transaction topic."""

import re

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Edit, Place, Props, PutRow, Truncate
from ingest.cdc.formats.positions import SourceInfo, note_key_change, transaction_name
from ingest.cdc.formats.tables import TableLookup, identity_in, old_row, sent_values
from ingest.cdc.wire.framing import ColumnTypes, Framing, typed
from ingest.decoding.errors import EventError, quoted, wrong
from ingest.mapping.model import MappedTable
from ingest.stream.source import Headers


class _Transaction(msgspec.Struct, gc=False):
    id: str
    total_order: int


class _Collection(msgspec.Struct, gc=False):
    data_collection: str
    event_count: int


class _Envelope(msgspec.Struct, gc=False):
    op: str | None = None
    before: Props | None = None
    after: Props | None = None
    source: SourceInfo | None = None
    transaction: _Transaction | None = None
    ts_ms: int | None = None
    status: str | None = None
    id: str | None = None
    data_collections: list[_Collection] | None = None


_ENVELOPE = msgspec.json.Decoder(_Envelope | None, strict=False)
_PUTTING = frozenset("cur")
_MONGODB = (
    "the envelopes of Debezium's MongoDB connector are not read: flatten them with ExtractNewDocumentState, "
    "and set capture.mode=change_streams_update_full"
)
_AVRO_AS_JSON = (
    "this is Avro printed as JSON, as kafka-avro-console-consumer does, which loses decimals and dates: "
    "read the topic with `run --schema-registry`"
)


class Debezium:
    def __init__(self, tables: TableLookup, framing: Framing) -> None:
        self._tables, self._framing = tables, framing

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            return self._tables.tombstone(place, key)
        text, types = self._framing.opened(value)
        envelope = _envelope(text)
        if envelope is None:
            return self._tables.tombstone(place, key)
        op, source = envelope.op, envelope.source
        if op is None or source is None or op == "m":
            return self._without_row(place, envelope)
        if source.connector == "mongodb":
            raise EventError(_MONGODB)
        table = self._tables.named(place.topic, source.schema or source.db, source.table)
        if op == "t":
            _refuse_truncate_of_partition(table, source)
            return [_change(place, envelope, source, Truncate(table.name), table.name, 0)]
        if op == "d":
            gone = self._tables.deleted(table, key, envelope.before or {}, types.row)
            changes = [_delete(place, envelope, source, table, gone, types)]
        else:
            changes = self._puts(place, envelope, source, table, types)
        if schema := self._tables.open_schema(table, source.schema or source.db, source.table):
            for change in changes:
                change.schema = schema
        if headers and op != "u":
            note_key_change(changes[0], headers)
        return changes

    def _puts(
        self, place: Place, envelope: _Envelope, source: SourceInfo, table: MappedTable, types: ColumnTypes
    ) -> list[Change]:
        if envelope.op not in _PUTTING:
            raise wrong("op", envelope.op, '"c", "u", "d", "r", "t" or "m"')
        if envelope.after is None:
            raise wrong("after", None, "the row")
        self._tables.warn_of_missing(table, envelope.after)
        after, unsent = sent_values(table, envelope.after, types.row)
        self._tables.hints.note_row(table, after, is_bare=types.is_bare, is_binlog=source.is_binlog)
        before = None if envelope.before is None else identity_in(table, envelope.before, types.row)
        if unsent and before is not None:
            after |= {name: before[name] for name in unsent if name in before}
            unsent = tuple(name for name in unsent if name not in before)
        row_id, edit = table.row_id(after), PutRow(table.name, after, unsent, envelope.op == "c")
        put = _change(place, envelope, source, edit, row_id, 1)
        if before and None not in before.values() and table.row_id(before) != row_id:
            edit.is_insert = True
            return [_delete(place, envelope, source, table, before, types), put]
        return [put]

    def _without_row(self, place: Place, envelope: _Envelope) -> list[Change]:
        ts = place.timestamp if envelope.ts_ms is None else envelope.ts_ms
        if envelope.status in ("BEGIN", "END") and envelope.id:
            counts = envelope.data_collections or ()
            for each in counts:
                if not self._tables.find(each.data_collection):
                    self._tables.hints.note_unmapped(each.data_collection)
            size = sum(each.event_count for each in counts if self._tables.find(each.data_collection))
            marker = Change(place, ts, transaction=transaction_name(envelope.id))
            marker.size = size if envelope.status == "END" else None
            return [marker]
        if envelope.op == "m" or place.topic.startswith("__debezium-heartbeat"):
            return []
        raise EventError(f'not a record of Debezium: "{"source" if envelope.op else "op"}" is missing')


def _envelope(text: bytes) -> _Envelope | None:
    try:
        return typed(_ENVELOPE, text, "a record of Debezium")
    except EventError:
        if re.search(rb'"connector":\s*"mongodb"', text):
            raise EventError(_MONGODB) from None
        if re.search(rb'"(ts_ms|snapshot|table)":\s*\{\s*"(long|string)"', text):
            raise EventError(_AVRO_AS_JSON) from None
        raise


def _refuse_truncate_of_partition(table: MappedTable, source: SourceInfo) -> None:
    name = ".".join(filter(None, (source.schema or source.db, source.table)))
    if source.table and table.has_partition(name):
        raise EventError(
            f"{quoted(name)} is truncated, but the graph does not know which rows of {quoted(table.name)} "
            "were in that partition. `graphwarden reconcile` finds them."
        )


def _delete(
    place: Place, envelope: _Envelope, source: SourceInfo, table: MappedTable, key: Props, types: ColumnTypes
) -> Change:
    # Only a deferred key needs the whole row, and MySQL has none.
    row = old_row(table, envelope.before, types.row) if envelope.before and not source.is_binlog else {}
    return _change(place, envelope, source, DeleteRow(table.name, key, row), table.row_id(key), 0)


def _change(
    place: Place, envelope: _Envelope, source: SourceInfo, edit: Edit, element: str, step: int
) -> Change:
    change = Change(place, place.timestamp if source.ts_ms is None else source.ts_ms, edit, element)
    if (marked := envelope.transaction) is not None:
        change.transaction, change.index = transaction_name(marked.id), marked.total_order
    elif envelope.op != "r":
        change.transaction = source.transaction()
    change.is_read = envelope.op == "r"
    if source.snapshot != "false":
        change.snapshot = source.snapshot_word()
    source.locate(change, step, (envelope.before, envelope.after))
    return change

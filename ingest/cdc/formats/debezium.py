"""Debezium's envelopes, and the records of its transaction topic."""

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Edit, Place, Props, PutRow, Truncate
from ingest.cdc.formats.tables import SourceInfo, TableLookup, identity_in, sent_values, transaction_name
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.errors import EventError, wrong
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


class Debezium:
    def __init__(self, tables: TableLookup, framing: Framing) -> None:
        self._tables, self._framing = tables, framing

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            return self._tables.tombstone(place, key)
        text, types = self._framing.opened(value)
        envelope = typed(_ENVELOPE, text, "a record of Debezium")
        if envelope is None:
            return self._tables.tombstone(place, key)
        op, source = envelope.op, envelope.source
        if op is None or source is None or op == "m":
            return self._without_row(place, envelope)
        table = self._tables.named(place.topic, source.schema or source.db, source.table)
        if op == "d":
            gone = self._tables.deleted(table, key, envelope.before or {}, types.row)
            return [_change(place, envelope, source, DeleteRow(table.name, gone), table.row_id(gone), 0)]
        if op == "t":
            return [_change(place, envelope, source, Truncate(table.name), table.name, 0)]
        if op not in _PUTTING:
            raise wrong("op", op, '"c", "u", "d", "r", "t" or "m"')
        if envelope.after is None:
            raise wrong("after", None, "the row")
        self._tables.warn_of_missing(table, envelope.after)
        after, unsent = sent_values(table, envelope.after, types.row)
        before = None if envelope.before is None else identity_in(table, envelope.before, types.row)
        if unsent and before is not None:
            after |= {name: before[name] for name in unsent if name in before}
            unsent = tuple(name for name in unsent if name not in before)
        row_id = table.row_id(after)
        put = _change(place, envelope, source, PutRow(table.name, after, unsent), row_id, 1)
        if before and None not in before.values() and (old_id := table.row_id(before)) != row_id:
            return [_change(place, envelope, source, DeleteRow(table.name, before), old_id, 0), put]
        return [put]

    def _without_row(self, place: Place, envelope: _Envelope) -> list[Change]:
        ts = place.timestamp if envelope.ts_ms is None else envelope.ts_ms
        if envelope.status in ("BEGIN", "END") and envelope.id:
            counts = envelope.data_collections or ()
            size = sum(each.event_count for each in counts if self._tables.find(each.data_collection))
            marker = Change(place, ts, transaction=transaction_name(envelope.id))
            marker.size = size if envelope.status == "END" else None
            return [marker]
        if envelope.op == "m" or place.topic.startswith("__debezium-heartbeat"):
            return []
        raise EventError(f'not a record of Debezium: "{"source" if envelope.op else "op"}" is missing')


def _change(
    place: Place, envelope: _Envelope, source: SourceInfo, edit: Edit, element: str, step: int
) -> Change:
    ts = place.timestamp if source.ts_ms is None else source.ts_ms
    log, position = source.position(step)
    if (marked := envelope.transaction) is not None:
        transaction, index = transaction_name(marked.id), marked.total_order
    else:
        transaction, index = "" if envelope.op == "r" else str(source.txId or source.gtid or ""), None
    snapshot = "" if source.snapshot == "false" else source.snapshot_word()
    return Change(place, ts, edit, element, log, position, transaction, index, None, snapshot)

"""A record that is one row: plain JSON, or what Debezium's ExtractNewRecordState leaves."""

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Edit, Place, Props, PutRow
from ingest.cdc.formats.positions import SourceInfo, note_key_change, transaction_name
from ingest.cdc.formats.tables import TableLookup, old_row, sent_values
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.errors import EventError, printable
from ingest.stream.source import Headers

_ROW = msgspec.json.Decoder(Props | None)


class _Added(SourceInfo):
    op: str | None = None
    deleted: bool | None = None
    transaction_id: str | None = None
    transaction_total_order: int | None = None


_NOTHING_ADDED = _Added()
_FIELDS = {
    **{f"__{name}": name for name in _Added.__struct_fields__},
    **{f"__source_{name}": name for name in SourceInfo.__struct_fields__},
    "__ts_ms": "handled_ms",  # By the connector: not the database's time.
}
_HEADERS = {field.encode(): name for field, name in _FIELDS.items()}


class FlatRows:
    def __init__(self, tables: TableLookup, framing: Framing) -> None:
        self._tables, self._framing = tables, framing
        self._rewritten: set[str] = set()  # Topics that send a delete as a row.

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        fields: Props = {
            _HEADERS[name]: text.decode(errors="replace")
            for name, text in headers.items()
            if name in _HEADERS
        }
        row, converters, is_bare = None, {}, False
        if value is not None:
            text, types = self._framing.opened(value)
            row, converters, is_bare = typed(_ROW, text, "a row"), types.columns, types.is_bare
        if row is not None:
            fields |= {_FIELDS[name]: row.pop(name) for name in row.keys() & _FIELDS.keys()}
            if "deleted" in fields:
                self._rewritten.add(place.topic)
        elif key is None:
            if place.topic in self._rewritten:
                return []
            raise EventError(
                "a delete without a key names no row: set delete.tombstone.handling.mode=rewrite"
            )
        added = _added(fields) if fields else _NOTHING_ADDED
        table = self._tables.named(place.topic, added.schema or added.db, added.table)
        is_put = not (row is None or added.deleted or added.op == "d")
        edit: Edit
        if row is not None and is_put:
            self._tables.warn_of_missing(table, row)
            row, unsent = sent_values(table, row, converters)
            if any(name not in row for name in table.identity):
                row = self._tables.key_of(table, key) | row
            self._tables.hints.note_row(
                table, row, is_bare=is_bare and bool(fields), is_binlog=added.is_binlog
            )
            edit = PutRow(table.name, row, unsent, added.op == "c")
        else:
            old = old_row(table, row, converters) if row and not added.is_binlog else {}
            row = self._tables.deleted(table, key, row or {}, converters)
            edit = DeleteRow(table.name, row, old)
        ts = place.timestamp if added.ts_ms is None else added.ts_ms
        change = Change(place, ts, edit, table.row_id(row))
        change.schema = self._tables.open_schema(table, added.schema or added.db, added.table)
        _place_in_source(change, added, int(is_put))
        note_key_change(change, headers)
        return [change]


def is_flattened(headers: Headers) -> bool:
    return b"__op" in headers or b"__table" in headers


def _place_in_source(change: Change, added: _Added, step: int) -> None:
    change.snapshot = added.snapshot_word()
    if added.op == "r":
        change.is_read = True
        if not change.snapshot:
            return  # A snapshot's rows share one position, and a change may lie before it.
    elif added.transaction_id is not None:
        change.transaction = transaction_name(added.transaction_id)
        change.index = added.transaction_total_order
    else:
        change.transaction = added.transaction()
    added.locate(change, step, change.edit)


def _added(fields: Props) -> _Added:
    if isinstance(lsn := fields.get("lsn"), str) and lsn.isdecimal() and len(lsn) <= 20:
        fields["lsn"] = int(lsn)
    try:
        return msgspec.convert(fields, _Added, strict=False)
    except msgspec.ValidationError as error:
        raise EventError(f"a field that Debezium adds is wrong: {printable(str(error), 200)}") from None

"""A record that is one row: plain JSON, or what Debezium's ExtractNewRecordState leaves."""

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Edit, Place, Props, PutRow
from ingest.cdc.formats.tables import Source, Tables, sent_values
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.causes import EventError, printable

_ROW = msgspec.json.Decoder(Props | None)
_NO_SOURCE = Source()
_ADDED = {
    "__op": "op",
    "__deleted": "deleted",
    "__ts_ms": "handled_ms",  # By the connector: not the database's time.
    **{f"__{name}": name for name in Source.__struct_fields__ if name != "ts_ms"},
    **{f"__source_{name}": name for name in Source.__struct_fields__},
    **{f"__transaction_{name}": f"transaction_{name}" for name in ("id", "total_order")},
}


class Rows:
    def __init__(self, tables: Tables, framing: Framing) -> None:
        self._tables, self._framing = tables, framing

    def decode(self, place: Place, key: bytes | None, value: bytes | None) -> list[Change]:
        if value is None:
            return self._tables.tombstone(place, key)
        text, shape = self._framing.opened(value)
        if (row := typed(_ROW, text, "a row")) is None:
            return self._tables.tombstone(place, key)
        added = {_ADDED[name]: row.pop(name) for name in row.keys() & _ADDED.keys()}
        source = _source(added) if added else _NO_SOURCE
        table = self._tables.named(place.topic, source.schema or source.db, source.table)
        row, unsent = sent_values(table, row, shape.columns)
        edit: Edit
        if added.get("deleted") in ("true", True) or added.get("op") == "d":
            if any(row.get(name) is None for name in table.identity):
                row = self._tables.key_of(table, key)
            edit, row_id = DeleteRow(table.name, row), table.row_id(row)
        else:
            if any(name not in row for name in table.identity):
                row = self._tables.key_of(table, key) | row
            edit, row_id = PutRow(table.name, row, unsent), table.row_id(row)
        ts = place.timestamp if source.ts_ms is None else source.ts_ms
        change = Change(
            place,
            ts,
            edit,
            row_id,
            *source.position(int(type(edit) is PutRow)),
            snapshot=source.snapshot_word(),
        )
        if added.get("op") == "r":
            if not change.snapshot:
                change.position = ()  # All rows of a snapshot share it, and a change may lie before it.
        else:
            change.transaction = str(source.txId or source.gtid or "")
        return [change]


def _source(added: Props) -> Source:
    if isinstance(lsn := added.get("lsn"), str) and lsn.isdecimal() and len(lsn) <= 20:
        added["lsn"] = int(lsn)
    try:
        return msgspec.convert(added, Source, strict=False)
    except msgspec.ValidationError as error:
        raise EventError(f"a field that Debezium adds is wrong: {printable(str(error), 200)}") from None

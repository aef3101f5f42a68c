"""Changes of table rows as events, through the mapping."""

from collections.abc import Callable
from typing import NamedTuple

from ingest.cdc.changes import Change, DeleteRow, Position, Props, PutRow, Truncate
from ingest.cdc.resolvers.cascades import Cascades
from ingest.cdc.resolvers.overlay import GraphOverlay, comparable
from ingest.cdc.resolvers.stored_rows import row_ids, stored_columns, whole_row
from ingest.decoding.errors import EventError, quoted
from ingest.mapping.model import MappedTable, TableMapping

# The delete and the put of a key's change have the same.
_RowEvent = tuple[str, Position, Position]


class _Twins(NamedTuple):
    """Two rows that have one key for a while, as a deferred constraint allows."""

    transaction: str
    old: Props
    new: Props


class RowResolver:
    def __init__(self, overlay: GraphOverlay, mapping: TableMapping) -> None:
        self._overlay, self._tables = overlay, {table.name: table for table in mapping.tables}
        self._cascades = Cascades(overlay, mapping)
        self._arrivals: dict[
            _RowEvent, list[Props]
        ] = {}  # Rows that may be those of a delete, under a new key.
        self._departed: dict[_RowEvent, Props] = {}  # What such a delete has removed.
        self._leaving: set[tuple[str, str]] = set()  # Each transaction's deletes that hold their rows.
        self._twins: dict[str, _Twins] = {}

    def expect(self, changes: list[Change]) -> None:
        """Call with all changes of a step, before they are resolved."""
        self._arrivals, self._departed, self._leaving, self._twins = {}, {}, set(), {}
        cascades = bool(self._cascades)
        for change in changes:
            if type(edit := change.edit) is PutRow:
                if (edit.unsent or (cascades and edit.is_insert)) and (
                    event := _row_event(change, edit.table)
                ):
                    self._arrivals.setdefault(event, []).append(edit.row)
            elif type(edit) is DeleteRow and edit.row and change.transaction:
                self._leaving.add((change.transaction, change.element))

    def put(self, ts: int, change: Change, edit: PutRow) -> None:
        table, row, id_ = self._table(edit.table), edit.row, change.element
        unsent = edit.unsent
        if unsent:
            event = _row_event(change, table.name)
            old = (event and self._departed.get(event)) or stored_columns(self._overlay, table, id_)
            row = {column: old.get(column) for column in unsent if column in old} | row
            referring = {column for key in table.foreign_keys for column in key.other.columns}
            unsent = tuple(column for column in unsent if column in referring and column not in old)
        may_have_twin = self._leaving and edit.is_insert and (change.transaction, id_) in self._leaving
        if may_have_twin and (held := whole_row(self._overlay, table, id_)) is not None:
            self._twins[id_] = _Twins(change.transaction, held, row)
        self._overlay.events += table.puts(ts, id_, row, unsent)

    def delete(self, ts: int, change: Change, edit: DeleteRow) -> None:
        table, id_, moved = self._table(edit.table), change.element, None
        if self._arrivals and (event := _row_event(change, table.name)) and self._arrivals.get(event):
            moved = self._arrivals[event].pop(0)
            is_whole = edit.row and id_ in self._twins
            self._departed[event] = edit.row if is_whole else stored_columns(self._overlay, table, id_)
        if (twins := self._twins.pop(id_, None)) and twins.transaction == change.transaction and edit.row:
            for leaving, staying in ((twins.new, twins.old), (twins.old, twins.new)):
                if _are_alike(table, edit.row, leaving):
                    self._overlay.events += table.puts(ts, id_, staying)
                    return
        self._overlay.events += table.deletes(ts, id_)
        if self._cascades:
            self._cascades.follow(ts, table, id_, moved)

    def truncate(self, ts: int, edit: Truncate, is_newer: Callable[[str], bool]) -> None:
        """`is_newer` tells the rows that came after it in the source, and overtook it in Kafka."""
        table = self._table(edit.table)
        for id_ in row_ids(self._overlay, table):
            if not is_newer(id_):
                self._overlay.events += table.deletes(ts, id_)

    def _table(self, name: str) -> MappedTable:
        if name not in self._tables:
            raise EventError(f"the mapping has lost the table {quoted(name)} since this was read")
        return self._tables[name]


def _row_event(change: Change, table: str) -> _RowEvent | None:
    is_placed = change.row_event if change.digest else change.position
    return (table, change.position[:-1], change.row_event) if is_placed else None


def _are_alike(table: MappedTable, first: Props, second: Props) -> bool:
    """Whether they make the same elements."""

    def elements(row: Props) -> object:
        return [(each.source, each.target, comparable(each.props)) for each in table.puts(0, "", row)]

    return elements(first) == elements(second)

"""Changes of table rows as events, through the mapping."""

from collections.abc import Callable

from ingest.cdc.changes import Change, DeleteRow, Position, Props, PutRow, Truncate
from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.decoding.errors import EventError, quoted
from ingest.graphs.identities import edge_id
from ingest.mapping.model import MappedTable, TableMapping
from snapshots.events.event import Event


def is_row_of(table: MappedTable, edge: Event) -> bool:
    """Whether an edge is a row of this join table."""
    if table.ends is None or edge.label != table.label:
        return False
    if table.key:
        return edge.id.startswith(f"{table.name}:")
    ends = zip((edge.source, edge.target), table.ends, strict=True)
    is_between = all(str(node).startswith(f"{end.label}:") for node, end in ends)
    return is_between and edge.id == edge_id(edge.source, edge.label, edge.target)


class RowResolver:
    def __init__(self, overlay: GraphOverlay, mapping: TableMapping) -> None:
        self._overlay, self._tables = overlay, {table.name: table for table in mapping.tables}
        # By table and position, the rows that are deleted on their way to a new key.
        self._moving: dict[tuple[str, Position], Props | None] = {}

    def expect(self, changes: list[Change]) -> None:
        """Call with all changes of a step, before they are resolved."""
        self._moving = {
            (edit.table, change.position[:-1]): None
            for change in changes
            if type(edit := change.edit) is PutRow and edit.unsent and change.position
        }

    def put(self, ts: int, change: Change, edit: PutRow) -> None:
        table, row = self._table(edit.table), edit.row
        unsent = edit.unsent
        if unsent:
            old = self._moving.get((table.name, change.position[:-1])) or self._stored(table, change.element)
            row = {column: old.get(column) for column in unsent if column in old} | row
            referring = {column for key in table.foreign_keys for column in key.other.columns}
            unsent = tuple(column for column in unsent if column in referring and column not in old)
        self._overlay.events += table.puts(ts, change.element, row, unsent)

    def delete(self, ts: int, change: Change, edit: DeleteRow) -> None:
        table = self._table(edit.table)
        if self._moving and (move := (table.name, change.position[:-1])) in self._moving:
            self._moving[move] = self._stored(table, change.element)
        self._overlay.events += table.deletes(ts, change.element)

    def truncate(self, ts: int, edit: Truncate, is_newer: Callable[[str], bool]) -> None:
        """`is_newer` tells the rows that came after it in the source, and overtook it in Kafka."""
        table = self._table(edit.table)
        for id_ in self._ids(table):
            if not is_newer(id_):
                self._overlay.events += table.deletes(ts, id_)

    def _ids(self, table: MappedTable) -> list[str]:
        overlay = self._overlay
        if table.ends is None:
            return overlay.ids_starting(f"{table.label}:")[0]
        _, ids = overlay.ids_starting(f"{table.name if table.key else table.ends[0].label}:")
        return [edge.id for edge in map(overlay.edge, ids) if edge and is_row_of(table, edge)]

    def _stored(self, table: MappedTable, id_: str) -> Props:
        """The columns of a row, as far as the graph has them."""
        element = self._overlay.node(id_) if table.ends is None else self._overlay.edge(id_)
        props = element.props if element else {}
        if table.properties is None:
            return props
        return {column: props[name] for name, column in table.properties.items() if name in props}

    def _table(self, name: str) -> MappedTable:
        if name not in self._tables:
            raise EventError(f"the mapping has lost the table {quoted(name)} since this was read")
        return self._tables[name]

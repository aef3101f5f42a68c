"""What foreign keys do to the rows that refer to a deleted or renamed one. MySQL does not log it."""

from collections.abc import Iterator

from ingest.cdc.changes import Props
from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.cdc.resolvers.stored_rows import is_row_of, whole_row
from ingest.mapping.model import MappedTable, Reference, TableMapping

# A table, the id of a row that it has lost, and the row's new values if only its key has changed.
_Removal = tuple[MappedTable, str, Props | None]


def has_cascades(mapping: TableMapping) -> bool:
    return any(_acts(reference) for table in mapping.tables for reference in _references(table))


class Cascades:
    def __init__(self, overlay: GraphOverlay, mapping: TableMapping) -> None:
        self._overlay = overlay
        self._referrers: dict[str, list[tuple[MappedTable, int]]] = {}  # By label, a table's nth reference.
        for table in mapping.tables:
            for number, reference in enumerate(_references(table)):
                if _acts(reference):
                    self._referrers.setdefault(reference.label, []).append((table, number))

    def __bool__(self) -> bool:
        return bool(self._referrers)

    def follow(self, ts: int, table: MappedTable, id_: str, moved: Props | None) -> None:
        """Call once the row itself is deleted. It does not recurse: a chain of rows may be long."""
        overlay, removals = self._overlay, [(table, id_, moved)]
        while removals:
            parent, parent_id, moved = removals.pop()
            for child, reference, child_id in list(self._children(parent, parent_id)):
                action = reference.on_delete if moved is None else reference.on_update
                if action is None or (row := whole_row(overlay, child, child_id)) is None:
                    continue
                if moved is None and action == "cascade":
                    overlay.events += child.deletes(ts, child_id)
                    removals.append((child, child_id, None))
                    continue
                source = moved if moved and action == "cascade" else {}
                row |= {own: source.get(key) for own, key in zip(reference.columns, parent.key, strict=True)}
                removals += self._rewritten(ts, child, child_id, row)

    def _rewritten(self, ts: int, table: MappedTable, id_: str, row: Props) -> list[_Removal]:
        if any(row.get(column) is None for column in table.identity):
            self._overlay.events += table.deletes(ts, id_)
            return []
        if (new_id := table.row_id(row)) != id_:
            self._overlay.events += table.deletes(ts, id_)
        self._overlay.events += table.puts(ts, new_id, row)
        return [(table, id_, row)] if new_id != id_ else []

    def _children(self, parent: MappedTable, id_: str) -> Iterator[tuple[MappedTable, Reference, str]]:
        referrers = self._referrers.get(parent.label) if parent.ends is None else None
        for edge in self._overlay.edges_at(id_) if referrers else ():
            ends = str(edge.source), str(edge.target)
            for table, number in referrers or ():
                if table.ends is not None:
                    if ends[number] == id_ and is_row_of(table, edge):
                        yield table, table.ends[number], edge.id
                    continue
                key = table.foreign_keys[number]
                own, other = ends if key.points_away else ends[::-1]
                if other == id_ and edge.id == own + key.suffix and own.startswith(f"{table.label}:"):
                    yield table, key.other, own


def _references(table: MappedTable) -> tuple[Reference, ...]:
    return table.ends or tuple(key.other for key in table.foreign_keys)


def _acts(reference: Reference) -> bool:
    return bool(reference.on_delete or reference.on_update)

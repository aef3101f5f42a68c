"""The columns that a database's rows have now, and those that they have lost."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from ingest.cdc.changes import Change, PutRow
from ingest.cdc.notes import COLUMNS, Notes
from ingest.cdc.schema.parts import GraphPart, column_parts
from ingest.mapping.model import TableMapping


class _Columns(msgspec.Struct):
    present: frozenset[str]
    lost: dict[str, list[str]] = {}  # With the columns that came as each went.


class LostColumn(NamedTuple):
    table: str
    column: str
    successors: list[str]
    parts: list[GraphPart]

    def __str__(self) -> str:
        renamed = f"; it may now be {' or '.join(f'`{each}`' for each in self.successors)}" * bool(
            self.successors
        )
        return f"the rows of `{self.table}` no longer have the column `{self.column}`{renamed}"


class ColumnWatch:
    """A database sends each column, also a null one. So the first row without it shows that it is gone."""

    def __init__(self, notes: Notes, mapping: TableMapping | None) -> None:
        self._notes, self._mapped = notes, mapping.tables if mapping else ()
        self._tables = msgspec.json.decode(notes.get(COLUMNS) or b"{}", type=dict[str, _Columns])

    def note(self, changes: Iterable[Change]) -> None:
        """Call with the changes that are applied, in their order."""
        for change in changes:
            if type(edit := change.edit) is PutRow and (change.position or change.is_read):
                names = {*edit.row, *edit.unsent} if edit.unsent else edit.row.keys()
                if (known := self._tables.get(edit.table)) is None or names != known.present:
                    self._change(edit.table, frozenset(names))

    def of(self, table: str) -> frozenset[str]:
        return self._tables[table].present if table in self._tables else frozenset()

    def present(self) -> set[GraphPart]:
        return {
            part
            for table in self._mapped
            for name in self.of(table.name)
            for part in column_parts(table, name)
        }

    def lost(self) -> Iterator[LostColumn]:
        for table in (each for each in self._mapped if each.name in self._tables):
            for column, successors in sorted(self._tables[table.name].lost.items()):
                yield LostColumn(table.name, column, successors, column_parts(table, column))

    def _change(self, table: str, names: frozenset[str]) -> None:
        before = self._tables.get(table, _Columns(names))
        lost = before.lost | dict.fromkeys(before.present - names, sorted(names - before.present))
        self._tables[table] = _Columns(names, {name: new for name, new in lost.items() if name not in names})
        self._notes.put(COLUMNS, msgspec.json.encode(self._tables, order="deterministic"))

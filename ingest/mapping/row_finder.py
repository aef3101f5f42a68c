"""From the id of a node or an edge back to its table and key. It needs no graph."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ingest.mapping.model import ForeignKey, MappedTable, TableMapping

_KEY_PART = re.compile(r":((?:[^\\:]|\\.)*)", re.DOTALL)


class SourceRow(NamedTuple):
    table: MappedTable
    key: dict[str, str]  # By column, as the id spells it.
    row_id: str  # Of the row's own node, or of its edge in a join table.
    reference: ForeignKey | None = None  # If the element is the edge of one, and not the whole row.

    def columns(self, property_: str | None) -> tuple[str, ...]:
        """Those that hold the property or, without one, the edge."""
        if self.reference is not None:
            return self.reference.other.columns if property_ is None else ()
        if property_ is None or self.table.properties is None:
            return () if property_ is None else (property_,)
        return (self.table.properties[property_],) if property_ in self.table.properties else ()


def key_in(id_: str, kind: str, columns: tuple[str, ...]) -> dict[str, str]:
    """Undoes `keyed_id`."""
    if len(columns) == 1:
        return {columns[0]: id_[len(kind) + 1 :]}
    parts = (re.sub(r"\\(.)", r"\1", part) for part in _KEY_PART.findall(id_, len(kind)))
    return dict(zip(columns, parts, strict=False))


class RowFinder:
    def __init__(self, mapping: TableMapping) -> None:
        self.mapping = mapping
        self._by_head: dict[str, list[tuple[str, MappedTable]]] = {}  # By an id's text up to its first colon.
        for kind, table in sorted(((_kind(each), each) for each in mapping.tables), key=lambda e: -len(e[0])):
            self._by_head.setdefault(kind.partition(":")[0], []).append((kind, table))

    def find(self, id_: str, is_edge: bool | None = None) -> SourceRow | None:
        """None for an element of another source. Without `is_edge`, the id's form decides."""
        tables = [
            each for each in self._by_head.get(id_.partition(":")[0], ()) if id_.startswith(f"{each[0]}:")
        ]
        return next(
            (row for row in _rows(id_, tables, is_edge) if len(row.key) == len({*row.table.identity})), None
        )


def _kind(table: MappedTable) -> str:
    """What the ids of its rows start with."""
    return table.label if table.ends is None else table.name if table.key else table.ends[0].label


def _rows(id_: str, tables: list[tuple[str, MappedTable]], is_edge: bool | None) -> Iterator[SourceRow]:
    for kind, table in tables if is_edge is not False else ():
        for reference in table.foreign_keys:
            if (owner := id_.removesuffix(reference.suffix)) != id_:
                yield SourceRow(table, key_in(owner, kind, table.key), owner, reference)
        if table.ends and table.key:
            yield SourceRow(table, key_in(id_, kind, table.key), id_)
        elif table.ends:
            first, second = table.ends
            source, arrow, rest = id_.partition(f"-[{table.label}]->{second.label}:")
            if arrow:
                key = key_in(source, kind, first.columns) | key_in(f":{rest}", "", second.columns)
                yield SourceRow(table, key, id_)
    for kind, table in tables if not is_edge else ():
        if table.ends is None:
            yield SourceRow(table, key_in(id_, kind, table.key), id_)

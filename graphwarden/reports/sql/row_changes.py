"""From a repair's events to the changes of rows that would give the same graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.cdc.resolvers.stored_rows import whole_row
from ingest.mapping.model import ForeignKey, MappedTable, Reference, Row, TableMapping
from ingest.mapping.row_finder import RowFinder, SourceRow
from monitor.expressions.values import Element
from monitor.repair import Fix
from snapshots.events.event import Event, Op


class NoStatementError(Exception):
    """The message says why a mend cannot be written as SQL."""


@dataclass(eq=False)
class RowChange:
    kind: Literal["insert", "update", "delete"]
    table: MappedTable
    old: Row = field(default_factory=dict)  # As far as the graph knows it. An absent column is null.
    new: Row = field(default_factory=dict)  # The columns that are set.
    fixes: list[Fix] = field(default_factory=list)
    needs: list["RowChange"] = field(default_factory=list)  # Those that must come before it.
    frees: list["RowChange"] = field(default_factory=list)  # The deletions for which it drops a reference.
    invented: set[str] = field(default_factory=set)
    obstacle: str | None = None  # Why it cannot be made.


class RowChanges:
    """`graph` is the graph before the repair. Each row gets one change, however many events it has."""

    def __init__(self, fixes: Sequence[Fix], mapping: TableMapping, graph: GraphOverlay) -> None:
        self._finder, self._tables, self._graph = RowFinder(mapping), mapping.tables, graph
        self._changes: dict[Element, RowChange] = {}
        self._set: set[tuple[str, ForeignKey]] = set()  # The references that a new edge has taken.
        self.left_out: list[tuple[Fix, str]] = []
        # A new row's key may be set by any later event, so references to it are written last.
        for fix in sorted(fixes, key=lambda fix: _ORDER[fix.event.op]):
            try:
                self._take(fix)
            except NoStatementError as error:
                self.left_out.append((fix, str(error)))
                for end in filter(None, (fix.event.source, fix.event.target)):
                    if (change := self._changes.get(Element(False, end))) and change.kind == "insert":
                        change.obstacle = "an edge of this new row has no statement"

    def in_order(self) -> list[RowChange]:
        """One that foreign keys allow: a row is inserted before those that refer to it, and deleted after."""
        ordered: dict[RowChange, None] = {}
        seen: set[RowChange] = set()
        for kind in ("insert", "update", "delete"):
            stack = [(each, False) for each in reversed(self._changes.values()) if each.kind == kind]
            while stack:
                change, is_due = stack.pop()
                if is_due:
                    ordered[change] = None
                elif change not in seen:
                    seen.add(change)
                    stack += [(change, True), *((each, False) for each in change.needs)]
        return [*ordered]

    def _take(self, fix: Fix) -> None:
        event = fix.event
        if event.op is Op.PUT_NODE:
            table = next(
                (each for each in self._tables if not each.ends and (each.label,) == event.labels), None
            )
            if table is None:
                raise NoStatementError("no table makes nodes with these labels")
            self._insert(Element(False, event.id), table, fix)
        elif event.op is Op.PUT_EDGE:
            self._put_edge(fix)
        elif event.op in (Op.PATCH_NODE, Op.PATCH_EDGE):
            if event.labels is not None:
                raise NoStatementError("a row has the one label of its table")
            _set_properties(self._change(Element(event.op is Op.PATCH_EDGE, event.id)), fix)
        elif event.op is Op.DELETE_EDGE:
            self._delete_edge(event.id, fix)
        else:
            change = self._delete(self._change(Element(False, event.id)), fix)
            for edge in self._graph.edges_at(event.id):
                if (row := self._finder.find(edge.id, True)) and row.row_id != event.id:
                    change.needs.append(self._delete_edge(edge.id, fix))
                    change.needs[-1].frees.append(change)

    def _insert(self, element: Element, table: MappedTable, fix: Fix) -> RowChange:
        change = RowChange("insert", table)
        _set_properties(change, fix)
        self._changes[element] = change
        return change

    def _row(self, element: Element) -> SourceRow:
        if (row := self._finder.find(element.id, element.is_edge)) is None:
            raise NoStatementError(f"{element.id} is from no table")
        return row

    def _change(self, element: Element) -> RowChange:
        if element not in self._changes:
            row = self._row(element)
            if row.reference or (old := whole_row(self._graph, row.table, row.row_id)) is None:
                raise NoStatementError(f"{element.id} is no row of its own")
            self._changes[element] = RowChange("update", row.table, old)
        return self._changes[element]

    def _delete(self, change: RowChange, fix: Fix) -> RowChange:
        if change.kind == "insert":
            change.obstacle = "the repair deletes this row again"
        else:
            change.obstacle = None
            change.kind, change.new, change.needs = (
                "delete",
                {},
                [e for e in change.needs if e.kind != "insert"],
            )
        change.fixes.append(fix)
        return change

    def _delete_edge(self, id_: str, fix: Fix) -> RowChange:
        if (
            Element(True, id_) in self._changes
            or (reference := self._row(Element(True, id_)).reference) is None
        ):
            return self._delete(self._change(Element(True, id_)), fix)
        change = self._change(Element(False, id_.removesuffix(reference.suffix)))
        if change.kind != "delete":
            columns = reference.other.columns
            if not (free := [each for each in columns if each not in change.table.key]):
                change.obstacle = f"{', '.join(columns)} is a part of the row's key, and cannot be null"
            change.new = dict.fromkeys(free) | change.new  # Another fix may have pointed it elsewhere.
            change.fixes.append(fix)
        return change

    def _put_edge(self, fix: Fix) -> None:
        event = fix.event
        source, target = (
            self._change(Element(False, str(event.source))),
            self._change(Element(False, str(event.target))),
        )
        references = [
            (own_id, owner, key, other)
            for own_id, owner, other, away in (
                (event.source, source, target, True),
                (event.target, target, source, False),
            )
            for key in owner.table.foreign_keys
            if (key.label, key.points_away, key.other.label) == (event.label, away, other.table.label)
        ]
        ends = source.table.label, target.table.label
        joins = [
            (each, each.ends)
            for each in self._tables
            if each.ends and (each.label, *(end.label for end in each.ends)) == (event.label, *ends)
        ]
        if len(references) + len(joins) != 1:
            holders = (
                "more than one column or table holds" if references or joins else "no column or table holds"
            )
            raise NoStatementError(f"{holders} an edge {event.label} from {ends[0]} to {ends[1]}")
        for table, (first, second) in joins:
            change = self._insert(Element(True, event.id), table, fix)
            _refer(change, first, source)
            _refer(change, second, target)
        for own_id, owner, key, other in references:
            self._set_reference(str(own_id), owner, key, other, fix)

    def _set_reference(self, id_: str, owner: RowChange, key: ForeignKey, other: RowChange, fix: Fix) -> None:
        columns = key.other.columns
        edge = self._graph.edge(id_ + key.suffix)
        is_taken = bool(edge and all(self._graph.node(str(end)) for end in (edge.source, edge.target)))
        is_cleared = any(owner.new.get(each, ...) is None for each in columns)
        if fix.event.props or (is_taken and not is_cleared) or (id_, key) in self._set:
            cause = "cannot hold properties" if fix.event.props else "already refers to a row"
            raise NoStatementError(f"{', '.join(columns)} of {id_} {cause}")
        self._set.add((id_, key))
        if edge and not is_taken and other.kind == "insert" and not _has_key(other):
            # The reference finds no row, so the new row is the one that it names.
            other.new |= zip(other.table.key, map(owner.old.get, columns), strict=True)
            other.invented -= set(other.table.key)
            other.fixes.append(fix)
        else:
            _refer(owner, key.other, other)
            owner.fixes.append(fix)


_ORDER = {
    Op.PUT_NODE: 0,
    Op.PATCH_NODE: 1,
    Op.DELETE_EDGE: 2,
    Op.PUT_EDGE: 3,
    Op.PATCH_EDGE: 4,
    Op.DETACH_NODE: 5,
}


def _set_properties(change: RowChange, fix: Fix) -> None:
    columns = dict(_columns(change.table, fix.event))
    for key, column in columns.items():
        change.new[column] = fix.event.props[key]
        (change.invented.add if f"props.{key}" in fix.placeholders else change.invented.discard)(column)
    change.fixes.append(fix)


def _columns(table: MappedTable, event: Event) -> Iterator[tuple[str, str]]:
    for key in event.props:
        if (column := key if table.properties is None else table.properties.get(key)) is None:
            raise NoStatementError(f"no column of {table.name} holds the property {key}")
        yield key, column


def _has_key(insert: RowChange) -> bool:
    return all(insert.new.get(each) is not None and each not in insert.invented for each in insert.table.key)


def _refer(change: RowChange, reference: Reference, other: RowChange) -> None:
    if other.kind == "insert":
        change.needs.append(other)
        if not _has_key(other):
            other.obstacle = "another row must refer to this new row, and nothing says what its key is"
    change.new |= zip(reference.columns, map((other.old | other.new).get, other.table.key), strict=True)

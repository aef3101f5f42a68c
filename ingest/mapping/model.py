"""A mapping, and the step from a row's change to events.

The step keeps no state. Every id follows from a row's key alone, so a delete needs only the key, and
an update needs no old row: putting a foreign key's edge again moves it.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ingest.graphs.identities import edge_id, keyed_id
from snapshots.events.event import Event, Op

Row = Mapping[str, Any]  # Its values are JSON's, as `plain_value` gives them.


@dataclass(frozen=True)
class Reference:
    """Columns that hold the key of a node with this label."""

    label: str
    columns: tuple[str, ...]

    def node_id(self, row: Row) -> str | None:
        if any(row.get(column) is None for column in self.columns):
            return None
        return keyed_id(self.label, self.columns, row)


@dataclass(frozen=True)
class ForeignKey:
    label: str
    other: Reference
    points_away: bool  # Whether the edge starts at the row's own node.

    def edge_id(self, node_id: str) -> str:
        return f"{node_id}/{self.label}({','.join(self.other.columns)})"


@dataclass(frozen=True)
class Table:
    name: str
    label: str
    key: tuple[str, ...]  # Empty for a join table whose ends are its key.
    properties: Mapping[str, str] | None  # The column of each. None stands for every column, by its name.
    types: Mapping[str, str]  # Of columns in CSV.
    foreign_keys: tuple[ForeignKey, ...] = ()
    ends: tuple[Reference, Reference] | None = None  # For a join table, whose rows are edges.

    @property
    def columns(self) -> list[str]:
        """Those that the mapping names."""
        named = [*self.key, *self._referring, *(self.properties or {}).values(), *self.types]
        return list(dict.fromkeys(named))

    def events(
        self, ts: int, before: Row | None, after: Row | None, unsent: Collection[str] = ()
    ) -> list[Event]:
        """What a row's change does to the graph. Raises `EventError`.

        A delete has no `after`. `before` may hold only the key, and be None unless the row is deleted or
        its key changes. `unsent` names columns that the source left out because they did not change. They
        make the event a patch, which can neither carry them to a new key nor move a join table's edge.
        """
        old_id = None if before is None else self.row_id(before)
        new_id = None if after is None else self.row_id(after)
        events = [] if old_id in (None, new_id) else list(self.deletes(ts, str(old_id)))
        if after is not None and new_id is not None:
            events += self.puts(ts, new_id, after, unsent)
        return events

    @cached_property
    def identity(self) -> tuple[str, ...]:
        """The columns that a row's id is made of."""
        return self.key or tuple(column for end in self.ends or () for column in end.columns)

    def checked_id(self, row: Row) -> str:
        """`row_id`, of a row for which `events` will not raise."""
        for column in self._referring:
            if type(row.get(column)) in (list, dict):
                keyed_id(self.label, (column,), row)
        return self.row_id(row)

    @cached_property
    def _referring(self) -> list[str]:
        references = [*(self.ends or ()), *(each.other for each in self.foreign_keys)]
        return [column for reference in references for column in reference.columns]

    def row_id(self, row: Row) -> str:
        """Of its node, or of its edge. Raises `EventError`."""
        if self.ends is None:
            return keyed_id(self.label, self.key, row)
        if self.key:
            return keyed_id(self.name, self.key, row)
        source, target = (keyed_id(end.label, end.columns, row) for end in self.ends)
        return edge_id(source, self.label, target)

    def deletes(self, ts: int, id_: str) -> Iterator[Event]:
        """Edges that other rows hold stay, dormant, until those rows change."""
        yield from (Event(ts, Op.DELETE_EDGE, each.edge_id(id_)) for each in self.foreign_keys)
        yield Event(ts, Op.DELETE_NODE if self.ends is None else Op.DELETE_EDGE, id_)

    def puts(self, ts: int, id_: str, row: Row, unsent: Collection[str]) -> Iterator[Event]:
        columns = {name: name for name in row} if self.properties is None else self.properties
        props = {name: row.get(column) for name, column in columns.items() if column not in unsent}
        if not unsent:
            props = {name: value for name, value in props.items() if value is not None}
        if self.ends is not None:
            source, target = (end.node_id(row) for end in self.ends)
            op = Op.PATCH_EDGE if unsent else Op.PUT_EDGE
            yield _edge(ts, op, id_, source, self.label, target, props)
            return
        yield Event(ts, Op.PATCH_NODE if unsent else Op.PUT_NODE, id_, (self.label,), props=props)
        for key in self.foreign_keys:
            if not any(column in unsent for column in key.other.columns):
                other = key.other.node_id(row)
                source, target = (id_, other) if key.points_away else (other, id_)
                yield _edge(ts, Op.PUT_EDGE, key.edge_id(id_), source, key.label, target, {})


def _edge(
    ts: int, op: Op, id_: str, source: str | None, label: str, target: str | None, props: dict[str, Any]
) -> Event:
    if source is None or target is None:
        return Event(ts, Op.DELETE_EDGE, id_)
    return Event(ts, op, id_, None, label, source, target, props)


def name_parts(name: str) -> list[str]:
    """A table's name as it is compared: `public.Order Details` is `public.order_details`."""
    return re.sub(r"[-\s]", "_", name.casefold()).split(".")


@dataclass(frozen=True)
class TableMapping:
    tables: Sequence[Table]
    nulls: frozenset[str] = frozenset()  # What stands for no value in CSV.

    def table(self, name: str) -> Table | None:
        """The one table that a file or a topic of this name holds. Either may leave out the schema."""
        given = name_parts(name)
        overlaps: dict[int, list[Table]] = {}
        for table in self.tables:
            own = name_parts(table.name)
            if own == given:
                return table
            if own[-len(given) :] == given[-len(own) :]:
                overlaps.setdefault(min(len(own), len(given)), []).append(table)
        closest = overlaps[max(overlaps)] if overlaps else []
        return closest[0] if len(closest) == 1 else None

"""A mapping, and the step from a row's change to events.

The step keeps no state. Every id follows from a row's key alone, so a delete needs only the key, and
an update needs no old row: putting a foreign key's edge again moves it.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from ingest.decoding.errors import EventError, described, quoted
from ingest.graphs.identities import edge_id, keyed_id
from ingest.mapping.collations import folded
from ingest.mapping.notation import SPACES, Notation, Parse, parser
from snapshots.events.event import Event, Op

Row = dict[str, Any]  # Its values are JSON's, as `plain_value` gives them.
Action = Literal["cascade", "set_null"]
Column = tuple[str, str]  # The name of its table, and its own.

# Reading a member of an enum costs as much as making an event.
_PUT_NODE, _PUT_EDGE = Op.PUT_NODE, Op.PUT_EDGE
_NO_PROPS: Row = {}


@dataclass(frozen=True)
class Reference:
    """Columns that hold the key of a node with this label."""

    label: str
    columns: tuple[str, ...]
    collations: tuple[str, ...] = ()  # Of the key's columns, if the mapping gives any.
    # What the database does to the referring row, and leaves out of its change stream.
    on_delete: Action | None = None
    on_update: Action | None = None

    def node_id(self, row: Row) -> str | None:
        for column in self.columns:
            if row.get(column) is None:
                return None
        return self.required_id(row)

    def required_id(self, row: Row) -> str:
        """Raises `EventError`."""
        columns = self.columns
        return keyed_id(
            self.label, columns, folded(row, columns, self.collations) if self.collations else row
        )


@dataclass(frozen=True)
class ForeignKey:
    label: str
    other: Reference
    points_away: bool  # Whether the edge starts at the row's own node.

    @cached_property
    def suffix(self) -> str:
        """The edge's id is that of the row's node, and this."""
        return f"/{self.label}({','.join(self.other.columns)})"


@dataclass(frozen=True)
class Layout:
    """What a table's files do not show of themselves. None leaves it to be detected."""

    header: tuple[str, ...] | None = None  # The columns of CSV that does not name them.
    delimiter: str | None = None
    escape: bool | None = None  # Whether a backslash escapes the next character.
    snapshots: bool | None = None  # Whether a folder such as `day=2026-01-05` holds the whole table.


@dataclass(frozen=True)
class MappedTable:
    name: str
    label: str
    key: tuple[str, ...]  # Empty for a join table whose ends are its key.
    properties: Mapping[str, str] | None  # The column of each. None stands for every column, by its name.
    types: Mapping[str, str]  # Those that are declared, by column.
    foreign_keys: tuple[ForeignKey, ...] = ()
    ends: tuple[Reference, Reference] | None = None  # For a join table, whose rows are edges.
    collations: tuple[str, ...] = ()  # Of a node's key, as in `Reference`.
    partitions: tuple[str, ...] = ()  # Other tables that hold its rows. In a name, `*` is any text.
    notation: Notation = field(default_factory=Notation)  # Of all its columns.
    notations: Mapping[str, Notation] = field(default_factory=dict)  # What `types` says beside the type.
    layout: Layout = field(default_factory=Layout)

    def has_partition(self, name: str) -> bool:
        given = ".".join(name_parts(name))
        patterns = (re.escape(".".join(name_parts(each))).replace(r"\*", "[^.]*") for each in self.partitions)
        return any(re.fullmatch(rf"(.*\.)?{pattern}", given) for pattern in patterns)

    @property
    def columns(self) -> list[str]:
        """Those that the mapping names."""
        named = [*self.key, *self._referring, *(self.properties or {}).values(), *self.types, *self.notations]
        return list(dict.fromkeys(named))

    @cached_property
    def identity(self) -> tuple[str, ...]:
        """The columns that a row's id is made of."""
        return self.key or tuple(column for end in self.ends or () for column in end.columns)

    @property
    def references(self) -> list[Reference]:
        return [*(self.ends or ()), *(each.other for each in self.foreign_keys)]

    def uses(self, column: str) -> bool:
        return bool(column) and (self.properties is None or column in self.columns)

    def properties_in(self, column: str) -> list[str]:
        if self.properties is None:
            return [column]
        return [name for name, each in self.properties.items() if each == column]

    def notation_of(self, column: str) -> Notation:
        own = self.notations.get(column, Notation())
        return replace(own, type=self.types.get(column)).over(self.notation)

    def typed_notation(self, column: str) -> Notation:
        """For a source with types. It has nulls of its own, so only a column's own `nulls` hold for text."""
        notation = self.notation_of(column)
        if notation.type in (None, "string"):
            return replace(notation, nulls=self.notations.get(column, Notation()).nulls)
        return notation

    @cached_property
    def _parsers(self) -> dict[str, Parse]:
        return {column: parser(self.typed_notation(column)) for column in (*self.types, *self.notations)}

    @cached_property
    def has_declarations(self) -> bool:
        return bool(self._parsers or self.notation.trim)

    def typed(self, row: Row) -> Row:
        """A row of a source with types, given the declared ones in place. Raises `EventError`."""
        if self.notation.trim:
            for column, value in row.items():
                if type(value) is str and column not in self._parsers:
                    row[column] = value.strip(SPACES) or (None if value else "")
        for column, parse in self._parsers.items():
            if (value := row.get(column)) is not None:
                try:
                    row[column] = parse(value)
                except EventError as error:
                    raise EventError(f"{quoted(column)} is {described(value)}; {error}") from None
        return row

    def check_references(self, row: Row) -> None:
        """Raises the `EventError` that `puts` would, for a list or an object in place of a key."""
        for column in self._referring:
            if type(row.get(column)) in (list, dict):
                keyed_id(self.label, (column,), row)

    @cached_property
    def _referring(self) -> list[str]:
        return [column for reference in self.references for column in reference.columns]

    def row_id(self, row: Row) -> str:
        """Of its node, or of its edge. Raises `EventError`."""
        if self.ends is None:
            key = self.key
            return keyed_id(self.label, key, folded(row, key, self.collations) if self.collations else row)
        if self.key:
            return keyed_id(self.name, self.key, row)
        source, target = (end.required_id(row) for end in self.ends)
        return edge_id(source, self.label, target)

    def deletes(self, ts: int, id_: str) -> list[Event]:
        """Edges that other rows hold stay, dormant, until those rows change."""
        edges = [Event(ts, Op.DELETE_EDGE, id_ + key.suffix) for key in self.foreign_keys]
        return [*edges, Event(ts, Op.DELETE_NODE if self.ends is None else Op.DELETE_EDGE, id_)]

    def puts(self, ts: int, id_: str, row: Row, unsent: Collection[str] = ()) -> list[Event]:
        """Raises `EventError`.

        `unsent` names columns that the source left out because they did not change. They make the event
        a patch, which cannot move a join table's edge.
        """
        props = row
        if self.properties is not None:
            props = {name: row.get(each) for name, each in self.properties.items() if each not in unsent}
        if not unsent and None in props.values():
            props = {name: value for name, value in props.items() if value is not None}
        if self.ends is not None:
            source, target = self.ends[0].node_id(row), self.ends[1].node_id(row)
            if source is None or target is None:
                return [Event(ts, Op.DELETE_EDGE, id_)]
            op = Op.PATCH_EDGE if unsent else _PUT_EDGE
            return [Event(ts, op, id_, None, self.label, source, target, props)]
        op = Op.PATCH_NODE if unsent else _PUT_NODE
        events = [Event(ts, op, id_, (self.label,), None, None, None, props)]
        for key in self.foreign_keys:
            if unsent and any(column in unsent for column in key.other.columns):
                continue
            if (other := key.other.node_id(row)) is None:
                events.append(Event(ts, Op.DELETE_EDGE, id_ + key.suffix))
            else:
                source, target = (id_, other) if key.points_away else (other, id_)
                events.append(
                    Event(ts, _PUT_EDGE, id_ + key.suffix, None, key.label, source, target, _NO_PROPS)
                )
        return events


def name_parts(name: str) -> list[str]:
    """A table's name as it is compared: `public.Order Details` is `public.order_details`."""
    return re.sub(r"[-\s]", "_", name.casefold()).split(".")


@dataclass(frozen=True)
class TableMapping:
    tables: Sequence[MappedTable]

    @cached_property
    def key_groups(self) -> dict[Column, list[Column]]:
        """For each column of a key or a reference, all columns that hold the same key, itself included."""
        groups = {(table.name, name): [(table.name, name)] for table in self.tables for name in table.key}
        by_label = {table.label: table for table in self.tables if table.ends is None}
        for table in self.tables:
            for reference in (each for each in table.references if each.label in by_label):
                other = by_label[reference.label]
                for own, key in zip(reference.columns, other.key, strict=True):
                    ours = groups.get((table.name, own), [(table.name, own)])
                    joined = list(dict.fromkeys(groups[other.name, key] + ours))
                    groups |= dict.fromkeys(joined, joined)
        return groups

    def table(self, name: str) -> MappedTable | None:
        """The one table that a file or a topic of this name holds. Either may leave out the schema."""
        given = name_parts(name)
        overlaps: dict[int, list[MappedTable]] = {}
        for table in self.tables:
            own = name_parts(table.name)
            if own == given:
                return table
            if own[-len(given) :] == given[-len(own) :]:
                overlaps.setdefault(min(len(own), len(given)), []).append(table)
        closest = overlaps[max(overlaps)] if overlaps else [t for t in self.tables if t.has_partition(name)]
        return closest[0] if len(closest) == 1 else None

"""What a mapping makes of each table, as the store keeps it, and how two of these differ."""

from collections.abc import Collection, Iterator

import msgspec

from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.cdc.resolvers.stored_rows import row_ids
from ingest.cdc.schema.parts import GraphPart, column_parts, table_parts
from ingest.mapping.model import ForeignKey, MappedTable, Reference
from snapshots.events.event import Event, Op


class _End(msgspec.Struct, frozen=True):
    label: str
    columns: tuple[str, ...]
    collations: tuple[str, ...]


class _Edge(msgspec.Struct, frozen=True):
    other: _End
    points_away: bool


class Footprint(msgspec.Struct, frozen=True):
    name: str
    label: str
    key: tuple[str, ...]
    collations: tuple[str, ...]
    ends: tuple[_End, _End] | None
    properties: dict[str, str] | None
    edges: dict[str, _Edge]  # By the suffix of their ids.
    notations: dict[str, str]  # By column, and under "" that of the table.

    @property
    def identity(self) -> tuple[object, ...]:
        """All that its rows' ids follow from."""
        return self.label, self.key, self.collations, self.ends, self.name if self.ends and self.key else None


def footprint_of(table: MappedTable) -> Footprint:
    ends = table.ends and (_end(table.ends[0]), _end(table.ends[1]))
    properties = None if table.properties is None else dict(table.properties)
    edges = {key.suffix: _Edge(_end(key.other), key.points_away) for key in table.foreign_keys}
    notations = {
        column: table.notation_of(column).as_yaml() for column in ("", *table.types, *table.notations)
    }
    return Footprint(table.name, table.label, table.key, table.collations, ends, properties, edges, notations)


def table_of(footprint: Footprint) -> MappedTable:
    """Without its declared types, its partitions and its cascades."""
    ends = footprint.ends and (_reference(footprint.ends[0]), _reference(footprint.ends[1]))
    keys = tuple(
        ForeignKey(
            suffix[1:].removesuffix(f"({','.join(edge.other.columns)})"),
            _reference(edge.other),
            edge.points_away,
        )
        for suffix, edge in footprint.edges.items()
    )
    return MappedTable(
        footprint.name,
        footprint.label,
        footprint.key,
        footprint.properties,
        {},
        keys,
        ends,
        footprint.collations,
    )


def removals(old: Footprint, new: Footprint | None, graph: GraphOverlay, ts: int) -> Iterator[Event]:
    """`new` has the same identity, if any table has."""
    if new and new.properties == old.properties and new.edges.items() >= old.edges.items():
        return
    suffixes = [suffix for suffix, edge in old.edges.items() if new is None or new.edges.get(suffix) != edge]
    ends = old.ends and (Reference(old.ends[0].label, ()), Reference(old.ends[1].label, ()))
    delete, patch = (Op.DELETE_EDGE, Op.PATCH_EDGE) if ends else (Op.DELETE_NODE, Op.PATCH_NODE)
    for id_ in row_ids(graph, MappedTable(old.name, old.label, old.key, None, {}, ends=ends)):
        yield from (Event(ts, Op.DELETE_EDGE, id_ + suffix) for suffix in suffixes)
        if new is None:
            yield Event(ts, delete, id_)
        elif new.properties != old.properties:
            element = graph.edge(id_) if ends else graph.node(id_)
            if element and (gone := [key for key in element.props if _column(new, key) is None]):
                yield Event(ts, patch, id_, props=dict.fromkeys(gone))


def additions(old: Footprint | None, table: MappedTable, columns: Collection[str]) -> list[GraphPart]:
    """What the rows in the graph lack until they are sent again. `columns` are those that are known."""
    new = footprint_of(table)
    if old is None or old.notations[""] != new.notations[""]:
        return table_parts(table)
    if new.properties is None and old.properties is not None and not columns:
        return table_parts(table)
    keys = [key for key in new.properties or columns if _column(old, key) != _column(new, key)]
    retyped = {column for column, _ in old.notations.items() ^ new.notations.items()}
    return [
        *(GraphPart(table.ends is not None, table.label, key) for key in keys),
        *(
            GraphPart(True, key.label)
            for key in table.foreign_keys
            if old.edges.get(key.suffix) != new.edges[key.suffix]
        ),
        *(part for column in sorted(retyped) for part in column_parts(table, column)),
    ]


def _column(footprint: Footprint, key: str) -> str | None:
    return key if footprint.properties is None else footprint.properties.get(key)


def _reference(end: _End) -> Reference:
    return Reference(end.label, end.columns, end.collations)


def _end(reference: Reference) -> _End:
    return _End(reference.label, reference.columns, reference.collations)

"""A table's rows, read back from the graph."""

from ingest.cdc.changes import Props
from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.graphs.identities import edge_id
from ingest.mapping.model import MappedTable
from ingest.mapping.row_finder import key_in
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


def row_ids(overlay: GraphOverlay, table: MappedTable) -> list[str]:
    if table.ends is None:
        return overlay.ids_starting(f"{table.label}:")[0]
    _, ids = overlay.ids_starting(f"{table.name if table.key else table.ends[0].label}:")
    return [edge.id for edge in map(overlay.edge, ids) if edge and is_row_of(table, edge)]


def stored_columns(overlay: GraphOverlay, table: MappedTable, id_: str) -> Props:
    """Those that are properties."""
    element = _element(overlay, table, id_)
    return _columns(table, element) if element else {}


def whole_row(overlay: GraphOverlay, table: MappedTable, id_: str) -> Props | None:
    """A row that gives the same events again. A key that is no property is read from an id."""
    if (element := _element(overlay, table, id_)) is None:
        return None
    row: Props = {}
    for end, node in zip(table.ends or (), (element.source, element.target), strict=False):
        row |= key_in(str(node), end.label, end.columns)
    for key in table.foreign_keys:
        if edge := overlay.edge(id_ + key.suffix):
            row |= key_in(
                str(edge.target if key.points_away else edge.source), key.other.label, key.other.columns
            )
    if table.key:
        row |= key_in(id_, table.label if table.ends is None else table.name, table.key)
    return row | _columns(table, element)


def _element(overlay: GraphOverlay, table: MappedTable, id_: str) -> Event | None:
    return overlay.node(id_) if table.ends is None else overlay.edge(id_)


def _columns(table: MappedTable, element: Event) -> Props:
    if table.properties is None:
        return element.props
    return {column: element.props[name] for name, column in table.properties.items() if name in element.props}

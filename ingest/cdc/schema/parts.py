"""What a table or a column becomes in the graph, so that the rules which read it can be named."""

import msgspec

from ingest.mapping.model import MappedTable


class GraphPart(msgspec.Struct, frozen=True, array_like=True):
    """A property of the elements with a label, or without `key` those elements themselves."""

    of_edge: bool
    label: str
    key: str | None = None


def table_parts(table: MappedTable) -> list[GraphPart]:
    edges = [GraphPart(True, key.label) for key in table.foreign_keys]
    return [GraphPart(table.ends is not None, table.label), *edges]


def column_parts(table: MappedTable, column: str) -> list[GraphPart]:
    if any(column in end.columns for end in table.ends or ()):
        return table_parts(table)
    edges = [GraphPart(True, key.label) for key in table.foreign_keys if column in key.other.columns]
    return [
        GraphPart(table.ends is not None, table.label, key) for key in table.properties_in(column)
    ] + edges

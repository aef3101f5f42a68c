"""Dense copies of the node properties that searches compare most.

A column holds each node's value as a rank (see `snapshots.values.ranks`). It must be right for every version
of the batch, so a value that changes is NO_RANK until the commit, and readers look at the property itself.
"""

from snapshots.graph.model import Column, GraphData
from snapshots.graph.versions import property_of
from snapshots.native.kernel import entry, inline
from snapshots.values.ranks import NO_RANK, rank_of


@inline
def _rank_now(graph: GraphData, column: Column, node: int) -> int:
    return rank_of(property_of(graph, graph.nodes[node].state.properties, column.key))


@inline
def widen_columns(graph: GraphData) -> None:
    for position in range(len(graph.columns)):
        graph.columns[position].ranks.resize(len(graph.nodes))


@inline
def unsettle_ranks(graph: GraphData, node: int) -> None:
    for position in range(len(graph.columns)):
        column = graph.columns[position]
        if column.ranks[node] != _rank_now(graph, column, node):
            column.ranks[node] = NO_RANK


@inline
def settle_ranks(graph: GraphData, node: int) -> None:
    for position in range(len(graph.columns)):
        column = graph.columns[position]
        if column.ranks[node] == NO_RANK:
            column.ranks[node] = _rank_now(graph, column, node)


@entry
def fill_column(graph: GraphData, column: Column) -> None:
    column.ranks.resize(len(graph.nodes))
    for node in range(len(graph.nodes)):
        column.ranks[node] = _rank_now(graph, column, node)

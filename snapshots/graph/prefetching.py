"""Asks the processor for what the next events will touch. It changes no result.

Applying an event follows a chain of cache misses: index, symbol, element, neighbour list. Following
the chains of many events side by side, a link at a time, lets the misses overlap.
"""

from snapshots.containers.hashing import first_item, hash_bytes, prefetch_item
from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.graph.model import ABSENT, GraphData
from snapshots.graph.reading import hash_ends
from snapshots.native.kernel import inline, kernel

_STRIDE = 4


@inline
def _to_symbols(graph: GraphData, events: EventColumns, first: int, stop: int) -> None:
    symbols, links = graph.symbols, graph.prefetched
    links.clear()
    for field in range(events.field_start[first], events.field_start[stop]):
        if events.role[field] <= fields.TARGET:
            links.append(hash_bytes(events.text, events.text_start[field], events.text_start[field + 1]))
            prefetch_item(symbols.index, links[len(links) - 1])
    for position in range(len(links)):
        links[position], _ = first_item(symbols.index, links[position])
        symbols.entries.prefetch(links[position])


@inline
def _to_elements(graph: GraphData) -> None:
    links, previous = graph.prefetched, 0
    for position in range(len(links)):
        if links[position] != 0:
            symbol = graph.symbols.entries[links[position]]
            graph.symbols.text.prefetch(symbol.start)
            graph.nodes.prefetch(symbol.node)
            graph.edges.prefetch(symbol.edge)
            prefetch_item(
                graph.edges_by_ends, hash_ends(previous, symbol.node)
            )  # An edge's ends are adjacent.
            links[position], previous = symbol.node if symbol.edge == 0 else -symbol.edge, symbol.node


@inline
def _from_edges_to_ends(graph: GraphData) -> None:
    links = graph.prefetched
    for position in range(len(links)):
        if links[position] < 0:
            edge = graph.edges[-links[position]]
            graph.nodes.prefetch(edge.source)
            graph.nodes.prefetch(edge.target)
            links[position] = edge.target
            links.append(edge.source)


@inline
def _to_lists(graph: GraphData) -> None:
    links = graph.prefetched
    for position in range(len(links)):
        node = graph.nodes[links[position]]
        graph.properties.prefetch(node.state.properties)
        graph.bundles.prefetch(node.bundles)
        links[position] = node.bundles
    for _ in range(2):
        for position in range(len(links)):
            bundle = graph.bundles[links[position]]
            graph.adjacency.cells.prefetch(bundle.neighbours.start + bundle.neighbours.size)
            graph.bundles.prefetch(bundle.next)
            links[position] = bundle.next


@kernel
def prefetch_events(graph: GraphData, events: EventColumns, first: int, stop: int) -> None:
    _to_symbols(graph, events, first, stop)
    _to_elements(graph)
    _from_edges_to_ends(graph)
    _to_lists(graph)


@inline
def _prefetch_around(graph: GraphData, node: int, depth: int) -> None:
    if depth == 0:
        graph.nodes.prefetch(node)
    elif depth == 1:
        graph.properties.prefetch(graph.nodes[node].state.properties)
        graph.bundles.prefetch(graph.nodes[node].bundles)
    else:
        bundle = graph.bundles[graph.nodes[node].bundles]
        graph.bundles.prefetch(bundle.next)
        graph.adjacency.cells.prefetch(bundle.neighbours.start)


@kernel
def prefetch_changes(graph: GraphData, number: int) -> None:
    """For a loop over the changes that is at `number`: the nearer a change, the deeper into its chain."""
    if number + 4 * _STRIDE >= len(graph.changes):
        return
    graph.edges.prefetch(graph.changes[number + 4 * _STRIDE].element)
    for depth in range(3):
        change = graph.changes[number + (3 - depth) * _STRIDE]
        if change.is_edge:
            edge = graph.edges[change.element]
            _prefetch_around(graph, edge.source, depth)
            _prefetch_around(graph, edge.target, depth)
        else:
            _prefetch_around(graph, change.element, depth)


@kernel
def prefetch_removals(graph: GraphData, number: int) -> None:
    """As `prefetch_changes`, for committing: that also follows removed edges into the index by ends."""
    prefetch_changes(graph, number)
    if number + 3 * _STRIDE < len(graph.changes):
        change = graph.changes[number + 3 * _STRIDE]
        graph.properties.prefetch(change.before.properties)
        if change.is_edge and change.after.labels == ABSENT:
            edge = graph.edges[change.element]
            prefetch_item(graph.edges_by_ends, hash_ends(edge.source, edge.target))

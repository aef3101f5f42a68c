"""Asks the processor for what the next events will touch. It changes no result.

Applying an event follows a chain of cache misses: index, symbol, element, neighbour list. Following
the chains of many events side by side, a link at a time, lets the misses overlap.
"""

from snapshots.containers.hashing import first_item, hash_bytes, prefetch_item
from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.graph.model import ABSENT, Change, GraphData
from snapshots.graph.versions import hash_ends
from snapshots.native.kernel import inline, kernel

_ITEMS_IN_A_LINE = 16
_PROPERTIES_IN_A_LINE, _PREFETCHED_PROPERTIES = 4, 16
STRIDE = 4  # How many changes apart the successive links of one chain are prefetched.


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
            node = max(symbol.element, 0)
            graph.nodes.prefetch(node)
            graph.edges.prefetch(max(-symbol.element, 0))
            graph.dates.edges.prefetch(max(-symbol.element, 0))
            prefetch_item(graph.edges_by_ends, hash_ends(previous, node))  # A target follows its source.
            links[position], previous = symbol.element, node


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
            graph.adjacency.items.prefetch(bundle.neighbours.start + bundle.neighbours.size)
            graph.adjacency.owners.prefetch(bundle.neighbours.start + bundle.neighbours.size)
            graph.bundles.prefetch(bundle.next)
            links[position] = bundle.next


@kernel
def prefetch_events(graph: GraphData, events: EventColumns, first: int, stop: int) -> None:
    _to_symbols(graph, events, first, stop)
    _to_elements(graph)
    _from_edges_to_ends(graph)
    _to_lists(graph)


@inline
def prefetch_around(graph: GraphData, node: int, depth: int) -> None:
    """Prefetch link `depth` of the chain from a node to its neighbours. Call it for lower depths first."""
    if depth == 0:
        graph.nodes.prefetch(node)
    elif depth == 1:
        graph.properties.prefetch(graph.nodes[node].state.properties)
        graph.bundles.prefetch(graph.nodes[node].bundles)
    else:
        bundle = graph.bundles[graph.nodes[node].bundles]
        bundle = bundle if depth == 2 else graph.bundles[bundle.next]
        graph.bundles.prefetch(bundle.next)
        graph.adjacency.items.prefetch(bundle.neighbours.start)
        graph.adjacency.items.prefetch(
            bundle.neighbours.start + min(bundle.neighbours.size, _ITEMS_IN_A_LINE)
        )
        graph.adjacency.owners.prefetch(bundle.neighbours.start)


@inline
def prefetch_records(graph: GraphData, change: Change) -> None:
    """Prefetch a changed node, and its properties before and after."""
    graph.nodes.prefetch(change.element)
    for offset in range(0, _PREFETCHED_PROPERTIES, _PROPERTIES_IN_A_LINE):
        graph.properties.prefetch(change.before.properties + offset)
        graph.properties.prefetch(change.after.properties + offset)


@inline
def prefetch_removals(graph: GraphData, number: int) -> None:
    """Prefetch for the edge deletions soon after change `number`. Nearer ones get deeper links."""
    for depth in range(3):
        change = graph.changes[min(number + (3 - depth) * STRIDE, len(graph.changes) - 1)]
        if depth == 0:
            graph.properties.prefetch(change.before.properties)
        if change.is_edge and change.after.labels == ABSENT:
            prefetch_around(graph, change.source, depth)
            prefetch_around(graph, change.target, depth)
            if depth == 0:
                graph.edges.prefetch(change.element)
                prefetch_item(graph.edges_by_ends, hash_ends(change.source, change.target))

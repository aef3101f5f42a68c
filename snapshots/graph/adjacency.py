"""Adds edges to, and removes them from, the adjacency lists and the index of edges by their two ends."""

from snapshots.containers.hashing import add_item, remove_item, replace_item
from snapshots.containers.lists import append_cell, remove_cell
from snapshots.graph.model import INCOMING, OUTGOING, GraphData
from snapshots.graph.versions import find_parallel, hash_ends
from snapshots.native.kernel import inline, kernel


@inline
def _find_bundle(graph: GraphData, node: int, label: int, direction: int) -> int:
    bundle = graph.nodes[node].bundles
    while bundle != 0 and (
        graph.bundles[bundle].label != label or graph.bundles[bundle].direction != direction
    ):
        bundle = graph.bundles[bundle].next
    return bundle


@kernel
def _add_bundle(graph: GraphData, node: int, label: int, direction: int) -> int:
    if len(graph.free_bundles) == 0:
        graph.free_bundles.append(len(graph.bundles))
        graph.bundles.push()
    bundle = graph.free_bundles.pop()
    added = graph.bundles[bundle]
    added.label, added.direction, added.next = label, direction, graph.nodes[node].bundles
    graph.nodes[node].bundles = bundle
    return bundle


@kernel
def _drop_bundle(graph: GraphData, node: int, bundle: int) -> None:
    preceding = graph.nodes[node].bundles
    if preceding == bundle:
        graph.nodes[node].bundles = graph.bundles[bundle].next
    else:
        while graph.bundles[preceding].next != bundle:
            preceding = graph.bundles[preceding].next
        graph.bundles[preceding].next = graph.bundles[bundle].next
    graph.free_bundles.append(bundle)


@inline
def _add_neighbour(graph: GraphData, node: int, direction: int, neighbour: int, edge: int) -> int:
    label = graph.edges[edge].state.labels
    bundle = _find_bundle(graph, node, label, direction)
    if bundle == 0:
        bundle = _add_bundle(graph, node, label, direction)
    return append_cell(graph.adjacency, graph.bundles[bundle].neighbours, neighbour, edge)


@kernel
def link_edge(graph: GraphData, edge: int) -> None:
    """Make a new edge reachable from its ends."""
    added = graph.edges[edge]
    added.position_at_source = _add_neighbour(graph, added.source, OUTGOING, added.target, edge)
    added.position_at_target = _add_neighbour(graph, added.target, INCOMING, added.source, edge)
    first, position = find_parallel(graph, added.source, added.target)
    added.next_parallel, added.previous_parallel = first, 0
    if first == 0:
        add_item(graph.edges_by_ends, hash_ends(added.source, added.target), edge)
    else:
        graph.edges[first].previous_parallel = edge
        replace_item(graph.edges_by_ends, position, edge)


@kernel
def _remove_neighbour(graph: GraphData, node: int, label: int, direction: int, position: int) -> int:
    bundle = _find_bundle(graph, node, label, direction)
    moved_edge = remove_cell(graph.adjacency, graph.bundles[bundle].neighbours, position)
    if graph.bundles[bundle].neighbours.size == 0:
        _drop_bundle(graph, node, bundle)
    return moved_edge


@kernel
def unlink_edge(graph: GraphData, edge: int, label: int) -> None:
    """Remove a deleted edge for good, once nobody reads the versions that had it."""
    gone = graph.edges[edge]
    moved = _remove_neighbour(graph, gone.source, label, OUTGOING, gone.position_at_source)
    graph.edges[moved].position_at_source = gone.position_at_source
    moved = _remove_neighbour(graph, gone.target, label, INCOMING, gone.position_at_target)
    graph.edges[moved].position_at_target = gone.position_at_target
    if gone.next_parallel != 0:
        graph.edges[gone.next_parallel].previous_parallel = gone.previous_parallel
    if gone.previous_parallel != 0:
        graph.edges[gone.previous_parallel].next_parallel = gone.next_parallel
    elif gone.next_parallel != 0:
        replace_item(
            graph.edges_by_ends, find_parallel(graph, gone.source, gone.target)[1], gone.next_parallel
        )
    else:
        remove_item(graph.edges_by_ends, hash_ends(gone.source, gone.target), edge)

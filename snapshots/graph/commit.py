"""Ends a batch: gives back the slots and records that only its earlier versions needed."""

from snapshots.containers.blocks import return_block
from snapshots.graph.adjacency import unlink_edge
from snapshots.graph.columns import settle_ranks
from snapshots.graph.id_index import name_node
from snapshots.graph.model import ABSENT, NO_PROPERTIES, GraphData
from snapshots.graph.prefetch import prefetch_removals
from snapshots.graph.versions import newest_version
from snapshots.native.kernel import entry, kernel
from snapshots.values.words import NULL


@kernel
def _free_record(graph: GraphData, record: int) -> None:
    count = graph.properties[record].key
    for position in range(record + 1, record + 1 + count):
        graph.properties[position].value = NULL  # Or `Graph.reclaim` would keep the value's symbol.
    return_block(graph.property_blocks, count, record)


@kernel
def _free_node_if_unused(graph: GraphData, node: int) -> None:
    slot = graph.nodes[node]
    if slot.id != 0 and slot.state.labels == ABSENT and slot.bundles == 0:
        name_node(graph, slot.id, 0)
        slot.id = 0
        graph.free_nodes.append(node)


@entry
def commit_changes(graph: GraphData) -> None:
    for number in range(1, len(graph.changes)):
        prefetch_removals(graph, number)
        change = graph.changes[number]
        record = change.before.properties
        if record != NO_PROPERTIES and record != change.after.properties:
            _free_record(graph, record)
        if change.is_edge:
            graph.fleeting[change.element >> 6] = 0
        else:
            settle_ranks(graph, change.element)
        if change.after.labels != ABSENT:
            continue
        if change.is_edge:
            unlink_edge(graph, change.element, change.before.labels)
            graph.free_edges.append(change.element)
            _free_node_if_unused(graph, graph.edges[change.element].source)
            _free_node_if_unused(graph, graph.edges[change.element].target)
        else:
            _free_node_if_unused(graph, change.element)
    graph.committed = newest_version(graph)
    graph.changes.allot(1)

"""Reading the graph as of a version."""

from snapshots.containers.hashing import first_item, mix, next_item
from snapshots.graph.model import ABSENT, Change, GraphData, State
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import NULL


@inline
def newest_version(graph: GraphData) -> int:
    return graph.committed + len(graph.changes) - 1


@kernel
def change_after(graph: GraphData, state: State, version: int) -> Change:
    """An element's first change after `version`. Its newest `state` must be later than that."""
    change = graph.changes[state.since - graph.committed]
    while change.before.since > version:
        is_far = graph.committed + change.shortcut > version
        change = graph.changes[change.shortcut if is_far else change.before.since - graph.committed]
    return change


@inline
def as_of(graph: GraphData, state: State, version: int) -> State:
    """An element's state at `version`, given its newest `state`."""
    return state if state.since <= version else change_after(graph, state, version).before


@inline
def edge_exists(graph: GraphData, edge: int, version: int) -> bool:
    """Whether the edge exists at `version`. It must come from an adjacency list, so not be a free slot."""
    if graph.fleeting[edge >> 6] >> (edge & 63) & 1 == 0:
        return True
    return as_of(graph, graph.edges[edge].state, version).labels != ABSENT


@inline
def property_of(graph: GraphData, record: int, key: int) -> int:
    position = record + graph.properties[record].key
    while position > record:
        if graph.properties[position].key == key:
            return graph.properties[position].value
        position -= 1
    return NULL


@inline
def hash_ends(one: int, other: int) -> int:
    return mix(0, min(one, other) << 32 | max(one, other))


@inline
def find_parallel(graph: GraphData, one: int, other: int) -> tuple[int, int]:
    """The first edge of any version between two nodes (or 0), and its position in `edges_by_ends`."""
    hashed = hash_ends(one, other)
    edge, position = first_item(graph.edges_by_ends, hashed)
    while edge != 0:
        source, target = graph.edges[edge].source, graph.edges[edge].target
        if min(source, target) == min(one, other) and max(source, target) == max(one, other):
            break
        edge, position = next_item(graph.edges_by_ends, hashed, position)
    return edge, position

"""Reads from the graph what a pattern element could be bound to."""

from monitor.conditions.running import run
from monitor.matching.model import IDENTITY, Candidate, Code, Link, Matcher
from snapshots.containers.lists import List
from snapshots.graph.model import ABSENT, INCOMING, OUTGOING, Bundle, GraphData
from snapshots.graph.reading import as_of, find_parallel, property_of
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector
from snapshots.values.words import EDGE, NODE, TAG_SHIFT

EITHER_WAY = OUTGOING | INCOMING


@inline
def has(elements: int, element: int) -> bool:
    return elements >> element & 1 != 0


@inline
def propose(candidates: Vector[Candidate], node: int, edge: int) -> None:
    candidate = candidates.push()
    candidate.node, candidate.edge = node, edge


@inline
def node_fits(matcher: Matcher, graph: GraphData, element: int, node: int) -> bool:
    if matcher.index.is_built:
        return has(matcher.index.marks[node], 2 * element)
    return has(matcher.node_fits[as_of(graph, graph.nodes[node].state, matcher.version).labels], element)


@inline
def serves(matcher: Matcher, bundle: Bundle, edge: int, direction: int) -> bool:
    return bundle.direction & direction != 0 and has(matcher.edge_fits[bundle.label], edge)


@kernel
def reach(matcher: Matcher, graph: GraphData, link: Link, anchor: int) -> int:
    """At most how many edges the link could take from the node `anchor`."""
    total, bundle = 0, graph.nodes[anchor].bundles
    while bundle != 0:
        if serves(matcher, graph.bundles[bundle], link.edge, link.direction):
            total += graph.bundles[bundle].neighbours.size
        bundle = graph.bundles[bundle].next
    return total


@inline
def _gather_bundle(
    matcher: Matcher, graph: GraphData, neighbours: List, element: int, but: int, found: Vector[Candidate]
) -> None:
    # Every cell is written and only a fitting one kept. With no branch to guess, the reads overlap.
    version, count = matcher.version, len(found)
    found.allot(count + neighbours.size)
    for position in range(neighbours.start, neighbours.start + neighbours.size):
        cell = graph.adjacency.cells[position]
        node, exists = cell.item, (cell.low <= version) & (version < cell.high)
        found[count].node, found[count].edge = node, cell.owner
        count += int(exists & (node != but) & node_fits(matcher, graph, element, node))
    found.allot(count)


@kernel
def gather_neighbours(
    matcher: Matcher, graph: GraphData, link: Link, anchor: int, found: Vector[Candidate]
) -> None:
    number = graph.nodes[anchor].bundles
    while number != 0:
        bundle = graph.bundles[number]
        if serves(matcher, bundle, link.edge, link.direction):
            # A self-loop is in both of its node's lists.
            repeated = anchor if link.direction == EITHER_WAY and bundle.direction == INCOMING else 0
            _gather_bundle(matcher, graph, bundle.neighbours, link.node, repeated, found)
        number = bundle.next


@inline
def _label_of(matcher: Matcher, graph: GraphData, edge: int) -> int:
    return as_of(graph, graph.edges[edge].state, matcher.version).labels


@kernel
def gather_parallels(matcher: Matcher, graph: GraphData, link: Link) -> None:
    """The edges between the link's two ends, which are both bound."""
    anchor, node = matcher.elements[link.anchor].bound, matcher.elements[link.node].bound
    edge, _ = find_parallel(graph, anchor, node)
    while edge != 0:
        source = graph.edges[edge].source
        direction = (OUTGOING if source == anchor else 0) | (INCOMING if source == node else 0)
        if direction & link.direction != 0 and has(
            matcher.edge_fits[_label_of(matcher, graph, edge)], link.edge
        ):
            propose(matcher.candidates, 0, edge)
        edge = graph.edges[edge].next_parallel


@kernel
def has_unbound_edge(matcher: Matcher, graph: GraphData) -> bool:
    """Whether the bound nodes have more edges among them than the pattern has."""
    count = 0
    for one in range(matcher.node_count):
        for other in range(one + 1):
            edge, _ = find_parallel(graph, matcher.elements[one].bound, matcher.elements[other].bound)
            while edge != 0:
                count += int(_label_of(matcher, graph, edge) != ABSENT)
                edge = graph.edges[edge].next_parallel
    return count > len(matcher.elements) - matcher.node_count


@inline
def _read(matcher: Matcher, graph: GraphData, element: int, key: int) -> int:
    bound, is_node = matcher.elements[element].bound, element < matcher.node_count
    if key == IDENTITY:
        return (
            NODE << TAG_SHIFT | graph.nodes[bound].id
            if is_node
            else EDGE << TAG_SHIFT | graph.edges[bound].id
        )
    state = graph.nodes[bound].state if is_node else graph.edges[bound].state
    return property_of(graph, as_of(graph, state, matcher.version).properties, key)


@inline
def passes(matcher: Matcher, graph: GraphData, code: Code) -> bool:
    for position in range(code.first_load, code.load_end):
        load = matcher.loads[position]
        matcher.program.registers[load.register] = _read(matcher, graph, load.element, load.key)
    return code.start == code.stop or run(matcher.program, code.start, code.stop)

"""Reads from the graph what a pattern element could be bound to."""

from monitor.operators.match.model import NONE, Candidate, Link, Matcher, RankFilter
from monitor.operators.match.rank_filter import fails
from snapshots.containers.lists import List
from snapshots.graph.model import ABSENT, INCOMING, OUTGOING, Bundle, GraphData
from snapshots.graph.versions import as_of, edge_exists, find_parallel
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector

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
    labels = as_of(graph, graph.nodes[node].state, matcher.version).labels
    return has(matcher.node_fits[labels].nodes, element)


@inline
def serves(matcher: Matcher, bundle: Bundle, edge: int, direction: int) -> bool:
    return bundle.direction & direction != 0 and has(matcher.edge_fits[bundle.label], edge)


@inline
def reach(matcher: Matcher, graph: GraphData, link: Link, anchor: int) -> int:
    """At most how many edges the link could take from the node `anchor`."""
    total, bundle = 0, graph.nodes[anchor].bundles
    while bundle != 0:
        if serves(matcher, graph.bundles[bundle], link.edge, link.direction):
            total += graph.bundles[bundle].neighbours.size
        bundle = graph.bundles[bundle].next
    return total


# These two write every cell and keep only the fitting. With no branch to guess, their reads overlap.
# Until `_take_cells` has seen a candidate, its edge is its place in the lists.


@inline
def _pick_by_labels(
    matcher: Matcher, graph: GraphData, neighbours: List, element: int, found: Vector[Candidate]
) -> None:
    count = len(found)
    found.allot(count + neighbours.size)
    for position in range(neighbours.start, neighbours.start + neighbours.size):
        found[count].edge = position
        count += int(node_fits(matcher, graph, element, graph.adjacency.items[position]))
    found.allot(count)


@inline
def _pick_by_rank(
    graph: GraphData, neighbours: List, rank_filter: RankFilter, found: Vector[Candidate]
) -> None:
    ranks, count = graph.columns[rank_filter.column].ranks, len(found)
    found.allot(count + neighbours.size)
    for position in range(neighbours.start, neighbours.start + neighbours.size):
        found[count].edge = position
        count += int(not fails(rank_filter, ranks[graph.adjacency.items[position]]))
    found.allot(count)


@inline
def _take_cells(
    matcher: Matcher, graph: GraphData, element: int, but: int, first: int, found: Vector[Candidate]
) -> None:
    """`element` is NONE if the labels are known to fit."""
    count = first
    for position in range(first, len(found)):
        cell = found[position].edge
        node, edge = graph.adjacency.items[cell], graph.adjacency.owners[cell]
        found[count].node, found[count].edge = node, edge
        fits = element == NONE or node_fits(matcher, graph, element, node)
        count += int(fits & (node != but) & edge_exists(graph, edge, matcher.version))
    found.allot(count)


@kernel
def gather_neighbours(
    matcher: Matcher, graph: GraphData, link: Link, anchor: int, rank_filter: int, found: Vector[Candidate]
) -> None:
    """`filter` is a condition whose rank filter is prepared and holds for all rules, or NONE."""
    number = graph.nodes[anchor].bundles
    while number != 0:
        bundle = graph.bundles[number]
        if serves(matcher, bundle, link.edge, link.direction):
            # A self-loop is in both of its node's lists.
            repeated = anchor if link.direction == EITHER_WAY and bundle.direction == INCOMING else 0
            first = len(found)
            if rank_filter == NONE:
                _pick_by_labels(matcher, graph, bundle.neighbours, link.node, found)
                _take_cells(matcher, graph, NONE, repeated, first, found)
            else:
                _pick_by_rank(graph, bundle.neighbours, matcher.conditions[rank_filter].rank_filter, found)
                _take_cells(matcher, graph, link.node, repeated, first, found)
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

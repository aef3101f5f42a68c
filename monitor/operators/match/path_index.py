"""The compact path index (CPI).

From the bound nodes on, each pattern node gets the candidates that have its labels, degree and own
conditions, and a candidate neighbour on every link to an earlier node. A pass back up then drops
those that lack one on a link to a later node. Searches walk only edges between what is left.
"""

from monitor.operators.match.model import EXPAND, NONE, Link, Matcher, Route, Step
from monitor.operators.match.neighbours import EITHER_WAY, gather_neighbours, has, reach, serves
from monitor.operators.match.predicates import passes
from snapshots.containers.table import clear_table, intern_row
from snapshots.graph.model import GraphData
from snapshots.graph.versions import edge_exists
from snapshots.native.kernel import inline, kernel

_CANDIDATE, _CONSIDERED = 1, 2


@inline
def _is_candidate(matcher: Matcher, element: int, node: int) -> bool:
    return has(matcher.index.marks[node], 2 * element)


@inline
def _reject(matcher: Matcher, element: int, node: int) -> None:
    matcher.index.marks[node] &= ~(_CANDIDATE << 2 * element)


@kernel
def open_members(matcher: Matcher, graph: GraphData, element: int) -> None:
    """The nodes considered from now on are this element's."""
    matcher.index.marks.resize(len(graph.nodes))
    matcher.elements[element].first_member = matcher.elements[element].member_end = len(matcher.index.members)


@inline
def _admit(matcher: Matcher, element: int, node: int) -> None:
    matcher.index.marks[node] |= (_CANDIDATE | _CONSIDERED) << 2 * element
    matcher.index.members.append(node)
    matcher.elements[element].member_end += 1


@inline
def _degree(graph: GraphData, node: int) -> int:
    total, bundle = 0, graph.nodes[node].bundles
    while bundle != 0:
        total += graph.bundles[bundle].neighbours.size
        bundle = graph.bundles[bundle].next
    return total


@kernel
def consider(matcher: Matcher, graph: GraphData, element: int, node: int) -> bool:
    """Make a node that has the right labels a candidate, if it qualifies by itself."""
    wanted = matcher.elements[element]
    _admit(matcher, element, node)
    held, wanted.bound = wanted.bound, node
    qualifies = _degree(graph, node) >= wanted.degree and passes(matcher, graph, wanted.own_conditions)
    wanted.bound = held
    if not qualifies:
        _reject(matcher, element, node)
    return qualifies


@kernel
def _has_candidate_neighbour(
    matcher: Matcher, graph: GraphData, link: Link, node: int, backwards: bool
) -> bool:
    element = link.anchor if backwards else link.node
    direction = link.direction ^ EITHER_WAY if backwards and link.direction != EITHER_WAY else link.direction
    number = graph.nodes[node].bundles
    while number != 0:
        bundle = graph.bundles[number]
        if serves(matcher, bundle, link.edge, direction):
            for position in range(bundle.neighbours.start, bundle.neighbours.start + bundle.neighbours.size):
                matcher.index.allowance -= 1
                if _is_candidate(matcher, element, graph.adjacency.items[position]) and edge_exists(
                    graph, graph.adjacency.owners[position], matcher.version
                ):
                    return True
        number = bundle.next
    return False


@kernel
def _prune(matcher: Matcher, graph: GraphData, link: Link, backwards: bool) -> bool:
    """Drop the candidates at one end that have none at the other. Whether any is left."""
    element, any_left = link.node if backwards else link.anchor, False
    for member in range(matcher.elements[element].first_member, matcher.elements[element].member_end):
        node = matcher.index.members[member]
        if matcher.index.allowance < 0:
            return True
        if _is_candidate(matcher, element, node) and _has_candidate_neighbour(
            matcher, graph, link, node, backwards
        ):
            any_left = True
        else:
            _reject(matcher, element, node)
    return any_left


@inline
def _member_count(matcher: Matcher, link: int) -> int:
    anchor = matcher.elements[matcher.links[link].anchor]
    return anchor.member_end - anchor.first_member


@kernel
def _grow(matcher: Matcher, graph: GraphData, step: Step) -> None:
    parent = step.link
    for other in range(step.link + 1, step.link_end):
        parent = other if _member_count(matcher, other) < _member_count(matcher, parent) else parent
    link, found, start = matcher.links[parent], matcher.candidates, len(matcher.candidates)
    open_members(matcher, graph, step.node)
    for member in range(matcher.elements[link.anchor].first_member, matcher.elements[link.anchor].member_end):
        if _is_candidate(matcher, link.anchor, matcher.index.members[member]):
            matcher.index.allowance -= reach(matcher, graph, link, matcher.index.members[member])
            if matcher.index.allowance < 0:
                return
            gather_neighbours(matcher, graph, link, matcher.index.members[member], NONE, found)
            for position in range(start, len(found)):
                if matcher.index.marks[found[position].node] >> 2 * step.node & _CONSIDERED == 0:
                    consider(matcher, graph, step.node, found[position].node)
            found.allot(start)
    for other in range(step.link, step.link_end):
        if other != parent:
            _prune(matcher, graph, matcher.links[other], True)


@kernel
def build_index(matcher: Matcher, graph: GraphData, route: Route) -> bool:
    """From the members of the nodes that the route does not expand to. Whether a match is possible.

    If the allowance runs out before every node has its candidates, the index is not built.
    """
    for position in range(route.first_step, route.step_end):
        if matcher.steps[position].kind == EXPAND:
            _grow(matcher, graph, matcher.steps[position])
        if matcher.index.allowance < 0:
            return True
    matcher.index.is_built = True
    for position in range(route.step_end - 1, route.first_step, -1):
        step = matcher.steps[position]
        for link in range(step.link, step.link_end if step.kind == EXPAND else step.link):
            if not _prune(matcher, graph, matcher.links[link], False):
                return False
    return True


@kernel
def drop_index(matcher: Matcher) -> None:
    index = matcher.index
    for member in range(len(index.members)):
        index.marks[index.members[member]] = 0
    index.is_built = False
    index.members.clear()
    index.paths.clear()
    clear_table(index.lists)


@kernel
def try_local_index(matcher: Matcher, graph: GraphData, route: Route, allowance: int) -> None:
    """Index around the route's bound seeds. The search may be anywhere beyond them."""
    matcher.index.allowance = allowance
    for position in range(route.first_step, route.first_expansion):
        element = matcher.steps[position].node
        if element != NONE:
            open_members(matcher, graph, element)
            _admit(matcher, element, matcher.elements[element].bound)
    is_possible = build_index(matcher, graph, route)
    if not (is_possible and matcher.index.is_built):
        drop_index(matcher)
        matcher.index.is_built = not is_possible  # With no candidate left, the search unwinds.


@kernel
def gather_paths(matcher: Matcher, graph: GraphData, link: Link, anchor: int) -> None:
    """As `gather_neighbours`, but each list is filtered only the first time it is needed."""
    index = matcher.index
    index.key.clear()
    index.key.append(anchor << 16 | link.edge << 8 | link.node)
    row, is_new = intern_row(index.lists, index.key, 0)
    if is_new:
        gather_neighbours(matcher, graph, link, anchor, NONE, index.paths)
        index.ends.resize(row + 1)
        index.ends[row] = len(index.paths)
    matcher.candidates.extend(index.paths, index.ends[row - 1], index.ends[row] - index.ends[row - 1])

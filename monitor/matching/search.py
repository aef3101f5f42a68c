"""Backtracking along a route. Full checks and updates both come here."""

from monitor.matching.model import EXPAND, FAR_END, LINK, NONE, SEED, Link, Matcher, Route, Step
from monitor.matching.neighbours import (
    EITHER_WAY,
    gather_neighbours,
    gather_parallels,
    has,
    has_unbound_edge,
    node_fits,
    passes,
    propose,
    reach,
)
from monitor.matching.path_index import build_local_index, drop_index, gather_paths
from monitor.rows import Rows, RuleTooLargeError, emit
from snapshots.graph.model import GraphData
from snapshots.native.intrinsics import count_bits
from snapshots.native.kernel import inline, kernel

_LOOK_AHEAD = 8
_TRIES_PER_ROW = 25  # A search from one seed may try this many times the limit on rows.
_SHORTEST_KEPT_LIST = 16  # Filtering a shorter one again is faster than looking it up.


@inline
def lowest(elements: int) -> int:
    return count_bits((elements & -elements) - 1)


@inline
def _swap(one: Link, other: Link) -> None:
    one.edge, other.edge = other.edge, one.edge
    one.anchor, other.anchor = other.anchor, one.anchor
    one.direction, other.direction = other.direction, one.direction


@inline
def _reach(matcher: Matcher, graph: GraphData, link: Link) -> int:
    return reach(matcher, graph, link, matcher.elements[link.anchor].bound)


@kernel
def _expand(matcher: Matcher, graph: GraphData, step: Step) -> None:
    """The shortest link is swapped to the front. The steps that follow verify the others."""
    link = matcher.links[step.link]
    for other in range(step.link + 1, step.link_end):
        if _reach(matcher, graph, matcher.links[other]) < _reach(matcher, graph, link):
            _swap(link, matcher.links[other])
    anchor = matcher.elements[link.anchor].bound
    if matcher.index.is_built and _reach(matcher, graph, link) >= _SHORTEST_KEPT_LIST:
        gather_paths(matcher, graph, link, anchor)
    else:
        gather_neighbours(matcher, graph, link, anchor, matcher.candidates)


@inline
def _propose_if_fit(matcher: Matcher, graph: GraphData, step: Step, node: int, edge: int) -> None:
    if node_fits(matcher, graph, step.node, node):
        propose(matcher.candidates, node, edge)


@kernel
def _propose_ends(matcher: Matcher, graph: GraphData, step: Step) -> None:
    link = matcher.links[step.link]
    if step.kind == FAR_END:
        edge = graph.edges[matcher.elements[link.edge].bound]
        _propose_if_fit(
            matcher, graph, step, edge.source + edge.target - matcher.elements[link.anchor].bound, 0
        )
        return
    edge = graph.edges[step.given]
    if link.anchor != link.node or edge.source == edge.target:
        _propose_if_fit(matcher, graph, step, edge.source, step.given)
        if link.direction == EITHER_WAY and edge.source != edge.target:
            _propose_if_fit(matcher, graph, step, edge.target, step.given)


@inline
def _enter(matcher: Matcher, graph: GraphData, route: Route, position: int) -> None:
    step = matcher.steps[position]
    step.first = step.cursor = len(matcher.candidates)
    if position == route.index_at and not build_local_index(matcher, graph, route):
        return
    if step.kind == EXPAND:
        _expand(matcher, graph, step)
    elif step.kind == LINK:
        gather_parallels(matcher, graph, matcher.links[step.link])
    elif step.kind == SEED:
        _propose_if_fit(matcher, graph, step, step.given, 0)
    else:
        _propose_ends(matcher, graph, step)
    if step.edge != NONE:
        step.edge = matcher.links[step.link].edge


@inline
def _leave(matcher: Matcher, route: Route, position: int) -> None:
    step = matcher.steps[position]
    matcher.candidates.allot(step.first)
    if step.node != NONE:
        matcher.elements[step.node].bound = 0
    if step.edge != NONE:
        matcher.elements[step.edge].bound = 0
    if position == route.index_at:
        drop_index(matcher)


@inline
def _bind(matcher: Matcher, element: int, candidate: int) -> bool:
    if element == NONE:
        return True
    if candidate == matcher.changed and has(matcher.excluded, element):
        return False
    rivals = matcher.elements[element].rivals
    while rivals != 0:
        if matcher.elements[lowest(rivals)].bound == candidate:
            return False
        rivals &= rivals - 1
    matcher.elements[element].bound = candidate
    return True


@inline
def _prefetch_properties(graph: GraphData, node: int) -> None:
    graph.properties.prefetch(graph.nodes[node].state.properties)
    graph.properties.prefetch(graph.nodes[node].state.properties + 3)


@inline
def _advance(matcher: Matcher, graph: GraphData, step: Step) -> bool:
    """Bind the step's next candidate that passes its conditions, if there is one."""
    for position in range(step.cursor, len(matcher.candidates)):
        candidate = matcher.candidates[position]
        if position + _LOOK_AHEAD < len(matcher.candidates):
            _prefetch_properties(graph, matcher.candidates[position + _LOOK_AHEAD].node)
        is_free = _bind(matcher, step.node, candidate.node) and _bind(matcher, step.edge, candidate.edge)
        if is_free and passes(matcher, graph, step.code):
            step.cursor = position + 1
            return True
    return False


@kernel
def _finish(matcher: Matcher, graph: GraphData, route: Route, rows: Rows) -> None:
    if not (matcher.is_induced and has_unbound_edge(matcher, graph)):
        passes(matcher, graph, route.finish)
        emit(matcher.program, route.first_output, rows, matcher.time, matcher.weight)


@kernel
def search(matcher: Matcher, graph: GraphData, route: Route, rows: Rows) -> None:
    """Emit a row for each match that has what the route's first steps were `given`."""
    position, is_new, tried = route.first_step, True, 0
    while position >= route.first_step:
        if is_new:
            _enter(matcher, graph, route, position)
            tried += len(matcher.candidates) - matcher.steps[position].first
            if rows.most > 0 and tried > _TRIES_PER_ROW * rows.most:
                raise RuleTooLargeError("one element is in too many partial matches")
        if not _advance(matcher, graph, matcher.steps[position]):
            _leave(matcher, route, position)
            position, is_new = position - 1, False
        elif position + 1 < route.step_end:
            position, is_new = position + 1, True
        else:
            _finish(matcher, graph, route, rows)
            is_new = False

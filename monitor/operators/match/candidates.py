"""Fills a step's stretch of the candidates."""

from monitor.operators.match.digests import keep_adjacent, may_pass
from monitor.operators.match.model import EXPAND, FAR_END, LINK, NONE, SEED, Link, Matcher, Step
from monitor.operators.match.neighbours import (
    EITHER_WAY,
    gather_neighbours,
    gather_parallels,
    node_fits,
    propose,
    reach,
)
from monitor.operators.match.path_index import gather_paths
from monitor.operators.match.rank_filter import apply_filters, prepare_filters
from snapshots.graph.model import GraphData
from snapshots.native.kernel import inline, kernel

_SHORTEST_KEPT_LIST = 16  # Filtering a shorter one again is faster than looking it up.


@inline
def _swap(one: Link, other: Link) -> None:
    one.edge, other.edge = other.edge, one.edge
    one.anchor, other.anchor = other.anchor, one.anchor
    one.direction, other.direction = other.direction, one.direction


@inline
def _reach(matcher: Matcher, graph: GraphData, link: Link) -> int:
    return reach(matcher, graph, link, matcher.elements[link.anchor].bound)


@kernel
def _expand(matcher: Matcher, graph: GraphData, step: Step, rank_filter: int) -> None:
    """The shortest link is swapped to the front. The steps that follow verify the others."""
    link = matcher.links[step.link]
    for other in range(step.link + 1, step.link_end):
        if _reach(matcher, graph, matcher.links[other]) < _reach(matcher, graph, link):
            _swap(link, matcher.links[other])
    anchor = matcher.elements[link.anchor].bound
    if rank_filter == NONE and matcher.index.is_built and _reach(matcher, graph, link) >= _SHORTEST_KEPT_LIST:
        gather_paths(matcher, graph, link, anchor)
    elif rank_filter == NONE or may_pass(matcher, graph, link, matcher.conditions[rank_filter].rank_filter):
        gather_neighbours(matcher, graph, link, anchor, rank_filter, matcher.candidates)


@inline
def _propose_if_fit(matcher: Matcher, graph: GraphData, step: Step, node: int, edge: int) -> None:
    if node_fits(matcher, graph, step.node, node):
        propose(matcher.candidates, node, edge)


@inline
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
def propose_candidates(matcher: Matcher, graph: GraphData, step: Step) -> None:
    step.first = step.cursor = len(matcher.candidates)
    has_filters = step.filter_end > step.first_condition
    common_filter = prepare_filters(matcher, graph, step) if has_filters else NONE
    if step.kind == EXPAND:
        _expand(matcher, graph, step, common_filter)
    elif step.kind == LINK:
        gather_parallels(matcher, graph, matcher.links[step.link])
    elif step.kind == SEED:
        _propose_if_fit(matcher, graph, step, step.given, 0)
    else:
        _propose_ends(matcher, graph, step)
    for other in range(step.link + 1, step.link_end):
        if len(matcher.candidates) > step.first:
            keep_adjacent(matcher, graph, matcher.links[other], step.first)
    if has_filters and len(matcher.candidates) > step.first:
        apply_filters(matcher, graph, step)
    if step.edge != NONE:
        step.edge = matcher.links[step.link].edge

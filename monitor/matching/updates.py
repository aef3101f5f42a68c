"""The matches that a batch's changes remove and add.

Each change has a version of its own. Its matches are searched from the changed element: just before
it to take them back, and just after it to add them. So no two changes ever claim the same match.
"""

from monitor.matching.model import Matcher
from monitor.matching.search import lowest, search
from monitor.rows import Rows
from snapshots.containers.timers import END_OF_TIME
from snapshots.graph.model import Change, GraphData
from snapshots.graph.prefetching import prefetch_changes
from snapshots.graph.reading import property_of
from snapshots.native.kernel import inline, kernel

_WORDS_BEFORE_A_PAUSE = 2**18


@inline
def _readers_of_changed_keys(matcher: Matcher, graph: GraphData, change: Change) -> int:
    elements, before, after = 0, change.before.properties, change.after.properties
    for position in range(len(matcher.readers)):
        reader = matcher.readers[position]
        if property_of(graph, before, reader.key) != property_of(graph, after, reader.key):
            elements |= reader.elements
    return elements


@inline
def _look_at(matcher: Matcher, change: Change, weight: int) -> None:
    matcher.version = change.after.since - int(weight < 0)
    matcher.time, matcher.weight, matcher.changed, matcher.excluded = change.time, weight, change.element, 0


@kernel
def _search_from(
    matcher: Matcher, graph: GraphData, change: Change, elements: int, weight: int, rows: Rows
) -> None:
    _look_at(matcher, change, weight)
    while elements != 0:
        route = matcher.routes[lowest(elements)]
        matcher.steps[route.first_step].given = change.element
        search(matcher, graph, route, rows)
        matcher.excluded |= elements & -elements
        elements &= elements - 1


@kernel
def _search_between_ends(matcher: Matcher, graph: GraphData, change: Change, weight: int, rows: Rows) -> None:
    """Any edge that comes or goes decides whether a match with both its ends is induced."""
    _look_at(matcher, change, weight)
    edge = graph.edges[change.element]
    first, end = (
        (0, matcher.node_count)
        if edge.source == edge.target
        else (len(matcher.elements), len(matcher.routes))
    )
    for position in range(first, end):
        route = matcher.routes[position]
        matcher.steps[route.first_step].given = edge.source
        if edge.source != edge.target:
            matcher.steps[route.first_step + 1].given = edge.target
        search(matcher, graph, route, rows)


@kernel
def match_changes(matcher: Matcher, graph: GraphData, rows: Rows) -> int:
    """Goes on from `next_change`. If it pauses, between two times, it returns the later one."""
    while matcher.next_change < len(graph.changes):
        change = graph.changes[matcher.next_change]
        if len(rows.words) > _WORDS_BEFORE_A_PAUSE and change.time > rows.newest:
            return change.time
        prefetch_changes(graph, matcher.next_change)
        matcher.next_change += 1
        if matcher.is_induced and change.is_edge and change.before.labels != change.after.labels:
            _search_between_ends(matcher, graph, change, -1, rows)
            _search_between_ends(matcher, graph, change, 1, rows)
            continue
        fits = matcher.edge_fits if change.is_edge else matcher.node_fits
        before, after = fits[change.before.labels], fits[change.after.labels]
        affected = before ^ after
        if before & after != 0:
            affected |= _readers_of_changed_keys(matcher, graph, change)
        if affected & before != 0:
            _search_from(matcher, graph, change, affected & before, -1, rows)
        if affected & after != 0:
            _search_from(matcher, graph, change, affected & after, 1, rows)
    return END_OF_TIME

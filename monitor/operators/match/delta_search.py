"""The matches that a batch's changes remove and add.

Each change has a version of its own. Its matches are searched from the changed element: just before
it to take them back, and just after it to add them. So no two changes ever claim the same match.
"""

from monitor.operators.match.model import DATE, KEYS, NONE, Matcher
from monitor.operators.match.neighbours import has
from monitor.operators.match.search import lowest, search
from snapshots.containers.timers import END_OF_TIME
from snapshots.graph.metadata import keys_differ
from snapshots.graph.model import Change, GraphData, State
from snapshots.graph.prefetch import STRIDE, prefetch_around, prefetch_records
from snapshots.graph.versions import property_of
from snapshots.native.kernel import inline, kernel

_WORDS_BEFORE_A_PAUSE = 2**18
_CHANGES_IN_A_RUN = 2**11
_DEPTHS = 4


@inline
def _elements_that_fit(matcher: Matcher, change: Change, state: State) -> int:
    if not change.is_edge:
        return matcher.node_fits[state.labels].nodes
    source, target = matcher.node_fits[change.source_labels], matcher.node_fits[change.target_labels]
    by_ends = source.sources & target.targets | source.targets & target.sources & matcher.undirected
    return matcher.edge_fits[state.labels] & by_ends


@inline
def _decides_if_induced(matcher: Matcher, change: Change) -> bool:
    """Any edge that comes or goes decides whether a match with both its ends is induced."""
    if not (matcher.is_induced and change.is_edge and change.before.labels != change.after.labels):
        return False
    return (
        matcher.node_fits[change.source_labels].nodes != 0
        and matcher.node_fits[change.target_labels].nodes != 0
    )


@inline
def _differs(graph: GraphData, change: Change, key: int) -> bool:
    before, after = change.before, change.after
    if key >= 0:
        return property_of(graph, before.properties, key) != property_of(graph, after.properties, key)
    return (
        keys_differ(graph, before.properties, after.properties)
        if key == KEYS
        else key == DATE or before.labels != after.labels
    )


@inline
def _want(matcher: Matcher, graph: GraphData, change: Change, elements: int, staying: int) -> int:
    """Note for which rules each of the elements needs a search. Returns those that need any."""
    wanted = left = elements & ~staying
    while left != 0:
        matcher.elements[lowest(left)].wanted = -1
        left &= left - 1
    for position in range(len(matcher.readers) if staying != 0 else 0):
        reader = matcher.readers[position]
        if has(staying, reader.element) and _differs(graph, change, reader.key):
            matcher.elements[reader.element].wanted |= reader.rules
            wanted |= 1 << reader.element
    return wanted


@inline
def _look_at(matcher: Matcher, change: Change, weight: int) -> None:
    matcher.version = change.after.since - int(weight < 0)
    matcher.time, matcher.weight, matcher.changed = change.time, weight, change.element


@inline
def _follow_routes(
    matcher: Matcher, graph: GraphData, start: int, rules: int, given: int, also_given: int
) -> None:
    number = matcher.starts[start]
    while number != NONE:
        route = matcher.routes[number]
        matcher.steps[route.first_step].given = given
        if also_given != 0:
            matcher.steps[route.first_step + 1].given = also_given
        if rules & route.rules != 0:
            search(matcher, graph, route, rules & route.rules)
        number = route.alternative


@kernel
def _search_from(matcher: Matcher, graph: GraphData, change: Change, elements: int, weight: int) -> None:
    _look_at(matcher, change, weight)
    left = elements
    while left != 0:
        element = matcher.elements[lowest(left)]
        _follow_routes(matcher, graph, lowest(left), element.wanted, change.element, 0)
        element.covered = element.wanted
        left &= left - 1
    while elements != 0:
        matcher.elements[lowest(elements)].covered = matcher.elements[lowest(elements)].wanted = 0
        elements &= elements - 1


@kernel
def _search_between_ends(matcher: Matcher, graph: GraphData, change: Change, weight: int) -> None:
    _look_at(matcher, change, weight)
    is_loop = change.source == change.target
    first, end = (0, matcher.node_count) if is_loop else (len(matcher.elements), len(matcher.starts))
    for start in range(first, end):
        _follow_routes(matcher, graph, start, -1, change.source, 0 if is_loop else change.target)


@inline
def _match_change(matcher: Matcher, graph: GraphData, change: Change) -> None:
    before = _elements_that_fit(matcher, change, change.before)
    after = _elements_that_fit(matcher, change, change.after)
    for weight in (-1, 1):
        elements = before if weight < 0 else after
        if _decides_if_induced(matcher, change):
            _search_between_ends(matcher, graph, change, weight)
        elif elements != 0:
            _search_from(
                matcher, graph, change, _want(matcher, graph, change, elements, before & after), weight
            )


@inline
def _list_due(matcher: Matcher, graph: GraphData, end: int) -> None:
    due, count = matcher.due, 0
    due.allot(end - matcher.next_change)
    for number in range(matcher.next_change, end):
        change = graph.changes[number]
        fitting = _elements_that_fit(matcher, change, change.before)
        fitting |= _elements_that_fit(matcher, change, change.after)
        due[count] = number
        count += int(fitting != 0 or _decides_if_induced(matcher, change))
    due.allot(count)


@inline
def _prefetch(matcher: Matcher, graph: GraphData, position: int) -> None:
    """The nearer a change, the deeper into the chains from its ends."""
    if len(matcher.elements) == 1:  # The search visits no neighbour, and only reads properties.
        prefetch_records(graph, graph.changes[matcher.due[min(position + STRIDE, len(matcher.due) - 1)]])
        return
    for depth in range(_DEPTHS):
        change = graph.changes[matcher.due[min(position + (_DEPTHS - depth) * STRIDE, len(matcher.due) - 1)]]
        prefetch_around(graph, change.source, depth)
        prefetch_around(graph, change.target, depth)
        if depth == 0 and change.is_edge:
            graph.edges.prefetch(change.element)


@inline
def _must_pause(matcher: Matcher, time: int) -> bool:
    for rule in range(len(matcher.sinks)):
        if len(matcher.sinks[rule].rows.words) > _WORDS_BEFORE_A_PAUSE:
            return time > matcher.sinks[rule].rows.newest
    return False


@kernel
def match_changes(matcher: Matcher, graph: GraphData) -> int:
    """Goes on from `next_change`. If it pauses, between two times, it returns the later one."""
    while matcher.next_change < len(graph.changes):
        end = min(matcher.next_change + _CHANGES_IN_A_RUN, len(graph.changes))
        _list_due(matcher, graph, end)
        for position in range(len(matcher.due)):
            matcher.next_change = matcher.due[position]
            change = graph.changes[matcher.next_change]
            if _must_pause(matcher, change.time):
                return change.time
            _prefetch(matcher, graph, position)
            _match_change(matcher, graph, change)
        matcher.next_change = end
    return END_OF_TIME

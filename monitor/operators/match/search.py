"""Backtracking along a route. Full checks and updates both come here."""

from monitor.expressions.program import check_halt
from monitor.operators.match.candidates import propose_candidates
from monitor.operators.match.model import NONE, UNSURE, Matcher, Route, Step
from monitor.operators.match.neighbours import has_unbound_edge, node_fits
from monitor.operators.match.path_index import drop_index, try_local_index
from monitor.operators.match.predicates import passes
from monitor.operators.rows import RuleTooLargeError, emit
from snapshots.graph.model import GraphData
from snapshots.native.intrinsics import count_bits
from snapshots.native.kernel import inline, kernel

_LOOK_AHEAD = 8
_TRIES_PER_ROW = 25  # A search from one seed may try this many times the limit on rows.
_NEIGHBOURS_PER_TRY = 8  # An index can look at so many in the time that the search takes for a candidate.
_UNLIMITED = 2**62


@inline
def lowest(bits: int) -> int:
    return count_bits((bits & -bits) - 1)


@inline
def _leave(matcher: Matcher, step: Step) -> None:
    matcher.candidates.allot(step.first)
    if step.node != NONE:
        matcher.elements[step.node].bound = 0
    if step.edge != NONE:
        matcher.elements[step.edge].bound = 0


@inline
def _bind(matcher: Matcher, element: int, candidate: int, rules: int) -> int:
    """Returns the rules for which the binding is allowed."""
    if element == NONE:
        return rules
    rivals = matcher.elements[element].rivals
    while rivals != 0:
        if matcher.elements[lowest(rivals)].bound == candidate:
            return 0
        rivals &= rivals - 1
    matcher.elements[element].bound = candidate
    return rules & ~matcher.elements[element].covered if candidate == matcher.changed else rules


@inline
def _prefetch_properties(graph: GraphData, node: int) -> None:
    graph.properties.prefetch(graph.nodes[node].state.properties)
    graph.properties.prefetch(graph.nodes[node].state.properties + 3)


@inline
def _decide(matcher: Matcher, graph: GraphData, step: Step, rules: int) -> int:
    """The rules whose conditions at this step hold."""
    first, rules = step.first_condition if rules & UNSURE != 0 else step.filter_end, rules & ~UNSURE
    for position in range(first, step.condition_end):
        condition = matcher.conditions[position]
        if condition.rules & rules != 0 and not passes(matcher, graph, condition.code):
            rules &= ~condition.rules
    return rules


@inline
def _advance(matcher: Matcher, graph: GraphData, step: Step) -> int:
    """Bind the step's next candidate that some rule accepts, and return the rules that do."""
    for position in range(step.cursor, len(matcher.candidates)):
        candidate = matcher.candidates[position]
        if position + _LOOK_AHEAD < len(matcher.candidates):
            _prefetch_properties(graph, matcher.candidates[position + _LOOK_AHEAD].node)
        if (
            matcher.index.is_built
            and step.node != NONE
            and not node_fits(matcher, graph, step.node, candidate.node)
        ):
            continue  # The index is newer than the candidate.
        rules = matcher.passed[position] if step.filter_end > step.first_condition else step.rules
        rules = _bind(matcher, step.edge, candidate.edge, _bind(matcher, step.node, candidate.node, rules))
        rules = _decide(matcher, graph, step, rules)
        if rules != 0:
            step.cursor = position + 1
            return rules
    return 0


@kernel
def _finish(matcher: Matcher, graph: GraphData, rules: int) -> None:
    if matcher.is_induced and has_unbound_edge(matcher, graph):
        return
    while rules != 0:
        sink = matcher.sinks[lowest(rules)]
        passes(matcher, graph, sink.finish)
        emit(matcher.program, sink.first_output, sink.rows, matcher.time, matcher.weight)
        rules &= rules - 1


@kernel
def _reconsider(matcher: Matcher, graph: GraphData, route: Route, tried: int) -> int:
    """Give a long search an index, if that costs no more than it has so far. Returns when to ask again."""
    if not matcher.index.is_built:
        allowance = _UNLIMITED if route.index_after == 0 else _NEIGHBOURS_PER_TRY * tried
        try_local_index(matcher, graph, route, allowance)
    return _UNLIMITED if matcher.index.is_built else 4 * tried


@kernel
def search(matcher: Matcher, graph: GraphData, route: Route, rules: int) -> None:
    """Emit a row for each match that has what the route's first steps were `given`."""
    position, is_new, tried, index_at = route.first_step, True, 0, _UNLIMITED
    most_tries = _TRIES_PER_ROW * matcher.sinks[0].rows.most
    matcher.search_count += 1
    while position >= route.first_step and not 0 < matcher.most_tried < matcher.tried + tried:
        step = matcher.steps[position]
        if is_new:
            check_halt(matcher.program.machine)
            if position == route.first_expansion and route.index_after != NONE:
                index_at = tried + route.index_after
            if tried >= index_at:
                index_at = _reconsider(matcher, graph, route, tried)
            step.rules = rules
            propose_candidates(matcher, graph, step)
            tried += len(matcher.candidates) - step.first
            if 0 < most_tries < tried:
                raise RuleTooLargeError("one element is in too many partial matches")
        rules = _advance(matcher, graph, step)
        if rules == 0:
            _leave(matcher, step)
            if position == route.first_expansion and route.index_after != NONE:
                index_at = _UNLIMITED
                if matcher.index.is_built:
                    drop_index(matcher)
            position, is_new = position - 1, False
        elif position + 1 < route.step_end:
            position, is_new = position + 1, True
        else:
            _finish(matcher, graph, rules)
            is_new = False
    matcher.tried += tried

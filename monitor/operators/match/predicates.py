"""Runs a stretch of code on the elements that are bound."""

from monitor.expressions.vm import run
from monitor.operators.match.model import IDENTITY, Code, Matcher
from snapshots.graph.model import GraphData
from snapshots.graph.versions import as_of, property_of
from snapshots.native.kernel import inline
from snapshots.values.words import EDGE, NODE, TAG_SHIFT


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

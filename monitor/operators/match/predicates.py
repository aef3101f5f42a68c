"""Runs a stretch of code on the elements that are bound."""

from monitor.expressions.kernels.buffer import take_word, word_for
from monitor.expressions.program import Machine, time_word
from monitor.expressions.vm import run
from monitor.operators.match.model import DATE, IDENTITY, KEYS, TYPE, Code, Matcher
from snapshots.graph.change_times import date_as_of
from snapshots.graph.metadata import write_keys, write_labels
from snapshots.graph.model import GraphData, State
from snapshots.graph.versions import as_of, property_of
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import EDGE, LIST, NODE, NULL, STRING, TAG_SHIFT


@kernel
def _read_metadata(machine: Machine, graph: GraphData, state: State, key: int) -> int:
    mark, known = len(machine.text), 2 * state.labels + int(key == TYPE)
    if key == KEYS:
        write_keys(graph, state.properties, machine.stack, machine.text)
        return take_word(machine, LIST, mark)
    if known >= len(machine.label_values):
        machine.label_values.resize(known + 1)
    if machine.label_values[known] == NULL and key == TYPE:
        name = graph.names.entries[state.labels]
        machine.label_values[known] = word_for(
            machine, STRING, graph.names.text, name.start, name.start + name.length
        )
    elif machine.label_values[known] == NULL:
        write_labels(graph, state.labels, machine.stack, machine.text)
        machine.label_values[known] = take_word(machine, LIST, mark)
    return machine.label_values[known]


@inline
def _read(matcher: Matcher, graph: GraphData, element: int, key: int) -> int:
    bound, is_node = matcher.elements[element].bound, element < matcher.node_count
    if key == IDENTITY:
        return (
            NODE << TAG_SHIFT | graph.nodes[bound].id
            if is_node
            else EDGE << TAG_SHIFT | graph.edges[bound].id
        )
    if key == DATE:
        return time_word(matcher.program.machine, date_as_of(graph, not is_node, bound, matcher.version))
    state = graph.nodes[bound].state if is_node else graph.edges[bound].state
    state = as_of(graph, state, matcher.version)
    if key < 0:
        return _read_metadata(matcher.program.machine, graph, state, key)
    return property_of(graph, state.properties, key)


@inline
def passes(matcher: Matcher, graph: GraphData, code: Code) -> bool:
    for position in range(code.first_load, code.load_end):
        load = matcher.loads[position]
        matcher.program.registers[load.register] = _read(matcher, graph, load.element, load.key)
    return code.start == code.stop or run(matcher.program, code.start, code.stop)

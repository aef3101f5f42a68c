"""The step of a repetition that ends where it starts: which vertices lie on a cycle.

Small components are found again whenever they change. That would be too slow for a large one, so the
largest, the *core*, is kept as the vertices that both reach a pivot and are reached from it: two forests.
"""

from monitor.expressions.program import Program
from monitor.expressions.vm import run_all
from monitor.operators.reach.components import CORE, Components, assign, merge, new_number, split
from monitor.operators.reach.forest import (
    ANY_SEED,
    Forest,
    find_label,
    forget_touched,
    set_seed,
    settle_forest,
    stands,
)
from monitor.operators.reach.shortest_walk import Explorer, find_shortest_walk
from monitor.operators.reach.step_graph import StepGraph, end_time, take_steps
from monitor.operators.rows import Rows, emit
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, struct


@struct
class CyclesState(Struct):
    graph: StepGraph
    components: Components
    ahead: Forest  # Of the pivot.
    behind: Forest
    pivot: int
    core_size: int
    pending: Vector[int]
    explorer: Explorer
    finish: Program  # Its first register is the node.


@kernel
def _split_where_arcs_went(state: CyclesState) -> None:
    """Every vertex of a component that lost arcs can still be reached from the head of one of them."""
    graph, places = state.graph, state.components.places
    for position in range(len(graph.removed)):
        arc = graph.arcs[graph.removed[position]]
        if places[arc.head].is_on_cycle and places[arc.tail].component == places[arc.head].component != CORE:
            state.pending.append(places[arc.head].component)
            state.pending.append(arc.head)
    while len(state.pending) > 0:
        head = state.pending.pop()
        split(state.components, graph, head, state.pending.pop())


@kernel
def _is_in_core(state: CyclesState, vertex: int) -> bool:
    is_ahead = stands(state.ahead, find_label(state.ahead, ANY_SEED, vertex, 1))
    return is_ahead and stands(state.behind, find_label(state.behind, ANY_SEED, vertex, 1))


@kernel
def _update_core(state: CyclesState) -> None:
    components, leavers = state.components, new_number(state.components)
    settle_forest(state.ahead, state.graph)
    settle_forest(state.behind, state.graph)
    for forest in (state.ahead, state.behind):
        for position in range(len(forest.touched)):
            vertex = forest.labels[forest.touched[position]].vertex
            growth = int(_is_in_core(state, vertex)) - int(components.places[vertex].component == CORE)
            state.core_size += growth
            if growth != 0:
                assign(components, vertex, CORE if growth > 0 else leavers, growth > 0)
                state.pending.append(vertex)
    forget_touched(state.ahead, state.graph)
    forget_touched(state.behind, state.graph)
    while len(state.pending) > 0:
        split(components, state.graph, state.pending.pop(), leavers)


@kernel
def _move_pivot(state: CyclesState, vertex: int) -> None:
    for forest in (state.ahead, state.behind):
        if state.pivot != 0:
            set_seed(forest, state.graph, ANY_SEED, state.pivot, False)
        set_seed(forest, state.graph, ANY_SEED, vertex, True)
    state.pivot = vertex
    state.graph.added.clear()
    state.graph.removed.clear()
    _update_core(state)
    state.components.work = 0


@kernel
def _emit_changes(state: CyclesState, now: int, output: Rows) -> None:
    while len(state.components.changed) > 0:
        vertex = state.components.changed.pop()
        place = state.components.places[vertex]
        sign, place.was_on_cycle = int(place.is_on_cycle) - int(place.was_on_cycle), place.is_on_cycle
        state.finish.registers[0] = state.graph.nodes.words[vertex]
        if sign != 0 and run_all(state.finish):
            emit(state.finish, 0, output, now, sign)


@kernel
def step_cycles(state: CyclesState, steps: Rows, _same: Rows, output: Rows, now: int) -> int:
    graph, components = state.graph, state.components
    take_steps(graph, steps, now)
    components.places.resize(len(graph.vertices))
    components.largest_size = 1
    _split_where_arcs_went(state)
    if state.pivot != 0:
        _update_core(state)
    settled = new_number(components)
    for position in range(len(graph.added)):
        merge(components, graph, graph.added[position], settled)
    # Moving the pivot may cost a pass over the graph, so it waits until it would have saved as much.
    is_larger = components.largest_size > max(state.core_size, 1) and components.largest != state.pivot
    if is_larger and components.work >= graph.steps.index.count:
        _move_pivot(state, components.largest)
    _emit_changes(state, now, output)
    end_time(graph)
    return END_OF_TIME


@kernel
def resolve_cycle(state: CyclesState, line: Vector[int], position: int, now: int) -> int:
    find_shortest_walk(state.explorer, state.graph, state.graph.nodes, line, position, now)
    return 0

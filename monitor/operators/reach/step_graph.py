"""The graph that a repetition walks: a vertex for each node, and an arc for each match of one step."""

from monitor.expressions.program import Machine, check_halt
from monitor.operators.rows import Rows, check_weight, look_ahead, look_ahead_at, next_time, take_row
from snapshots.containers.rings import Link, ring_append, ring_next, ring_remove
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Ref, Struct, Vector, i32, struct


@struct
class Vertex(Struct):
    outgoing: i32  # Rings of arcs.
    incoming: i32
    holds: i32  # How many arcs and labels refer to it.


@struct
class Arc(Struct):
    weight: int
    tail: i32
    head: i32
    is_linked: bool
    is_touched: bool


@struct
class StepGraph(Struct):
    machine: Ref[Machine]
    nodes: Table  # By vertex.
    vertices: Vector[Vertex]
    steps: Table  # By arc, the step's elements from its start to its end.
    arcs: Vector[Arc]
    out_links: Vector[Link]
    in_links: Vector[Link]
    touched: Vector[i32]
    added: Vector[i32]  # The arcs that came and went at this time. The rings have only those that stand.
    removed: Vector[i32]
    released: Vector[
        i32
    ]  # Vertices lose these holds at the end of the time, so their numbers last until then.


@inline
def first_arc(graph: StepGraph, vertex: int, backwards: bool) -> int:
    check_halt(graph.machine)
    return graph.vertices[vertex].incoming if backwards else graph.vertices[vertex].outgoing


@kernel
def next_arc(graph: StepGraph, vertex: int, backwards: bool, arc: int) -> int:
    return ring_next(
        graph.in_links if backwards else graph.out_links, first_arc(graph, vertex, backwards), arc
    )


@inline
def far_end(graph: StepGraph, arc: int, backwards: bool) -> int:
    return graph.arcs[arc].tail if backwards else graph.arcs[arc].head


@kernel
def hold_vertex(graph: StepGraph, words: Vector[int], position: int) -> int:
    vertex, _ = intern_row(graph.nodes, words, position)
    graph.vertices.resize(graph.nodes.highest + 1)
    graph.vertices[vertex].holds += 1
    return vertex


@kernel
def _set_linked(graph: StepGraph, number: int, is_linked: bool) -> None:
    arc = graph.arcs[number]
    arc.is_linked, tail, head = is_linked, graph.vertices[arc.tail], graph.vertices[arc.head]
    if is_linked:
        tail.outgoing = ring_append(graph.out_links, tail.outgoing, number)
        head.incoming = ring_append(graph.in_links, head.incoming, number)
        graph.added.append(number)
    else:
        tail.outgoing = ring_remove(graph.out_links, tail.outgoing, number)
        head.incoming = ring_remove(graph.in_links, head.incoming, number)
        graph.removed.append(number)


@kernel
def take_steps(graph: StepGraph, rows: Rows, now: int) -> None:
    """Fill `added` and `removed`. A step that goes and comes back within the time is in neither."""
    while next_time(rows) <= now:
        look_ahead(rows, graph.steps)
        look_ahead(rows, graph.nodes)
        look_ahead_at(rows, graph.nodes, rows.width - 1)
        weight, start = take_row(rows)
        number, is_new = intern_row(graph.steps, rows.words, start)
        graph.arcs.resize(graph.steps.highest + 1)
        arc = graph.arcs[number]
        if is_new:
            arc.tail = hold_vertex(graph, rows.words, start)
            arc.head = hold_vertex(graph, rows.words, start + rows.width - 1)
        arc.weight = check_weight(arc.weight + weight)
        if not arc.is_touched:
            arc.is_touched = True
            graph.touched.append(number)
    for position in range(len(graph.touched)):
        arc = graph.arcs[graph.touched[position]]
        if arc.is_linked != (arc.weight > 0):
            _set_linked(graph, graph.touched[position], arc.weight > 0)


@kernel
def end_time(graph: StepGraph) -> None:
    """Free the arcs and vertices that are gone."""
    while len(graph.touched) > 0:
        number = graph.touched.pop()
        arc = graph.arcs[number]
        arc.is_touched = False
        if not arc.is_linked:
            graph.released.append(arc.tail)
            graph.released.append(arc.head)
            drop_row(graph.steps, number)
    while len(graph.released) > 0:
        vertex = graph.released.pop()
        graph.vertices[vertex].holds -= 1
        if graph.vertices[vertex].holds == 0:
            drop_row(graph.nodes, vertex)
    graph.added.clear()
    graph.removed.clear()

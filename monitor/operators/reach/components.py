"""Strongly connected components, found again locally. Vertices with one number are strongly connected."""

from monitor.operators.reach.step_graph import StepGraph, far_end, first_arc, next_arc
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct

CORE = -1  # The number of the one large component that is kept by other means. No search enters it.


@struct
class Place(Struct):
    component: int
    seen: int  # The number of the last search that came by, and below it a bit for each direction.
    order: i32  # In Tarjan's algorithm: when it was reached, or 0, and the earliest that it leads back to.
    low: i32
    arc: i32  # The next one to follow.
    is_on_cycle: bool
    was_on_cycle: bool  # Before this time.


@struct
class Frontier(Struct):
    vertices: Vector[i32]
    position: int
    arc: int


@struct
class Components(Struct):
    places: Vector[Place]  # By vertex.
    newest: int  # The last number given.
    searches: int
    changed: Vector[i32]  # Includes all vertices whose `is_on_cycle` has changed.
    calls: Vector[i32]
    stack: Vector[i32]
    forward: Frontier
    backward: Frontier
    work: int  # The sizes of all components that were found, and the size and a vertex of the largest.
    largest_size: int
    largest: int


@inline
def new_number(components: Components) -> int:
    components.newest += 1
    return components.newest


@inline
def assign(components: Components, vertex: int, component: int, is_on_cycle: bool) -> None:
    place = components.places[vertex]
    if place.is_on_cycle != is_on_cycle:
        components.changed.append(vertex)
    place.component, place.is_on_cycle = component, is_on_cycle


@inline
def _enter(components: Components, graph: StepGraph, vertex: int) -> None:
    components.calls.append(vertex)
    components.stack.append(vertex)
    place = components.places[vertex]
    place.order = place.low = len(components.stack)
    place.arc = first_arc(graph, vertex, False)


@kernel
def _has_loop(graph: StepGraph, vertex: int) -> bool:
    arc = first_arc(graph, vertex, False)
    while arc != 0 and graph.arcs[arc].head != vertex:
        arc = next_arc(graph, vertex, False, arc)
    return arc != 0


@kernel
def _close_component(components: Components, graph: StepGraph, root: int) -> None:
    size, number = len(components.stack) - components.places[root].order + 1, new_number(components)
    is_on_cycle = size > 1 or _has_loop(graph, root)
    for _ in range(size):
        vertex = components.stack.pop()
        components.places[vertex].order = 0
        assign(components, vertex, number, is_on_cycle)
    components.work += size - 1
    if size > components.largest_size:
        components.largest_size, components.largest = size, root


@kernel
def split(components: Components, graph: StepGraph, start: int, number: int) -> None:
    """Tarjan's algorithm, on the vertices with that number that `start` leads to. They get new numbers."""
    places, calls = components.places, components.calls
    if places[start].component == number:
        _enter(components, graph, start)
    while len(calls) > 0:
        vertex = calls[len(calls) - 1]
        place = places[vertex]
        if place.arc != 0:
            head, place.arc = graph.arcs[place.arc].head, next_arc(graph, vertex, False, place.arc)
            if places[head].component == number and places[head].order == 0:
                _enter(components, graph, head)
            elif places[head].component == number:
                place.low = min(place.low, places[head].order)
            continue
        calls.pop()
        if place.low == place.order:
            _close_component(components, graph, vertex)
        else:
            places[calls[len(calls) - 1]].low = min(places[calls[len(calls) - 1]].low, place.low)


@inline
def _meet(components: Components, frontier: Frontier, vertex: int, backwards: bool) -> None:
    place, bit = components.places[vertex], 1 << int(backwards)
    if place.seen >> 2 != components.searches:
        place.seen = components.searches << 2
    if place.seen & bit == 0:
        place.seen |= bit
        frontier.vertices.append(vertex)


@kernel
def _advance(
    components: Components, graph: StepGraph, frontier: Frontier, backwards: bool, settled: int
) -> bool:
    """Follow one arc, or turn to the next vertex. False when there is none."""
    if frontier.arc == 0:
        frontier.position += 1
        if frontier.position == len(frontier.vertices):
            return False
        frontier.arc = first_arc(graph, frontier.vertices[frontier.position], backwards)
        return True
    vertex = far_end(graph, frontier.arc, backwards)
    frontier.arc = next_arc(graph, frontier.vertices[frontier.position], backwards, frontier.arc)
    if CORE < components.places[vertex].component < settled:
        _meet(components, frontier, vertex, backwards)
    return True


@kernel
def merge(components: Components, graph: StepGraph, arc: int, settled: int) -> None:
    """Find the cycles that a new arc closes. Components numbered from `settled` on are known to be whole.

    They lie ahead of its head, and behind its tail. Both are searched in turns, until the smaller is known.
    """
    tail, head = components.places[graph.arcs[arc].tail], components.places[graph.arcs[arc].head]
    if not (CORE < tail.component < settled and CORE < head.component < settled):
        return
    if tail.component == head.component and tail.is_on_cycle:
        return
    components.searches += 1
    for backwards in (False, True):
        frontier = components.backward if backwards else components.forward
        frontier.vertices.clear()
        frontier.position, frontier.arc = -1, 0
        _meet(components, frontier, far_end(graph, arc, backwards), backwards)
    frontier, backwards = components.forward, False
    while _advance(components, graph, frontier, backwards, settled):
        frontier, backwards = components.forward if backwards else components.backward, not backwards
    number = new_number(components)
    for position in range(len(frontier.vertices)):
        components.places[frontier.vertices[position]].component = number
    for position in range(len(frontier.vertices)):
        split(components, graph, frontier.vertices[position], number)

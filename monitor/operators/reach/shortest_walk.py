"""Finds the walk that a violation shows: a shortest one, and of those that with the smallest ids.

A breadth-first search starts at an end that is known. The visits that lie on a shortest walk are then marked,
and from the walk's source the least step to a marked visit is taken, again and again.
"""

from monitor.expressions.program import Machine
from monitor.operators.ordering import cell
from monitor.operators.reach.forest import NO_LENGTH, Lengths
from monitor.operators.reach.step_graph import StepGraph, far_end, first_arc, next_arc
from snapshots.containers.table import Table, clear_table, find_row, intern_row
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Ref, Struct, Vector, i32, struct
from snapshots.values.symbols import compare_symbols
from snapshots.values.words import NULL, SYMBOL_MASK

# Closing one long cycle opens a violation for each node on it, and all their walks would take for ever.
# So a search may try this many arcs, and the searches of one time this many more between them.
OWN_EFFORT, SHARED_EFFORT = 2**8, 2**21


@struct
class Visit(Struct):
    vertex: i32
    length: i32
    distance: i32
    is_on_way: bool


@struct
class Explorer(Struct):
    lengths: Lengths
    machine: Ref[Machine]
    index: Table
    key: Vector[int]
    visits: Vector[Visit]  # In order of distance.
    time: int
    spent: int  # Of the shared effort of that time.


@kernel
def _visit(explorer: Explorer, vertex: int, length: int, distance: int) -> None:
    explorer.key[0], explorer.key[1] = vertex, length
    number, is_new = intern_row(explorer.index, explorer.key, 0)
    if is_new:
        explorer.visits.resize(number + 1)
        visit = explorer.visits[number]
        visit.vertex, visit.length, visit.distance = vertex, length, distance


@kernel
def _is_on_way(explorer: Explorer, vertex: int, distance: int) -> bool:
    explorer.key[0], explorer.key[1] = vertex, min(distance, explorer.lengths.least)
    number = find_row(explorer.index, explorer.key, 0)
    return number != 0 and explorer.visits[number].distance == distance and explorer.visits[number].is_on_way


@kernel
def _explore(
    explorer: Explorer, graph: StepGraph, seeds: Table, start: int, goal: int, backwards: bool
) -> int:
    """Mark the nearest visits to the goal or, if that is null, to seeds. Returns their distance."""
    clear_table(explorer.index)
    explorer.visits.clear()
    _visit(explorer, start, 0, 0)
    lengths, found, number, tried = explorer.lengths, NO_LENGTH, 1, 0
    allowed = OWN_EFFORT + max(SHARED_EFFORT - explorer.spent, 0)
    while number < len(explorer.visits) and found in (NO_LENGTH, explorer.visits[number].distance):
        visit, number = explorer.visits[number], number + 1
        vertex, distance = visit.vertex, visit.distance
        is_goal = (
            find_row(seeds, graph.nodes.words, vertex) != 0
            if goal == NULL
            else graph.nodes.words[vertex] == goal
        )
        if is_goal and distance >= lengths.least:
            visit.is_on_way, found = True, distance
        may_go_on = found == NO_LENGTH and (lengths.is_unbounded or distance < lengths.last)
        arc = first_arc(graph, vertex, backwards) if may_go_on else 0
        while arc != 0 and tried <= allowed:
            _visit(explorer, far_end(graph, arc, backwards), min(distance + 1, lengths.least), distance + 1)
            arc, tried = next_arc(graph, vertex, backwards, arc), tried + 1
        if tried > allowed:
            break
    explorer.spent += max(tried - OWN_EFFORT, 0)
    return found


@inline
def _compare_ids(explorer: Explorer, one: int, other: int) -> int:
    return compare_symbols(explorer.machine.symbols, one & SYMBOL_MASK, other & SYMBOL_MASK)


@kernel
def _least_arc(explorer: Explorer, graph: StepGraph, vertex: int, distance: int) -> int:
    """Of those to a vertex that is on the way at that distance; or 0."""
    least, arc = 0, first_arc(graph, vertex, False)
    while arc != 0:
        if _is_on_way(explorer, graph.arcs[arc].head, distance):
            order, column = -1 if least == 0 else 0, 1
            while order == 0 and column < graph.steps.width:
                order = _compare_ids(
                    explorer, cell(graph.steps, arc, column), cell(graph.steps, least, column)
                )
                column += 1
            least = arc if order < 0 else least
        arc = next_arc(graph, vertex, False, arc)
    return least


@kernel
def _mark_ways(explorer: Explorer, graph: StepGraph, length: int, backwards: bool) -> int:
    """Returns the vertex at which the walk starts."""
    source, nodes = 0, graph.nodes.words
    for number in range(len(explorer.visits) - 1, 0, -1):
        visit = explorer.visits[number]
        if visit.distance < length:  # Searched from the target, every visit leads to it.
            visit.is_on_way = backwards or _least_arc(explorer, graph, visit.vertex, visit.distance + 1) != 0
        elif visit.is_on_way and (
            source == 0 or _compare_ids(explorer, nodes[visit.vertex], nodes[source]) < 0
        ):
            source = visit.vertex
    return source if backwards else explorer.visits[1].vertex


@kernel
def find_shortest_walk(
    explorer: Explorer, graph: StepGraph, seeds: Table, line: Vector[int], position: int, now: int
) -> None:
    """The line ends with a source and a target, of which one may be null. The walk replaces them."""
    backwards = line[position] == NULL
    known, goal = line[position + int(backwards)], line[position + int(not backwards)]
    start = find_row(graph.nodes, line, position + int(backwards))
    line.allot(position)
    explorer.time, explorer.spent = now, explorer.spent if now == explorer.time else 0
    if start == 0:
        if known == goal and explorer.lengths.least == 0:
            line.append(known)
        return
    length = _explore(explorer, graph, seeds, start, goal, backwards)
    if length == NO_LENGTH:
        return
    vertex = _mark_ways(explorer, graph, length, backwards)
    line.append(graph.nodes.words[vertex])
    for taken in range(1, length + 1):
        arc = _least_arc(explorer, graph, vertex, length - taken if backwards else taken)
        line.extend(graph.steps.words, arc * graph.steps.width + 1, graph.steps.width - 1)
        vertex = graph.arcs[arc].head

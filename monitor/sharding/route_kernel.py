"""Turns a graph's uncommitted changes into events for the workers that search them.

A worker gets an element whole, as it is after the change, or else its deletion if it had the element
before. Of the properties it gets those that some search reads.
"""

from monitor.sharding.buckets import hash_id, place
from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.events.event import NO_SEQ, Op
from snapshots.graph.export import add_field, add_text, add_value
from snapshots.graph.metadata import keys_differ, write_keys, write_labels
from snapshots.graph.model import Change, GraphData, State
from snapshots.graph.versions import property_of
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values.words import NULL

PUT_NODE, DELETE_NODE = int(Op.PUT_NODE), int(Op.DELETE_NODE)
PUT_EDGE, DELETE_EDGE = int(Op.PUT_EDGE), int(Op.DELETE_EDGE)


@struct
class Lane(Struct):
    role: i32  # The label that a node gets.
    is_for_loops: bool
    source_span: i32
    source_share: i32
    target_span: i32
    target_share: i32
    copies: i32
    first: int  # Where its workers start, `copies` of them for each pair of coordinates.


@struct
class Ways(Struct):
    """Of nodes, or of edges."""

    lanes: Vector[Lane]  # Those that take label set or label `n` are from `starts[n]` to `starts[n + 1]`.
    starts: Vector[int]
    keys: Vector[int]


@struct
class Routes(Struct):
    nodes: Ways
    edges: Ways
    workers: Vector[i32]
    outputs: Vector[EventColumns]  # By worker.
    # The keys under which an element's labels and keys travel.
    labels_key: int
    keys_key: int
    names: Vector[int]  # Scratch space for listing those.
    # The workers that get the change at hand.
    reached: Vector[i32]
    is_reached: Vector[i32]


@inline
def _matters(routes: Routes, ways: Ways, graph: GraphData, change: Change) -> bool:
    before, after = change.before, change.after
    if before.labels != after.labels:
        return True
    for position in range(len(ways.keys)):
        key = ways.keys[position]
        if key == routes.keys_key and keys_differ(graph, before.properties, after.properties):
            return True
        if property_of(graph, before.properties, key) != property_of(graph, after.properties, key):
            return True
    return False


@kernel
def _begin_event(graph: GraphData, change: Change, is_put: bool, events: EventColumns) -> None:
    events.ts.append(change.time)
    events.own_ts.append(change.time)
    events.seq.append(NO_SEQ)
    if not change.is_edge:
        events.op.append(PUT_NODE if is_put else DELETE_NODE)
        add_text(events, fields.ID, graph.symbols, graph.nodes[change.element].id)
        if is_put:
            add_field(events, fields.LABELS_GIVEN, 0)
        return
    edge = graph.edges[change.element]
    events.op.append(PUT_EDGE if is_put else DELETE_EDGE)
    add_text(events, fields.ID, graph.symbols, edge.id)
    if is_put:
        add_text(events, fields.LABEL, graph.names, change.after.labels)
        add_text(events, fields.SOURCE, graph.symbols, graph.nodes[edge.source].id)
        add_text(events, fields.TARGET, graph.symbols, graph.nodes[edge.target].id)


@kernel
def _reach(routes: Routes, ways: Ways, graph: GraphData, change: Change, labels: int, is_put: bool) -> None:
    """Begin an event for each worker that takes these labels, and has none yet."""
    if ways.starts[labels] == ways.starts[labels + 1]:
        return
    source = graph.edges[change.element].source if change.is_edge else change.element
    target = graph.edges[change.element].target if change.is_edge else change.element
    source_hash = hash_id(graph.symbols, graph.nodes[source].id)
    target_hash = hash_id(graph.symbols, graph.nodes[target].id)
    for number in range(ways.starts[labels], ways.starts[labels + 1]):
        lane = ways.lanes[number]
        if lane.is_for_loops and source != target:
            continue
        ends = place(source_hash, lane.source_span) % lane.source_share * lane.target_share
        ends += place(target_hash, lane.target_span) % lane.target_share
        for position in range(lane.first + ends * lane.copies, lane.first + (ends + 1) * lane.copies):
            worker = routes.workers[position]
            if routes.is_reached[worker] == 0:
                routes.is_reached[worker] = 1
                routes.reached.append(worker)
                _begin_event(graph, change, is_put, routes.outputs[worker])
            if is_put and not change.is_edge:
                add_text(routes.outputs[worker], fields.LABEL, graph.names, lane.role)


@kernel
def _add_properties(routes: Routes, ways: Ways, graph: GraphData, state: State, events: EventColumns) -> None:
    for position in range(len(ways.keys)):
        key = ways.keys[position]
        value = property_of(graph, state.properties, key)
        if key == routes.labels_key or key == routes.keys_key:
            add_text(events, fields.KEY, graph.names, key)
            if key == routes.labels_key:
                write_labels(graph, state.labels, routes.names, events.text)
            else:
                write_keys(graph, state.properties, routes.names, events.text)
            add_field(events, fields.LIST, 0)
        elif value != NULL:
            add_text(events, fields.KEY, graph.names, key)
            add_value(events, graph.symbols, value)


@entry
def route_changes(routes: Routes, graph: GraphData) -> None:
    for worker in range(len(routes.outputs)):
        routes.outputs[worker].field_start.append(0)
        routes.outputs[worker].text_start.append(0)
    for number in range(1, len(graph.changes)):
        change = graph.changes[number]
        ways = routes.edges if change.is_edge else routes.nodes
        if not _matters(routes, ways, graph, change):
            continue
        _reach(routes, ways, graph, change, change.after.labels, True)
        for position in range(len(routes.reached)):
            _add_properties(routes, ways, graph, change.after, routes.outputs[routes.reached[position]])
        if change.before.labels != change.after.labels:
            _reach(routes, ways, graph, change, change.before.labels, False)
        while len(routes.reached) > 0:
            worker = routes.reached.pop()
            routes.is_reached[worker] = 0
            routes.outputs[worker].field_start.append(len(routes.outputs[worker].role))

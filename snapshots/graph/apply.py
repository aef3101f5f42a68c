"""Resolves events against the graph into before-and-after changes of single elements."""

from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.events.event import Op
from snapshots.graph.adjacency import link_edge
from snapshots.graph.change_times import date_event, date_of
from snapshots.graph.columns import unsettle_ranks, widen_columns
from snapshots.graph.drafts import NO_LABELS, field_symbol, label_set_of, properties_after
from snapshots.graph.id_index import edge_named, name_edge, name_node, node_named
from snapshots.graph.model import ABSENT, NEVER, NO_PROPERTIES, OUTGOING, GraphData, State
from snapshots.graph.prefetch import prefetch_events
from snapshots.graph.versions import edge_exists, newest_version
from snapshots.native.kernel import entry, inline, kernel

TICK, PATCH_NODE, DETACH_NODE = int(Op.TICK), int(Op.PATCH_NODE), int(Op.DETACH_NODE)
PUT_EDGE, PATCH_EDGE, DELETE_EDGE = int(Op.PUT_EDGE), int(Op.PATCH_EDGE), int(Op.DELETE_EDGE)
MISSING = -1
_PREFETCHED_EVENTS = 32


@inline
def _field(events: EventColumns, event: int, role: int) -> int:
    for field in range(events.field_start[event], events.field_start[event + 1]):
        if events.role[field] == role:
            return field
    return MISSING


@inline
def _set_state(state: State, since: int, labels: int, properties: int) -> None:
    state.since, state.labels, state.properties = since, labels, properties


@inline
def _is_absent(graph: GraphData, node: int) -> bool:
    return graph.nodes[node].state.labels == ABSENT


@kernel
def _count(graph: GraphData, is_edge: bool, element: int, growth: int) -> None:
    if is_edge:
        edge = graph.edges[element]
        graph.edge_count += growth
        graph.fleeting[element >> 6] |= 1 << (element & 63)
        graph.dormant_count += growth * int(_is_absent(graph, edge.source) or _is_absent(graph, edge.target))
        return
    graph.node_count += growth
    number = graph.nodes[element].bundles
    while number != 0:
        bundle = graph.bundles[number]
        for position in range(bundle.neighbours.start, bundle.neighbours.start + bundle.neighbours.size):
            other, owner = graph.adjacency.items[position], graph.adjacency.owners[position]
            decides = bundle.direction == OUTGOING if other == element else not _is_absent(graph, other)
            graph.dormant_count -= growth * int(decides and edge_exists(graph, owner, NEVER))
        number = bundle.next


@kernel
def _change(graph: GraphData, time: int, is_edge: bool, element: int, labels: int, properties: int) -> None:
    state = graph.edges[element].state if is_edge else graph.nodes[element].state
    is_same = state.labels == labels and state.properties == properties
    if is_same and (labels == ABSENT or not graph.dates.are_read):
        return
    change = graph.changes.push()
    change.earlier_date = date_of(graph, is_edge, element) if graph.dates.are_read else 0
    change.time, change.element, change.is_edge = time, element, is_edge
    previous = max(state.since - graph.committed, 0)
    parent = graph.changes[previous]
    far = graph.changes[parent.shortcut]
    leaps = parent.depth - far.depth == far.depth - graph.changes[far.shortcut].depth
    change.depth, change.shortcut = parent.depth + 1, far.shortcut if leaps else previous

    growth = int(labels != ABSENT) - int(state.labels != ABSENT)
    if growth != 0:
        _count(graph, is_edge, element, growth)
    _set_state(change.before, state.since, state.labels, state.properties)
    _set_state(change.after, newest_version(graph), labels, properties)
    _set_state(state, newest_version(graph), labels, properties)
    if is_edge:
        change.source, change.target = graph.edges[element].source, graph.edges[element].target
        change.source_labels = graph.nodes[change.source].state.labels
        change.target_labels = graph.nodes[change.target].state.labels
    else:
        change.source = change.target = element
        unsettle_ranks(graph, element)


@kernel
def _node_slot(graph: GraphData, symbol: int) -> int:
    if node_named(graph, symbol) == 0:
        if len(graph.free_nodes) == 0:
            graph.free_nodes.append(len(graph.nodes))
            graph.nodes.push()
            widen_columns(graph)
        node = graph.free_nodes.pop()
        graph.nodes[node].id = symbol
        name_node(graph, symbol, node)
    return node_named(graph, symbol)


@kernel
def _delete_edge(graph: GraphData, time: int, edge: int) -> None:
    _change(graph, time, True, edge, ABSENT, NO_PROPERTIES)
    name_edge(graph, graph.edges[edge].id, 0)


@kernel
def _delete_node(graph: GraphData, time: int, node: int, detach: bool) -> None:
    # Deleting the node first lets one search find all the pattern matches that end. Deleting its edges
    # afterwards then affects none.
    _change(graph, time, False, node, ABSENT, NO_PROPERTIES)
    bundle = graph.nodes[node].bundles if detach else 0
    while bundle != 0:
        neighbours = graph.bundles[bundle].neighbours
        for position in range(neighbours.start, neighbours.start + neighbours.size):
            if edge_exists(graph, graph.adjacency.owners[position], NEVER):
                _delete_edge(graph, time, graph.adjacency.owners[position])
        bundle = graph.bundles[bundle].next


@kernel
def _write_node(graph: GraphData, events: EventColumns, event: int, node: int) -> None:
    patch = events.op[event] == PATCH_NODE
    state = graph.nodes[node].state
    if patch and _field(events, event, fields.LABELS_GIVEN) == MISSING:
        labels = max(state.labels, NO_LABELS)
    else:
        labels = label_set_of(graph, events, event)
    properties = properties_after(graph, events, event, state.properties, patch)
    _change(graph, events.ts[event], False, node, labels, properties)


@kernel
def _update_edge(graph: GraphData, events: EventColumns, event: int, edge: int) -> None:
    state = graph.edges[edge].state
    properties = properties_after(graph, events, event, state.properties, events.op[event] == PATCH_EDGE)
    _change(graph, events.ts[event], True, edge, state.labels, properties)


@kernel
def _put_edge(graph: GraphData, events: EventColumns, event: int, symbol: int) -> None:
    label = field_symbol(graph.names, events, _field(events, event, fields.LABEL))
    source = _node_slot(graph, field_symbol(graph.symbols, events, _field(events, event, fields.SOURCE)))
    target = _node_slot(graph, field_symbol(graph.symbols, events, _field(events, event, fields.TARGET)))
    edge = edge_named(graph, symbol)
    if edge != 0:
        known = graph.edges[edge]
        if known.state.labels == label and known.source == source and known.target == target:
            _update_edge(graph, events, event, edge)
            return
        _delete_edge(graph, events.ts[event], edge)
    if len(graph.free_edges) == 0:
        graph.free_edges.append(len(graph.edges))
        graph.edges.push()
        graph.fleeting.resize(len(graph.edges) // 64 + 1)
    edge = graph.free_edges.pop()
    name_edge(graph, symbol, edge)
    graph.edges[edge].id, graph.edges[edge].source, graph.edges[edge].target = symbol, source, target
    properties = properties_after(graph, events, event, NO_PROPERTIES, False)
    _change(graph, events.ts[event], True, edge, label, properties)
    link_edge(graph, edge)


@inline
def _names_its_place(events: EventColumns, event: int) -> bool:
    label, source = _field(events, event, fields.LABEL), _field(events, event, fields.SOURCE)
    return min(label, source, _field(events, event, fields.TARGET)) != MISSING


@entry
def apply_events(graph: GraphData, events: EventColumns) -> None:
    for event in range(len(events.op)):
        if event % _PREFETCHED_EVENTS == 0:
            prefetch_events(graph, events, event, min(event + _PREFETCHED_EVENTS, len(events.op)))
        op = events.op[event]
        if op == TICK:
            continue
        symbol = field_symbol(graph.symbols, events, _field(events, event, fields.ID))
        node, edge = node_named(graph, symbol), edge_named(graph, symbol)
        first_change = len(graph.changes)
        if op <= PATCH_NODE:
            _write_node(graph, events, event, _node_slot(graph, symbol))
        elif op < PUT_EDGE:
            if node != 0:
                _delete_node(graph, events.ts[event], node, op == DETACH_NODE)
        elif op == DELETE_EDGE:
            if edge != 0:
                _delete_edge(graph, events.ts[event], edge)
        elif op == PATCH_EDGE and edge != 0:
            _update_edge(graph, events, event, edge)
        elif _names_its_place(events, event):
            _put_edge(graph, events, event, symbol)
        date_event(graph, op >= PUT_EDGE, symbol, events.own_ts[event], first_change)

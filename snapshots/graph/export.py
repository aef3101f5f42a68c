"""The committed graph as events that would build it again."""

from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.events.event import NO_SEQ, Op
from snapshots.graph.change_times import date_of
from snapshots.graph.drafts import NO_LABELS
from snapshots.graph.model import ABSENT, GraphData
from snapshots.native.intrinsics import eight_bytes
from snapshots.native.kernel import entry, inline, kernel
from snapshots.values import words
from snapshots.values.symbols import Symbols

PUT_NODE, PUT_EDGE = int(Op.PUT_NODE), int(Op.PUT_EDGE)
_STRIDE = 4


@kernel
def add_field(events: EventColumns, role: int, number: int) -> None:
    events.role.append(role)
    events.number.append(number)
    events.text_start.append(len(events.text))


@kernel
def add_text(events: EventColumns, role: int, symbols: Symbols, symbol: int) -> None:
    events.text.extend(symbols.text, symbols.entries[symbol].start, symbols.entries[symbol].length)
    add_field(events, role, 0)


@kernel
def add_value(events: EventColumns, symbols: Symbols, word: int) -> None:
    tag, symbol = words.tag_of(word), word & words.SYMBOL_MASK
    if words.is_small(word):
        add_field(events, fields.INTEGER, word - words.ZERO)
    elif words.is_inline_number(word):
        add_field(events, fields.FLOAT, word ^ words.EXPONENT)
    elif tag == words.BOOLEAN:
        add_field(events, fields.BOOLEAN, word & 1)
    elif tag == words.BIG_INTEGER and symbols.entries[symbol].length == 8:
        add_field(events, fields.INTEGER, eight_bytes(symbols.text, symbols.entries[symbol].start))
    else:
        add_text(events, fields.STRING + tag - words.STRING, symbols, symbol)


@kernel
def _end_event(graph: GraphData, events: EventColumns, op: int, slot: int, record: int, time: int) -> None:
    for position in range(record + 1, record + 1 + graph.properties[record].key):
        add_text(events, fields.KEY, graph.names, graph.properties[position].key)
        add_value(events, graph.symbols, graph.properties[position].value)
    events.ts.append(time)
    events.own_ts.append(date_of(graph, op == PUT_EDGE, slot))
    events.seq.append(NO_SEQ)
    events.op.append(op)
    events.field_start.append(len(events.role))


@kernel
def _add_node(graph: GraphData, events: EventColumns, slot: int, time: int) -> None:
    node = graph.nodes[slot]
    add_text(events, fields.ID, graph.symbols, node.id)
    add_field(events, fields.LABELS_GIVEN, 0)
    label_set = node.state.labels
    while label_set != NO_LABELS:
        add_text(events, fields.LABEL, graph.names, graph.label_sets.words[2 * label_set])
        label_set = graph.label_sets.words[2 * label_set + 1]
    _end_event(graph, events, PUT_NODE, slot, node.state.properties, time)


@kernel
def _add_edge(graph: GraphData, events: EventColumns, slot: int, time: int) -> None:
    edge = graph.edges[slot]
    add_text(events, fields.ID, graph.symbols, edge.id)
    add_text(events, fields.LABEL, graph.names, edge.state.labels)
    add_text(events, fields.SOURCE, graph.symbols, graph.nodes[edge.source].id)
    add_text(events, fields.TARGET, graph.symbols, graph.nodes[edge.target].id)
    _end_event(graph, events, PUT_EDGE, slot, edge.state.properties, time)


@inline
def _prefetch_ends(graph: GraphData, slot: int) -> None:
    """Prefetch the end ids of the edges after `slot`, in three steps: node, symbol, text."""
    if slot + 3 * _STRIDE < len(graph.edges):
        far, middle, near = (
            graph.edges[slot + 3 * _STRIDE],
            graph.edges[slot + 2 * _STRIDE],
            graph.edges[slot + _STRIDE],
        )
        for node in (far.source, far.target):
            graph.nodes.prefetch(node)
        for node in (middle.source, middle.target):
            graph.symbols.entries.prefetch(graph.nodes[node].id)
        for node in (near.source, near.target):
            graph.symbols.text.prefetch(graph.symbols.entries[graph.nodes[node].id].start)


@entry
def export_elements(graph: GraphData, first: int, most_bytes: int, time: int, events: EventColumns) -> int:
    """Write about `most_bytes` of put events, from position `first` on. Returns where to resume, or 0.

    Positions number the node slots first, and then the edge slots.
    """
    events.field_start.append(0)
    events.text_start.append(0)
    for slot in range(first, len(graph.nodes) + len(graph.edges)):
        if len(events.text) + 16 * len(events.role) >= most_bytes:
            return slot
        if slot < len(graph.nodes):
            if graph.nodes[slot].state.labels != ABSENT:
                _add_node(graph, events, slot, time)
        elif graph.edges[slot - len(graph.nodes)].state.labels != ABSENT:
            _prefetch_ends(graph, slot - len(graph.nodes))
            _add_edge(graph, events, slot - len(graph.nodes), time)
    return 0

"""From an event's fields to the label set and the property record that it asks for."""

from snapshots.containers.blocks import take_block
from snapshots.containers.table import intern_row
from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.graph.model import NO_PROPERTIES, GraphData, Property
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector
from snapshots.values import words
from snapshots.values.symbols import Symbols, intern

NO_LABELS = 1  # The first row of `label_sets`.


@inline
def field_symbol(symbols: Symbols, events: EventColumns, field: int) -> int:
    return intern(symbols, events.text, events.text_start[field], events.text_start[field + 1])


@kernel
def _integer_word(graph: GraphData, number: int) -> int:
    if -words.SMALL_LIMIT <= number < words.SMALL_LIMIT:
        return words.ZERO + number
    graph.draft_text.clear()
    for byte in range(8):
        graph.draft_text.append(number >> 8 * byte & 0xFF)
    return words.BIG_INTEGER << words.TAG_SHIFT | intern(graph.symbols, graph.draft_text, 0, 8)


@kernel
def _value_word(graph: GraphData, events: EventColumns, field: int) -> int:
    role = events.role[field]
    if role == fields.INTEGER:
        return _integer_word(graph, events.number[field])
    if role == fields.FLOAT:
        return events.number[field] ^ words.EXPONENT
    if role == fields.BOOLEAN:
        return words.FALSE | events.number[field]
    if role == fields.NULL:
        return words.NULL
    tag = words.STRING + role - fields.STRING  # The four kinds with text are numbered in one order.
    return tag << words.TAG_SHIFT | field_symbol(graph.symbols, events, field)


@kernel
def _set_property(draft: Vector[Property], key: int, value: int) -> None:
    position = len(draft)
    while position > 0 and draft[position - 1].key >= key:
        position -= 1
    if position == len(draft) or draft[position].key != key:
        draft.push()
        for later in range(len(draft) - 1, position, -1):
            draft[later].key, draft[later].value = draft[later - 1].key, draft[later - 1].value
    draft[position].key, draft[position].value = key, value


@kernel
def _drop_nulls(draft: Vector[Property]) -> None:
    kept = 0
    for position in range(len(draft)):
        if draft[position].value != words.NULL:
            draft[kept].key, draft[kept].value = draft[position].key, draft[position].value
            kept += 1
    draft.allot(kept)


@kernel
def _draft_equals(graph: GraphData, record: int) -> bool:
    draft = graph.draft_properties
    if graph.properties[record].key != len(draft):
        return False
    for position in range(len(draft)):
        stored = graph.properties[record + 1 + position]
        if stored.key != draft[position].key or stored.value != draft[position].value:
            return False
    return True


@kernel
def _store_draft(graph: GraphData) -> int:
    draft = graph.draft_properties
    record = take_block(graph.property_blocks, len(draft), len(draft) + 1)
    graph.properties.allot(graph.property_blocks.end)
    graph.properties[record].key, graph.properties[record].value = len(draft), words.NULL
    for position in range(len(draft)):
        stored = graph.properties[record + 1 + position]
        stored.key, stored.value = draft[position].key, draft[position].value
    return record


@kernel
def properties_after(graph: GraphData, events: EventColumns, event: int, current: int, patch: bool) -> int:
    """The record that an element has after the event: `current` itself if nothing changes."""
    draft = graph.draft_properties
    draft.clear()
    if patch:
        draft.extend(graph.properties, current + 1, graph.properties[current].key)
    for field in range(events.field_start[event], events.field_start[event + 1]):
        if events.role[field] == fields.KEY:
            key = field_symbol(graph.names, events, field)
            _set_property(draft, key, _value_word(graph, events, field + 1))
    _drop_nulls(draft)
    if len(draft) == 0:
        return NO_PROPERTIES
    return current if _draft_equals(graph, current) else _store_draft(graph)


@kernel
def label_set_of(graph: GraphData, events: EventColumns, event: int) -> int:
    """The set of a node event's labels, whatever their order and however often each is given."""
    draft = graph.draft_properties
    draft.clear()
    for field in range(events.field_start[event], events.field_start[event + 1]):
        if events.role[field] == fields.LABEL:
            _set_property(draft, field_symbol(graph.names, events, field), words.TRUE)
    label_set, row = NO_LABELS, graph.draft_labels
    for position in range(len(draft)):
        row.clear()
        row.append(draft[position].key)
        row.append(label_set)
        label_set, _ = intern_row(graph.label_sets, row, 0)
    return label_set

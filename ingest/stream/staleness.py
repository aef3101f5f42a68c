"""When each element was last changed, by the events' own times. That tells a stale event from a late one.

A deleted element is remembered too, or a late `put` would bring it back. Each checkpoint moves those
from memory to the store.
"""

from collections.abc import Iterator

import numpy as np

from ingest.stream.kept import Deletions
from snapshots.containers.hashing import HashIndex, add_item, first_item, hash_bytes, next_item
from snapshots.events import fields
from snapshots.events.batch import EventBatch, EventColumns, Int64s
from snapshots.events.event import NO_SEQ, Op
from snapshots.native.kernel import entry, kernel
from snapshots.native.layout import Struct, Vector, i32, struct, u8

UNCHANGED = -(2**63)

_ELEMENTS_IN_A_BATCH = 1 << 17
_TICK, _PUT_NODE = int(Op.TICK), int(Op.PUT_NODE)
_DELETE_NODE, _DETACH_NODE = int(Op.DELETE_NODE), int(Op.DETACH_NODE)
_PUT_EDGE, _DELETE_EDGE = int(Op.PUT_EDGE), int(Op.DELETE_EDGE)


@struct
class _Element(Struct):
    id_stop: int  # Its id starts where that of the element before it stops.
    changed_ts: int
    turn: int  # The number of the event that last placed this edge, or detached this node.
    detached_ts: int
    source: i32  # 0 unless this is an edge that exists.
    target: i32
    op: u8  # A put or a delete, whichever leaves it as it is. A tick for a node that only edges have named.


@struct
class _Elements(Struct):
    """Element 0 stands for none."""

    items: Vector[_Element]
    ids: Vector[u8]
    nodes: HashIndex
    edges: HashIndex
    turns: int


class LastChanges:
    def __init__(self) -> None:
        self._elements = _Elements()
        self._elements.items.push().changed_ts = UNCHANGED

    @classmethod
    def warm_up(cls) -> None:
        nothing, last_changes = EventBatch.of([]), cls()
        last_changes.note(nothing)
        last_changes._in_memory(nothing)
        _list_elements(last_changes._elements, 0, 0, False, EventColumns())

    def note(self, applied: EventBatch) -> None:
        _note_events(self._elements, applied.columns())

    def of(self, events: EventBatch, checkpoints: Deletions) -> Int64s:
        """For each event, when its element was last changed. It is exact only if that is after the event."""
        changed = self._in_memory(events)
        unknown = np.flatnonzero((changed == UNCHANGED) & (events.op != _TICK))
        if len(unknown):
            asked = events.take(unknown)
            for run in checkpoints.deletions(after=int(asked.own_ts.min())):
                deleted = LastChanges()
                deleted.note(run)
                changed[unknown] = np.maximum(changed[unknown], deleted._in_memory(asked))
        return changed

    def listed(self, *, deleted: bool) -> Iterator[EventBatch]:
        """The elements that exist, or else the others, as events that `note` takes."""
        count = len(self._elements.items)
        for start in range(1, count, _ELEMENTS_IN_A_BATCH):
            columns = EventColumns()
            _list_elements(self._elements, start, min(start + _ELEMENTS_IN_A_BATCH, count), deleted, columns)
            if batch := EventBatch.copy_of(columns):
                yield batch

    def forget_deleted(self) -> None:
        existing = LastChanges()
        for batch in self.listed(deleted=False):
            existing.note(batch)
        self._elements = existing._elements

    def _in_memory(self, events: EventBatch) -> Int64s:
        found = Vector[int]()
        _look_up(self._elements, events.columns(), found)
        return np.array(found.array(), np.int64)


@kernel
def _field(events: EventColumns, event: int, role: int) -> int:
    for field in range(events.field_start[event], events.field_start[event + 1]):
        if events.role[field] == role:
            return field
    return -1


@kernel
def _has_id(elements: _Elements, element: int, text: Vector[u8], start: int, stop: int) -> bool:
    id_start = elements.items[element - 1].id_stop
    if elements.items[element].id_stop - id_start != stop - start:
        return False
    differences = 0
    for position in range(stop - start):
        differences |= elements.ids[id_start + position] ^ text[start + position]
    return differences == 0


@kernel
def _find(elements: _Elements, index: HashIndex, events: EventColumns, field: int) -> int:
    start, stop = events.text_start[field], events.text_start[field + 1]
    hashed = hash_bytes(events.text, start, stop)
    element, position = first_item(index, hashed)
    while element != 0 and not _has_id(elements, element, events.text, start, stop):
        element, position = next_item(index, hashed, position)
    return element


@kernel
def _intern(elements: _Elements, index: HashIndex, events: EventColumns, field: int) -> int:
    element = _find(elements, index, events, field)
    if element == 0:
        start, stop = events.text_start[field], events.text_start[field + 1]
        element = len(elements.items)
        elements.ids.extend(events.text, start, stop - start)
        added = elements.items.push()
        added.id_stop, added.changed_ts, added.detached_ts = len(elements.ids), UNCHANGED, UNCHANGED
        add_item(index, hash_bytes(events.text, start, stop), element)
    return element


@kernel
def _catch_up_with_detaches(elements: _Elements, edge: _Element) -> None:
    """A detach names no edges, so each learns of it only when it is next looked at."""
    source, target = elements.items[edge.source], elements.items[edge.target]
    if max(source.turn, target.turn) > edge.turn:
        source_was_first = target.turn < edge.turn or edge.turn < source.turn < target.turn
        edge.changed_ts = max(edge.changed_ts, source.detached_ts if source_was_first else target.detached_ts)
        edge.source, edge.target, edge.op = 0, 0, _DELETE_EDGE


@kernel
def _note_node_event(elements: _Elements, events: EventColumns, event: int) -> None:
    number = _intern(elements, elements.nodes, events, _field(events, event, fields.ID))
    node = elements.items[number]
    node.changed_ts = max(node.changed_ts, events.own_ts[event])
    node.op = _PUT_NODE if events.op[event] < _DELETE_NODE else _DELETE_NODE
    if events.op[event] == _DETACH_NODE:
        node.turn, node.detached_ts = elements.turns, events.own_ts[event]


@kernel
def _note_edge_event(elements: _Elements, events: EventColumns, event: int) -> None:
    source, target = 0, 0
    if _field(events, event, fields.SOURCE) >= 0:
        source = _intern(elements, elements.nodes, events, _field(events, event, fields.SOURCE))
        target = _intern(elements, elements.nodes, events, _field(events, event, fields.TARGET))
    number = _intern(elements, elements.edges, events, _field(events, event, fields.ID))
    edge = elements.items[number]
    _catch_up_with_detaches(elements, edge)
    edge.changed_ts = max(edge.changed_ts, events.own_ts[event])
    if events.op[event] == _DELETE_EDGE:
        edge.source, edge.target = 0, 0
    elif events.op[event] == _PUT_EDGE or edge.source == 0:
        edge.source, edge.target, edge.turn = source, target, elements.turns
    edge.op = _DELETE_EDGE if edge.source == 0 else _PUT_EDGE


@entry
def _note_events(elements: _Elements, events: EventColumns) -> None:
    for event in range(len(events.op)):
        elements.turns += 1
        if events.op[event] >= _PUT_EDGE:
            _note_edge_event(elements, events, event)
        elif events.op[event] != _TICK:
            _note_node_event(elements, events, event)


@entry
def _look_up(elements: _Elements, events: EventColumns, found: Vector[int]) -> None:
    for event in range(len(events.op)):
        element = 0
        if events.op[event] >= _PUT_EDGE:
            element = _find(elements, elements.edges, events, _field(events, event, fields.ID))
            _catch_up_with_detaches(elements, elements.items[element])
        elif events.op[event] != _TICK:
            element = _find(elements, elements.nodes, events, _field(events, event, fields.ID))
        found.append(elements.items[element].changed_ts)


@kernel
def _add_id(elements: _Elements, element: int, role: int, events: EventColumns) -> None:
    start = elements.items[element - 1].id_stop
    events.text.extend(elements.ids, start, elements.items[element].id_stop - start)
    events.text_start.append(len(events.text))
    events.role.append(role)
    events.number.append(0)


@entry
def _list_elements(elements: _Elements, start: int, stop: int, deleted: bool, events: EventColumns) -> None:
    events.field_start.append(0)
    events.text_start.append(0)
    for number in range(start, stop):
        element = elements.items[number]
        if element.op == _PUT_EDGE:
            _catch_up_with_detaches(elements, element)
        is_deleted = element.op == _DELETE_NODE or element.op == _DELETE_EDGE
        if element.op != _TICK and is_deleted == deleted:
            _add_id(elements, number, fields.ID, events)
            if element.op == _PUT_EDGE:
                _add_id(elements, element.source, fields.SOURCE, events)
                _add_id(elements, element.target, fields.TARGET, events)
            events.ts.append(element.changed_ts)
            events.own_ts.append(element.changed_ts)
            events.seq.append(NO_SEQ)
            events.op.append(element.op)
            events.field_start.append(len(events.role))

"""Each element's *date*: the latest `own_ts` of any event on it. An older event that arrives later is stale.

An event counts even if it leaves its element as it was. A deleted element has no slot to hold its date,
so the date goes into a list of delete events, which `last_changes` reads and clears.
"""

from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.events.event import NO_SEQ, Op
from snapshots.graph.drafts import field_symbol
from snapshots.graph.id_index import edge_named, node_named
from snapshots.graph.model import ABSENT, GraphData
from snapshots.graph.versions import change_after
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Vector

UNDATED = -(2**62)  # Before all times. Dates are stored relative to it, so a zeroed slot is undated.

_TICK, _PUT_EDGE = int(Op.TICK), int(Op.PUT_EDGE)
_DELETE_NODE, _DELETE_EDGE = int(Op.DELETE_NODE), int(Op.DELETE_EDGE)


@inline
def date_of(graph: GraphData, is_edge: bool, slot: int) -> int:
    dates = graph.dates.edges if is_edge else graph.dates.nodes
    return dates[slot] + UNDATED if slot < len(dates) else UNDATED


@kernel
def date_as_of(graph: GraphData, is_edge: bool, slot: int, version: int) -> int:
    state = graph.edges[slot].state if is_edge else graph.nodes[slot].state
    if state.since <= version:
        return date_of(graph, is_edge, slot)
    return change_after(graph, state, version).earlier_date


@inline
def _set_date(graph: GraphData, is_edge: bool, slot: int, ts: int) -> None:
    dates = graph.dates.edges if is_edge else graph.dates.nodes
    while slot >= len(dates):
        dates.append(0)
    dates[slot] = ts - UNDATED


@inline
def _live_slot(graph: GraphData, is_edge: bool, symbol: int) -> int:
    if is_edge:
        return edge_named(graph, symbol)
    node = node_named(graph, symbol)
    return 0 if graph.nodes[node].state.labels == ABSENT else node


@kernel
def _list_deletion(graph: GraphData, is_edge: bool, symbol: int, ts: int) -> None:
    if not graph.dates.lists_deletions:
        return
    deletions, name = graph.dates.deletions, graph.symbols.entries[symbol]
    if len(deletions.op) == 0:
        deletions.field_start.append(0)
        deletions.text_start.append(0)
    deletions.text.extend(graph.symbols.text, name.start, name.length)
    deletions.text_start.append(len(deletions.text))
    deletions.role.append(fields.ID)
    deletions.number.append(0)
    deletions.field_start.append(len(deletions.role))
    deletions.ts.append(ts)
    deletions.own_ts.append(ts)
    deletions.seq.append(NO_SEQ)
    deletions.op.append(_DELETE_EDGE if is_edge else _DELETE_NODE)


@kernel
def date_event(graph: GraphData, is_edge: bool, symbol: int, own_ts: int, first_change: int) -> None:
    """Update the dates after an event on the id `symbol`, which made the changes from `first_change` on."""
    latest = own_ts
    for number in range(first_change, len(graph.changes)):
        change = graph.changes[number]
        if change.after.labels == ABSENT:
            ended = max(own_ts, date_of(graph, change.is_edge, change.element))
            _set_date(graph, change.is_edge, change.element, UNDATED)
            if change.is_edge == is_edge:  # It was deleted, or has moved to another slot.
                latest = ended
            else:  # An edge that was deleted along with its node.
                _list_deletion(graph, True, graph.edges[change.element].id, ended)
    slot = _live_slot(graph, is_edge, symbol)
    if slot == 0:
        _list_deletion(graph, is_edge, symbol, latest)
    else:
        _set_date(graph, is_edge, slot, max(latest, date_of(graph, is_edge, slot)))


@kernel
def id_field(events: EventColumns, event: int) -> int:
    field = events.field_start[event]
    while events.role[field] != fields.ID:
        field += 1
    return field


@entry
def look_up_dates(graph: GraphData, events: EventColumns, found: Vector[int]) -> None:
    """Add the date of each event's element, or `UNDATED` if that does not exist."""
    for event in range(len(events.op)):
        is_edge, slot = events.op[event] >= _PUT_EDGE, 0
        if events.op[event] != _TICK:
            slot = _live_slot(graph, is_edge, field_symbol(graph.symbols, events, id_field(events, event)))
        found.append(date_of(graph, is_edge, slot))

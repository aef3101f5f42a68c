"""When each element was last changed, by the events' own times. A late event older than that is stale.

The graph keeps this time for the elements that exist. Deletions are remembered too, or a late `put` would
bring the element back. They are indexed only when a late event needs them, and each checkpoint moves
them from memory to the store.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from snapshots.events.batch import EventBatch, EventColumns, Int64s
from snapshots.events.event import Op
from snapshots.graph.change_times import UNDATED, id_field, look_up_dates
from snapshots.graph.drafts import field_symbol
from snapshots.graph.graph import Graph
from snapshots.native.kernel import entry, kernel
from snapshots.native.layout import Struct, Vector, struct
from snapshots.values.symbols import Symbols

_DELETIONS_IN_A_BATCH = 1 << 17
_TICK, _PUT_EDGE = int(Op.TICK), int(Op.PUT_EDGE)


class Deletions(Protocol):
    def deletions(self, after: int) -> Iterator[EventBatch]:
        """The delete events moved to the store: all those later than `after`, and maybe earlier ones."""


@struct
class _Latest(Struct):
    """A map from an element's id to the time of its latest deletion."""

    ids: Symbols
    times: Vector[int]  # For each id, that of the node and that of the edge.


class LastChanges:
    """Give it the graph before the first event is applied, and call it only between batches."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._interning = graph.data, graph.interning
        self._graph.dates.lists_deletions = True
        self.forget_deletions()

    @classmethod
    def warm_up(cls) -> None:
        cls(Graph())._in_memory(EventBatch.of([]))

    def of(self, events: EventBatch, checkpoints: Deletions) -> Int64s:
        """When each event's element was last changed. A time not after the event's own may be too low."""
        changed = self._in_memory(events)
        unknown = np.flatnonzero((changed == UNDATED) & (events.op != _TICK))
        if len(unknown):
            asked = events.take(unknown)
            for run in checkpoints.deletions(after=int(asked.own_ts.min())):
                _note(stored := _Latest(), run.columns(), 0)
                changed[unknown] = np.maximum(changed[unknown], _times_in(stored, asked))
        return changed

    def deletions(self) -> Iterator[EventBatch]:
        """A delete for each event that has left its element absent, and for each detached edge."""
        if len(self._graph.dates.deletions.op):
            listed, size = EventBatch.copy_of(self._graph.dates.deletions), _DELETIONS_IN_A_BATCH
            yield from (listed.slice(start, start + size) for start in range(0, len(listed), size))

    def forget_deletions(self) -> None:
        self._graph.dates.deletions.release()
        self._deleted, self._indexed_count = _Latest(), 0

    def _in_memory(self, events: EventBatch) -> Int64s:
        listed, dates = self._graph.dates.deletions, Vector[int]()
        _note(self._deleted, listed, self._indexed_count)
        self._indexed_count = len(listed.op)
        with self._interning(events):
            look_up_dates(self._graph, events.columns(), dates)
        changed: Int64s = np.maximum(dates.array(), _times_in(self._deleted, events))
        return changed


def _times_in(latest: _Latest, events: EventBatch) -> Int64s:
    found = Vector[int]()
    _look_up(latest, events.columns(), found)
    return np.array(found.array(), np.int64)


@kernel
def _place(latest: _Latest, events: EventColumns, event: int) -> int:
    symbol = field_symbol(latest.ids, events, id_field(events, event))
    while len(latest.times) < 2 * len(latest.ids.entries):
        latest.times.append(UNDATED)
    return 2 * symbol + int(events.op[event] >= _PUT_EDGE)


@entry
def _note(latest: _Latest, deletions: EventColumns, first: int) -> None:
    for event in range(first, len(deletions.op)):
        place = _place(latest, deletions, event)
        latest.times[place] = max(latest.times[place], deletions.own_ts[event])


@entry
def _look_up(latest: _Latest, events: EventColumns, found: Vector[int]) -> None:
    for event in range(len(events.op)):
        if events.op[event] == _TICK:
            found.append(UNDATED)
        else:
            place = _place(latest, events, event)
            found.append(latest.times[place])

"""Drops stale events on edges, at the worker that holds the edge and so knows when it last changed.

Events on nodes are filtered before they are partitioned: all workers must agree on a detach.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from monitor.sharding.deletions import PackedDeletions
from monitor.sharding.messages import StaleEdge
from monitor.sharding.stage import passes
from snapshots.events.batch import EventBatch, Int64s
from snapshots.events.event import Op
from snapshots.graph.change_times import UNDATED
from snapshots.graph.graph import Graph
from snapshots.graph.last_changes import LastChanges


class StaleFilter:
    """Give it the graph before the first event is applied."""

    def __init__(self, graph: Graph) -> None:
        self._last_changes, self._packed = LastChanges(graph), PackedDeletions()

    def without_stale(self, batch: EventBatch, stale: list[StaleEdge]) -> Iterator[EventBatch]:
        """Each part must be applied before the next is taken. A time's events must come in one batch."""
        late = np.flatnonzero((batch.own_ts < batch.ts) & (batch.op >= Op.PUT_EDGE))
        starts = np.searchsorted(batch.ts, np.unique(batch.ts[late])).tolist()
        for start, stop in pairwise([0, *starts, len(batch)]):
            part, asked = batch.slice(start, stop), late[(start <= late) & (late < stop)] - start
            yield self._drop_stale(part, asked, stale) if len(asked) else part

    def save(self) -> Iterator[EventBatch]:
        """A delete for each edge that is gone. Live ones carry their dates when the graph is exported."""
        for deletes in self._last_changes.deletions():
            self._packed.add(deletes.take(np.flatnonzero(deletes.op == Op.DELETE_EDGE)))
        self._last_changes.forget_deletions()
        return self._packed.deletions(after=UNDATED)

    def restore(self, saved: Sequence[EventBatch]) -> None:
        """In order of time, so that an event which is only a little late reads few of them."""
        if saved:
            deletes = EventBatch.concat(saved)
            for run in passes(deletes.take(np.argsort(deletes.own_ts))):
                self._packed.add(run)

    def _drop_stale(self, events: EventBatch, late: Int64s, stale: list[StaleEdge]) -> EventBatch:
        changed = self._last_changes.of(events.take(late), self._packed)
        is_stale = changed > events.own_ts[late]
        dropped = events.take(late[is_stale])
        ids = (event.id for event in dropped)
        stale += map(StaleEdge, ids, dropped.own_ts.tolist(), changed[is_stale].tolist())
        return events.take(np.delete(np.arange(len(events)), late[is_stale]))

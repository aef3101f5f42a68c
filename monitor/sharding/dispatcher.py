"""The start of the stages: one worker partitions events by id, and decides when all save.

Between saves only the dispatcher writes: one entry of its journal for each step. After a restart the
stages load the last save, at any number of workers, and the journal is played to them again.
"""

from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from monitor.sharding.buckets import BUCKETS, event_buckets, positions_by
from monitor.sharding.layout import Layout
from monitor.sharding.messages import (
    RESTORE_SIGNAL,
    SAVE_SIGNAL,
    Message,
    Outbox,
    Progress,
    Step,
    Task,
    broadcast,
    pack,
    unpack,
)
from monitor.sharding.state_backend import ListState, add_value, read_values
from snapshots.events.batch import EventBatch
from snapshots.events.event import Op
from snapshots.store.segments import decode_segment, encode_segment

# A save costs about as much as the graph has elements, so the journal may grow as long, within these.
_SHORTEST_JOURNAL, _LONGEST_JOURNAL_PER_WORKER = 2**18, 2**22
_EVENTS_FOR_AN_ENTRY = 16  # Even an empty entry takes room, and time to read.
_EVENTS_IN_A_REPLAYED_STEP = 2**17
_NO_EVENTS = EventBatch.of([])


class _Header(msgspec.Struct):
    """The journal's first value. The rest are entries."""

    saved_at: int | None
    events: int
    size: int


class _Entry(msgspec.Struct):
    sealed: int | None
    segment: bytes


class Dispatcher:
    """`save_every` is a number of events; by default it follows the graph's size. With 0 nothing is kept."""

    def __init__(self, layout: Layout, *, save_every: int | None = None) -> None:
        self.sealed: int | None = None
        self.events = 0
        self._layout, self._save_every = layout, save_every
        self._newest: int | None = None
        self._size = 0  # Puts less deletes: a guess at the number of elements.
        self._saved_size = self._journal_length = self._steps = 0
        self._has_resumed = save_every == 0

    def resume(self, state: ListState | None) -> Iterator[Message]:
        """Restore fresh stages from the last save and the journal. It does nothing a second time."""
        if self._has_resumed:
            return
        assert state is not None
        journal = read_values(state)
        first = next(journal, None)
        if first is None:
            self._begin_journal(state)
        else:
            yield from self._restore(unpack(first, _Header))
            yield from self._replay(unpack(entry, _Entry) for entry in journal)
            yield from self._step(_NO_EVENTS, Task.LIST)
        self._has_resumed = True

    def feed(
        self, batch: EventBatch, state: ListState | None, sealed: int | None = None, note: bytes = b""
    ) -> Iterator[Message]:
        """As `Engine.feed` and then `Engine.seal`. The `note` comes out in the report of the last event."""
        yield from self.resume(state)
        self._check_order(batch)
        is_due = self._is_save_due(len(batch))
        if (
            is_due
            and len(batch)
            and (sealed is None or sealed < batch.ts[-1])
            and batch.ts[-1] != self._newest
        ):
            # Only a sealed time can be saved, so the events of the last time come after the save.
            last = int(batch.ts[-1])
            cut = int(np.searchsorted(batch.ts, last))
            yield from self._record(batch.slice(0, cut), last - 1, state, True, b"")
            batch, is_due = batch.slice(cut, len(batch)), False
        yield from self._record(batch, sealed, state, is_due, note)

    def _check_order(self, batch: EventBatch) -> None:
        if len(batch) and self.sealed is not None and batch.ts[0] <= self.sealed:
            raise ValueError(
                f"an event at {batch.ts[0]} came after all times up to {self.sealed} were judged"
            )
        if np.any(batch.ts[1:] < batch.ts[:-1]):
            raise ValueError("the events are not in order of time")

    def _is_save_due(self, coming: int) -> bool:
        longest = self._save_every
        if longest is None:
            longest = min(
                max(self._saved_size, _SHORTEST_JOURNAL), _LONGEST_JOURNAL_PER_WORKER * self._layout.workers
            )
        return 0 < longest <= self._journal_length + coming

    def _record(
        self, batch: EventBatch, sealed: int | None, state: ListState | None, is_due: bool, note: bytes
    ) -> Iterator[Message]:
        self._advance(batch, sealed)
        is_settled = self.sealed is not None and (self._newest is None or self._newest <= self.sealed)
        saves = is_due and is_settled
        if state is not None and saves:
            self._begin_journal(state)
        elif state is not None and self._save_every != 0:
            add_value(state, pack(_Entry(self.sealed, encode_segment(batch))))
        yield from self._step(batch, Task.SAVE if saves else Task.FOLLOW, note=note)
        if saves:
            yield from broadcast(SAVE_SIGNAL)

    def _advance(self, batch: EventBatch, sealed: int | None) -> None:
        times = [self.sealed, sealed]
        if len(batch):
            self._newest = int(batch.ts[-1])
            times.append(self._newest - 1)
        self.sealed = max((time for time in times if time is not None), default=None)
        self.events += len(batch)
        self._journal_length += len(batch) + _EVENTS_FOR_AN_ENTRY
        ops = np.bincount(batch.op, minlength=len(Op))
        deletes = ops[[Op.DELETE_NODE, Op.DETACH_NODE, Op.DELETE_EDGE]].sum()
        self._size += int(ops[[Op.PUT_NODE, Op.PUT_EDGE]].sum() - deletes)

    def _begin_journal(self, state: ListState) -> None:
        state.clear()
        add_value(state, pack(_Header(self.sealed, self.events, self._size)))
        self._saved_size, self._journal_length = self._size, 0

    def _restore(self, header: _Header) -> Iterator[Message]:
        self.sealed, self.events = header.saved_at, header.events
        self._size = self._saved_size = header.size
        if header.saved_at is not None:
            yield from broadcast(RESTORE_SIGNAL)
            yield from self._step(_NO_EVENTS, Task.RESTORE, is_replay=True)

    def _replay(self, entries: Iterable[_Entry]) -> Iterator[Message]:
        batches: list[EventBatch] = []
        start = self._journal_length
        for entry in entries:
            batches.append(decode_segment(entry.segment))
            self._advance(batches[-1], entry.sealed)
            if self._journal_length - start >= _EVENTS_IN_A_REPLAYED_STEP:
                yield from self._step(EventBatch.concat(batches), Task.FOLLOW, is_replay=True)
                batches, start = [], self._journal_length
        if batches:
            yield from self._step(EventBatch.concat(batches), Task.FOLLOW, is_replay=True)

    def _step(
        self, batch: EventBatch, task: Task, *, is_replay: bool = False, note: bytes = b""
    ) -> Iterator[Message]:
        outbox = Outbox(Step(self._steps, task, self.sealed, is_replay), 0, self._layout.workers)
        self._steps += 1
        yield from outbox.post(
            (worker, encode_segment(part)) for worker, part in deal(batch, self._layout.workers)
        )
        yield from outbox.close(Progress(events=self.events, note=note))


def deal(batch: EventBatch, workers: int) -> Iterator[tuple[int, EventBatch]]:
    """Each event to the worker of its id. A node's edges may be anywhere, so a detach goes to all."""
    if not len(batch):
        return
    own = positions_by(event_buckets(batch) * workers // BUCKETS)
    detaches = np.flatnonzero(batch.op == Op.DETACH_NODE)
    if len(detaches):
        own = {worker: np.union1d(own.get(worker, detaches), detaches) for worker in range(workers)}
    for worker, positions in own.items():
        yield worker, batch.take(positions)

"""What the three stages have in common: a graph, an inbox, and list states that are written at a save."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from monitor.sharding.layout import Layout
from monitor.sharding.messages import RESTORE_SIGNAL, SAVE_SIGNAL, Inbox, Message, StepInput, buckets_of
from monitor.sharding.state_backend import ListState, add_value, read_values
from snapshots.events.batch import EventBatch, Int64s
from snapshots.graph.graph import Graph

EVENTS_IN_A_PASS = 2**14  # Few enough that their versions stay in the processor's caches.
_LEAST_RECLAIMED_BYTES = 2**22


class Stage(ABC):
    """One worker's part of a stage. One thread at a time may call it."""

    def __init__(self, layout: Layout, worker: int, senders: int) -> None:
        self.layout, self.worker, self.graph = layout, worker, Graph()
        self._inbox = Inbox(worker, layout.workers, senders)
        self._restored: list[bytes] = []
        self._unsaved: dict[int, list[bytes]] = {}
        self._reclaim_at = _LEAST_RECLAIMED_BYTES

    def receive(self, bucket: int, payload: bytes, state: ListState | None) -> Iterator[Message]:
        """Take a message, with its bucket's list state, and give those for the next stage. Take them all."""
        self._inbox.check_address(bucket)
        if payload == RESTORE_SIGNAL:
            assert state is not None
            self._restored += read_values(state)
        elif payload == SAVE_SIGNAL:
            assert state is not None
            self._save(bucket, state)
        elif received := self._inbox.take(payload):
            yield from self._step(received)
            if self.graph.codec.footprint >= self._reclaim_at:
                self.reclaim()

    def reclaim(self) -> None:
        self.graph.reclaim(self._words_held())
        self._reclaim_at = max(2 * self.graph.codec.footprint, _LEAST_RECLAIMED_BYTES)

    @abstractmethod
    def _step(self, received: StepInput) -> Iterator[Message]: ...

    def _words_held(self) -> Iterable[Int64s]:
        return ()

    def _begin_save(self) -> dict[int, list[bytes]]:
        """By bucket, the lists that will replace what is in its list state."""
        self._unsaved = {bucket: [] for bucket in buckets_of(self.worker, self.layout.workers)}
        return self._unsaved

    def _save(self, bucket: int, state: ListState) -> None:
        # Every sender signals after its last envelope, so only the last signal is sure to follow the step.
        if bucket in self._unsaved:
            state.clear()
            for value in self._unsaved.pop(bucket):
                add_value(state, value)


def passes(batch: EventBatch) -> Iterator[EventBatch]:
    return (batch.slice(start, start + EVENTS_IN_A_PASS) for start in range(0, len(batch), EVENTS_IN_A_PASS))


def joined(batches: Iterable[EventBatch]) -> Iterator[EventBatch]:
    """The same events, in batches large enough to be worth a pass."""
    waiting: list[EventBatch] = []
    count = 0
    for batch in batches:
        waiting.append(batch)
        count += len(batch)
        if count >= EVENTS_IN_A_PASS:
            yield EventBatch.concat(waiting)
            waiting, count = [], 0
    if count:
        yield EventBatch.concat(waiting)

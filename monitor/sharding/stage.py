"""What the three stages have in common: a graph, an inbox, and shelves that are written at a save."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from monitor.sharding.layout import Layout
from monitor.sharding.messages import (
    CALL_TO_RESTORE,
    CALL_TO_SAVE,
    Delivery,
    Inbox,
    Message,
    Shelf,
    buckets_of,
)
from monitor.sharding.state_backend import shelve, values_on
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

    def receive(self, bucket: int, payload: bytes, shelf: Shelf | None) -> Iterator[Message]:
        """Take a message, with its bucket's shelf, and give those for the next stage. Take them all."""
        self._inbox.check_address(bucket)
        if payload == CALL_TO_RESTORE:
            assert shelf is not None
            self._restored += values_on(shelf)
        elif payload == CALL_TO_SAVE:
            assert shelf is not None
            self._save(bucket, shelf)
        elif delivery := self._inbox.take(payload):
            yield from self._step(delivery)
            if self.graph.codec.footprint >= self._reclaim_at:
                self.reclaim()

    def reclaim(self) -> None:
        self.graph.reclaim(self._words_held())
        self._reclaim_at = max(2 * self.graph.codec.footprint, _LEAST_RECLAIMED_BYTES)

    @abstractmethod
    def _step(self, delivery: Delivery) -> Iterator[Message]: ...

    def _words_held(self) -> Iterable[Int64s]:
        return ()

    def _begin_save(self) -> dict[int, list[bytes]]:
        """By bucket, the lists that will replace what is on its shelf."""
        self._unsaved = {bucket: [] for bucket in buckets_of(self.worker, self.layout.workers)}
        return self._unsaved

    def _save(self, bucket: int, shelf: Shelf) -> None:
        # Each sender calls after its letter. Only the slowest is sure to find the step done.
        if bucket in self._unsaved:
            shelf.clear()
            for value in self._unsaved.pop(bucket):
                shelve(shelf, value)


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

"""The first stage. It holds each element once, by its id, and so knows what an event changes."""

from collections.abc import Iterator
from itertools import chain

from monitor.sharding.buckets import event_buckets, positions_by
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Delivery, Message, Outbox, Task
from monitor.sharding.router import Router
from monitor.sharding.stage import Stage, joined, passes
from monitor.sharding.stale_filter import Screen
from snapshots.events.batch import EventBatch
from snapshots.events.event import Op
from snapshots.store.segments import decode_segment, encode_segment


class ElementStage(Stage):
    """Its shelves hold segments of events that put the bucket's elements, or delete edges that are gone.

    If it `screens`, it drops stale events on edges, and says so in the tidings.
    """

    def __init__(self, layout: Layout, worker: int, *, screens: bool = False) -> None:
        super().__init__(layout, worker, senders=1)
        self._router = Router(layout, self.graph)
        self._screen = Screen(self.graph) if screens else None

    def _step(self, delivery: Delivery) -> Iterator[Message]:
        step = delivery.step
        outbox = Outbox(step, self.worker, self.layout.workers)
        for batch in joined(self._restored_puts()) if step.task == Task.RESTORE else self._admitted(delivery):
            for events in passes(batch):
                self.graph.apply(events)
                yield from outbox.post(
                    (worker, encode_segment(part)) for worker, part in self._router.route()
                )
                self.graph.commit()
        delivery.tidings.nodes, delivery.tidings.edges = (
            self.graph.data.node_count,
            self.graph.data.edge_count,
        )
        yield from outbox.close(delivery.tidings)
        if step.task == Task.SAVE:
            self._file_elements(step.sealed or 0)

    def _admitted(self, delivery: Delivery) -> Iterator[EventBatch]:
        for batch in map(decode_segment, delivery.bodies):
            yield from self._screen.sift(batch, delivery.tidings.stale) if self._screen else [batch]

    def _restored_puts(self) -> Iterator[EventBatch]:
        segments, self._restored, deletes = self._restored, [], []
        for batch in map(decode_segment, segments):
            if batch.op[0] == Op.DELETE_EDGE:
                deletes.append(batch)
            else:
                yield batch
        if self._screen:
            self._screen.restore(deletes)

    def _file_elements(self, time: int) -> None:
        shelves = self._begin_save()
        for batch in chain(self.graph.export(time), self._screen.save() if self._screen else ()):
            for bucket, positions in positions_by(event_buckets(batch)).items():
                shelves[bucket].append(encode_segment(batch.take(positions)))

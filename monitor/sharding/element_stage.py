"""The first stage. It holds each element once, by its id, and so knows what an event changes."""

from collections.abc import Iterator
from itertools import chain

from monitor.sharding.buckets import event_buckets, positions_by
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Message, Outbox, StepInput, Task
from monitor.sharding.router import Router
from monitor.sharding.stage import Stage, joined, passes
from monitor.sharding.stale_filter import StaleFilter
from snapshots.events.batch import EventBatch
from snapshots.events.event import Op
from snapshots.store.segments import decode_segment, encode_segment


class ElementStage(Stage):
    """Its list states hold segments of events that put the bucket's elements, or delete edges that are gone.

    With `drops_stale` it drops stale events on edges, and lists them in the step's progress.
    """

    def __init__(self, layout: Layout, worker: int, *, drops_stale: bool = False) -> None:
        super().__init__(layout, worker, senders=1)
        self._router = Router(layout, self.graph)
        self._stale_filter = StaleFilter(self.graph) if drops_stale else None

    def _step(self, received: StepInput) -> Iterator[Message]:
        step = received.step
        outbox = Outbox(step, self.worker, self.layout.workers)
        for batch in joined(self._restored_puts()) if step.task == Task.RESTORE else self._admitted(received):
            for events in passes(batch):
                self.graph.apply(events)
                yield from outbox.post(
                    (worker, encode_segment(part)) for worker, part in self._router.route()
                )
                self.graph.commit()
        received.progress.nodes, received.progress.edges = (
            self.graph.data.node_count,
            self.graph.data.edge_count,
        )
        yield from outbox.close(received.progress)
        if step.task == Task.SAVE:
            self._save_elements(step.sealed or 0)

    def _admitted(self, received: StepInput) -> Iterator[EventBatch]:
        for batch in map(decode_segment, received.bodies):
            yield from (
                self._stale_filter.without_stale(batch, received.progress.stale)
                if self._stale_filter
                else [batch]
            )

    def _restored_puts(self) -> Iterator[EventBatch]:
        segments, self._restored, deletes = self._restored, [], []
        for batch in map(decode_segment, segments):
            if batch.op[0] == Op.DELETE_EDGE:
                deletes.append(batch)
            else:
                yield batch
        if self._stale_filter:
            self._stale_filter.restore(deletes)

    def _save_elements(self, time: int) -> None:
        states = self._begin_save()
        for batch in chain(self.graph.export(time), self._stale_filter.save() if self._stale_filter else ()):
            for bucket, positions in positions_by(event_buckets(batch)).items():
                states[bucket].append(encode_segment(batch.take(positions)))

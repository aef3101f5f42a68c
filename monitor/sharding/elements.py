"""The first stage. It holds each element once, by its id, and so knows what an event changes."""

from collections.abc import Iterator

from monitor.sharding.hashing import event_buckets, positions_by
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Delivery, Message, Outbox, Task
from monitor.sharding.router import Router
from monitor.sharding.stage import Stage, joined, passes
from snapshots.store.segments import decode_segment, encode_segment


class ElementStage(Stage):
    """Its shelves hold segments of events that put the bucket's elements."""

    def __init__(self, layout: Layout, worker: int) -> None:
        super().__init__(layout, worker, senders=1)
        self._router = Router(layout, self.graph)

    def _step(self, delivery: Delivery) -> Iterator[Message]:
        step, segments = delivery.step, delivery.bodies
        outbox = Outbox(step, self.worker, self.layout.workers)
        if step.task == Task.RESTORE:
            segments, self._restored = self._restored, []
        for batch in joined(map(decode_segment, segments)):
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

    def _file_elements(self, time: int) -> None:
        shelves = self._begin_save()
        for batch in self.graph.export(time):
            for bucket, positions in positions_by(event_buckets(batch)).items():
                shelves[bucket].append(encode_segment(batch.take(positions)))

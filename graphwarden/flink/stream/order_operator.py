"""The job's first task: it puts all records in order, keeps the clock, and deals the events out."""

import os
from collections.abc import Iterator
from typing import Any

import msgspec
from pyflink.common import Row
from pyflink.datastream import KeyedProcessFunction, RuntimeContext

from graphwarden.flink.cluster.failures import refusing
from graphwarden.flink.cluster.serialization import Shipped
from graphwarden.flink.cluster.state import PagedShelf
from graphwarden.flink.intake.driver import Sequencer
from graphwarden.flink.intake.offset_monitor import Lookout
from graphwarden.flink.intake.record_batches import TICK, unpack
from graphwarden.flink.stages import Plan, elements
from graphwarden.flink.stream.settings import Following
from monitor.engine.waivers.waivers import wall_time
from monitor.sharding.dispatcher import Dispatcher
from snapshots.events.batch import EventBatch


class Order(Shipped, KeyedProcessFunction):
    """It has one key. State can be read only under a key, so it is restored at the first element."""

    _sequencer: Sequencer

    def __init__(self, plan: Plan, following: Following) -> None:
        self._plan, self._following = plan, following
        self._lookout: Lookout | None = None

    def open(self, context: RuntimeContext) -> None:
        os.environ.update(self._following.security)
        self._ledger, self._journal = PagedShelf(context, "ledger"), PagedShelf(context, "journal")
        with refusing():
            self._dispatcher = Dispatcher(self._plan.layout())

    def close(self) -> None:
        if self._lookout is not None:
            self._lookout.close()

    def process_element(self, row: Row, _context: Any) -> Iterator[Row]:
        following, element = self._following, row[0]
        with refusing():
            if self._lookout is None:
                self._sequencer = Sequencer(self._ledger, following.ordering, following.topics)
                positions = self._sequencer.positions
                self._lookout = Lookout(following.kafka, following.topics, positions, following.accept_loss)
            for events, seal, note in self._sequencer.turns(self._lookout.poll(unpack(element)), wall_time()):
                if seal is not None or note.letters or element == TICK:
                    noted = msgspec.msgpack.encode(note)
                    messages = self._dispatcher.feed(events or EventBatch.of([]), self._journal, seal, noted)
                    yield from elements(0, messages)

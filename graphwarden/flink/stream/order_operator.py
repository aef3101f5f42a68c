"""The job's first task: it orders all records by the watermark, and routes the events to the workers."""

import os
from collections.abc import Iterator
from typing import Any

import msgspec
from pyflink.common import Row
from pyflink.datastream import KeyedProcessFunction, RuntimeContext

from graphwarden.flink.cluster.failures import refusing
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.cluster.state import PagedListState
from graphwarden.flink.intake.driver import IntakeDriver
from graphwarden.flink.intake.offset_monitor import OffsetMonitor
from graphwarden.flink.intake.record_batches import TICK, unpack
from graphwarden.flink.stages import JobPlan, elements
from graphwarden.flink.stream.settings import JobSettings
from monitor.engine.waivers.waivers import wall_time
from monitor.sharding.dispatcher import Dispatcher
from snapshots.events.batch import EventBatch


class Order(WorkerFunction, KeyedProcessFunction):
    """It has one key. State can be read only under a key, so it is restored at the first element."""

    _driver: IntakeDriver

    def __init__(self, plan: JobPlan, settings: JobSettings) -> None:
        self._plan, self._settings = plan, settings
        self._monitor: OffsetMonitor | None = None

    def open(self, context: RuntimeContext) -> None:
        os.environ.update(self._settings.security)
        self._intake_state, self._journal = (
            PagedListState(context, "ledger"),
            PagedListState(context, "journal"),
        )
        with refusing():
            self._dispatcher = Dispatcher(self._plan.layout())

    def close(self) -> None:
        if self._monitor is not None:
            self._monitor.close()

    def process_element(self, row: Row, _context: Any) -> Iterator[Row]:
        settings, element = self._settings, row[0]
        with refusing():
            if self._monitor is None:
                self._driver = IntakeDriver(self._intake_state, settings.ordering, settings.topics)
                positions = self._driver.positions
                self._monitor = OffsetMonitor(
                    settings.kafka, settings.topics, positions, settings.accept_loss
                )
            for events, seal, note in self._driver.steps(self._monitor.poll(unpack(element)), wall_time()):
                if seal is not None or note.letters or element == TICK:
                    noted = msgspec.msgpack.encode(note)
                    messages = self._dispatcher.feed(events or EventBatch.of([]), self._journal, seal, noted)
                    yield from elements(0, messages)

"""The job's last task: it merges the workers' results into records, and shows the metrics."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

import msgspec
from pyflink.common import Row
from pyflink.datastream import KeyedProcessFunction, RuntimeContext

from graphwarden.daemon.server import serving
from graphwarden.daemon.status import DaemonStatus
from graphwarden.daemon.status_log import StatusLog
from graphwarden.flink.cluster.failures import refusing
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.cluster.state import KeyedListState, PagedListState
from graphwarden.flink.intake.driver import IntakeStatus
from graphwarden.flink.intake.late_edges import StaleEdgeCounter
from graphwarden.flink.stages import JobPlan
from graphwarden.flink.stream.metrics import Gauges, JobCollector, application
from graphwarden.flink.stream.settings import JobSettings
from graphwarden.reports.json_lines import json_lines
from monitor.engine.waivers.waivers import wall_time
from monitor.sharding.collector import Collector, Report
from snapshots.store.records import Suspended, Tally

_RECORDS_IN_A_ROW = 2048


class Merge(WorkerFunction, KeyedProcessFunction):
    def __init__(self, plan: JobPlan, settings: JobSettings) -> None:
        self._plan, self._settings = plan, settings
        self._resources = ExitStack()

    def open(self, context: RuntimeContext) -> None:
        self._list_state, self._status_log = PagedListState(context, "books"), StatusLog()
        self._stale_edges = StaleEdgeCounter(KeyedListState(context, "stale"))
        self._gauges = Gauges(context.get_metrics_group())
        with refusing():
            self._collector = Collector(self._plan.layout())
            self._metrics = JobCollector(DaemonStatus(unready="restoring", rules=self._plan.rules()))
            if (address := self._settings.listen) is not None:
                self._resources.enter_context(
                    serving(application(self._metrics, self._settings.token), address)
                )

    def close(self) -> None:
        self._resources.close()

    def process_element(self, element: Row, _context: Any) -> Iterator[Row]:
        _, bucket, payload = element
        with refusing():
            for report in self._collector.receive(bucket, payload, self._list_state):
                keys = (change.id.encode() for change in report.violations)
                lines = json_lines(report.violations).splitlines()
                yield from _rows(self._settings.output_topic, zip(keys, lines, strict=True))
                if report.note:
                    note = msgspec.msgpack.decode(report.note, type=IntakeStatus)
                    note.state, stale = self._stale_edges.correct(note.state, note.late_edges, report.stale)
                    note.letters = [*note.letters, *stale]
                    yield from _rows(self._settings.letters_topic, _letters(note))
                    self._metrics.status = status = _status(self._metrics.status, report, note)
                    self._gauges.show(self._metrics)
                    self._status_log.note(status, note.letters)


def _rows(topic: str, records: Iterable[tuple[bytes, bytes]]) -> Iterator[Row]:
    lines = map(b"\t".join, records)
    while some := [*islice(lines, _RECORDS_IN_A_ROW)]:
        yield Row(topic, b"\n".join(some).decode())


def _letters(note: IntakeStatus) -> Iterator[tuple[bytes, bytes]]:
    for number, letter in enumerate(note.letters, note.state.dead_letters - len(note.letters)):
        yield f"{letter.topic}[{letter.partition}]".encode(), letter.described(number)


def _status(before: DaemonStatus, report: Report, note: IntakeStatus) -> DaemonStatus:
    state = msgspec.structs.replace(
        note.state,
        tallies={rule: Tally(**asdict(counts)) for rule, counts in report.counts.items()},
        suspended={rule: Suspended(each.ts, each.reason) for rule, each in report.suspensions.items()},
    )
    return replace(
        before,
        unready=note.problem,
        state=state,
        has_results=True,
        nodes=report.nodes,
        edges=report.edges,
        delay_ms=before.delay_ms if note.last_own_ts is None else wall_time() - note.last_own_ts,
        waiting=note.waiting,
        lag=dict(note.lag),
    )

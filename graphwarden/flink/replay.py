"""`replay` as a bounded job. The client reads and sorts the input, and merges the workers' results."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import msgspec
from pyflink.common import Row
from pyflink.datastream import ProcessFunction, RuntimeContext

from graphwarden.flink.cluster.bounded import archive_of, archived_part, numbers, pieces, results
from graphwarden.flink.cluster.failures import explained_failures, refusing
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.cluster.state import BYTES
from graphwarden.flink.stages import ELEMENT, JobPlan, elements, text_of, through_stages
from graphwarden.flink.target import Target
from monitor.engine.engine import MOST_ROWS, RuleCounts, Suspension
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from monitor.sharding.collector import Collector, Report
from monitor.sharding.dispatcher import Dispatcher
from snapshots.events.batch import EventBatch
from snapshots.store.segments import decode_segment, encode_segment


class ReplayInput(NamedTuple):
    rules: Sequence[Rule]
    batches: Iterable[EventBatch]
    until: int | None = None  # None is the time of the last event.


class _Part(msgspec.Struct, array_like=True):
    history: int
    events: bytes
    seal: int | None


class _Result(msgspec.Struct, array_like=True):
    history: int
    bucket: int
    payload: bytes


class FlinkReplay:
    """Has the engine's methods for results, which are valid once `changes` is exhausted."""

    def __init__(
        self, target: Target, rules: Sequence[Rule], *, lists: bool, keeps_open: bool, most_rows: int | None
    ) -> None:
        self._target, self._rules, self._lists, self._most_rows = target, rules, lists, most_rows or MOST_ROWS
        self._open: dict[str, Violation] | None = {} if keeps_open else None
        self._counts = {rule.name: RuleCounts(0, 0, 0, 0) for rule in rules}
        self._suspensions: dict[str, Suspension] = {}

    def changes(self, batches: Iterable[EventBatch], until: int | None) -> Iterator[list[Violation]]:
        history = ReplayInput(self._rules, batches, until)
        for _, report in reports(self._target, [history], lists=self._lists, most_rows=self._most_rows):
            self._counts, self._suspensions = report.counts, report.suspensions
            if self._open is not None:
                for change in report.violations:
                    if self._open.pop(change.id, None) is None:
                        self._open[change.id] = change
            yield report.violations

    def open_violations(self) -> list[Violation]:
        """As they were when they opened."""
        assert self._open is not None
        return [*self._open.values()]

    def counts(self) -> dict[str, RuleCounts]:
        return self._counts

    def suspensions(self) -> dict[str, Suspension]:
        return self._suspensions


def reports(
    target: Target, histories: Sequence[ReplayInput], *, lists: bool = True, most_rows: int = MOST_ROWS
) -> Iterator[tuple[int, Report]]:
    """Each with the number of its history. One job replays them all."""
    with archive_of(map(msgspec.msgpack.encode, _parts(histories))) as archive, explained_failures():
        if not archive.count:
            return
        job = archive.environment(target)
        plan = JobPlan([text_of(each.rules) for each in histories], job.get_parallelism(), most_rows, lists)
        dispatched = numbers(job, archive.count).process(_Dispatch(plan), ELEMENT).set_parallelism(1)
        sent = through_stages(dispatched.name("Dispatch"), plan).process(_Send(), BYTES).name("Send")
        collectors = [Collector(plan.layout(number), report=lists) for number in range(len(histories))]
        with closing(results(sent, "graphwarden replay")) as arriving:
            for data in arriving:
                result = msgspec.msgpack.decode(data, type=_Result)
                for report in collectors[result.history].receive(result.bucket, result.payload, None):
                    yield result.history, report


def _parts(histories: Sequence[ReplayInput]) -> Iterator[_Part]:
    for number, (_, batches, until) in enumerate(histories):
        newest = None
        for batch in batches:
            yield _Part(number, encode_segment(batch), None)
            newest = int(batch.ts[-1])
        if (end := newest if until is None else until) is not None:
            yield _Part(number, encode_segment(EventBatch.of([])), end)


class _Dispatch(WorkerFunction, ProcessFunction):
    def __init__(self, plan: JobPlan) -> None:
        self._plan = plan
        self._dispatchers: dict[int, Dispatcher] = {}

    def process_element(self, number: int, _context: Any) -> Iterator[Row]:
        part = msgspec.msgpack.decode(archived_part(number), type=_Part)
        with refusing():
            if part.history not in self._dispatchers:
                self._dispatchers[part.history] = Dispatcher(self._plan.layout(part.history), save_every=0)
            messages = self._dispatchers[part.history].feed(decode_segment(part.events), None, part.seal)
            yield from elements(part.history, messages)


class _Send(WorkerFunction, ProcessFunction):
    def open(self, context: RuntimeContext) -> None:
        self._worker: int = context.get_index_of_this_subtask()

    def process_element(self, element: Row, _context: Any) -> Iterator[bytes]:
        return pieces(self._worker, msgspec.msgpack.encode(_Result(*element)))

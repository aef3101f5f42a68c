"""All stages in one process, passing the same messages as on a cluster."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from random import Random

from monitor.engine.engine import MOST_ROWS
from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.sharding.collector import Collector, Report
from monitor.sharding.dispatcher import Dispatcher
from monitor.sharding.element_stage import ElementStage
from monitor.sharding.keyed_stage import KeyedStage
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Message, worker_of
from monitor.sharding.search_stage import SearchStage
from monitor.sharding.stage import Stage
from snapshots.events.batch import EventBatch


class MemoryListState(list[bytes]):
    def get(self) -> list[bytes]:
        return self

    def add(self, value: bytes) -> None:
        self.append(value)


States = dict[tuple[str, int], MemoryListState]  # By stage and bucket.


class LocalCluster:
    """It goes on from `states`, those of an earlier one. With `shuffle`, senders overtake each other."""

    def __init__(
        self,
        rules: Sequence[Rule],
        workers: int,
        *,
        states: States | None = None,
        save_every: int | None = None,
        functions: Functions = NO_FUNCTIONS,
        most_rows: int = MOST_ROWS,
        report: bool = True,
        shuffle: Random | None = None,
    ) -> None:
        self.layout = layout = Layout(rules, workers)
        self.states: States = defaultdict(MemoryListState, states or {})
        self.dispatcher = Dispatcher(layout, save_every=save_every)
        self.elements = [
            ElementStage(layout, worker, drops_stale=save_every != 0) for worker in range(workers)
        ]
        self.searches = [
            SearchStage(layout, worker, functions=functions, most_rows=most_rows) for worker in range(workers)
        ]
        self.keyed = [
            KeyedStage(layout, worker, functions=functions, most_rows=most_rows, report=report)
            for worker in range(workers)
        ]
        self._is_durable = save_every != 0
        self.last_report: Report | None = None
        self._collector, self._shuffle = Collector(layout, report=report), shuffle

    def feed(self, batch: EventBatch, sealed: int | None = None) -> list[Violation]:
        sent = [list(self.dispatcher.feed(batch, self._state("dispatcher", 0), sealed))]
        for name, stages in (("elements", self.elements), ("searches", self.searches), ("keyed", self.keyed)):
            sent = self._deliver(sent, name, stages)
        violations = []
        for bucket, payload in self._in_transit(sent):
            for report in self._collector.receive(bucket, payload, self._state("collector", bucket)):
                self.last_report = report
                violations += report.violations
        return violations

    def seal(self, ts: int) -> list[Violation]:
        return self.feed(EventBatch.of([]), ts)

    def _state(self, stage: str, bucket: int) -> MemoryListState | None:
        return self.states[stage, bucket] if self._is_durable else None

    def _deliver(self, sent: list[list[Message]], name: str, stages: Sequence[Stage]) -> list[list[Message]]:
        answers: list[list[Message]] = [[] for _ in stages]
        for bucket, payload in self._in_transit(sent):
            worker = worker_of(bucket, len(stages))
            answers[worker] += stages[worker].receive(bucket, payload, self._state(name, bucket))
        return answers

    def _in_transit(self, sent: list[list[Message]]) -> Iterable[Message]:
        queues = list(map(deque, sent))
        while queues:
            queue = self._shuffle.choice(queues) if self._shuffle else queues[0]
            for _ in range(self._shuffle.randint(0, len(queue)) if self._shuffle else len(queue)):
                yield queue.popleft()
            queues = [each for each in queues if each]

"""The third stage. It joins, counts, compares and times the rows of a worker's keys, with no graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import msgspec
import numpy as np

from monitor.engine.checkpoint import RuleState, decode_state, encode_state
from monitor.engine.dataflow import Dataflow
from monitor.engine.engine import MOST_ROWS
from monitor.engine.supervisor import Options, Supervisor, Suspension
from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.operators.rows import TOO_MANY_MATCHES, Rows, RuleTooLargeError
from monitor.sharding.keys import Whole
from monitor.sharding.layout import Layout, SplitRule
from monitor.sharding.messages import Message, Outbox, StepInput, Task, pack, unpack, worker_of
from monitor.sharding.row_codec import decode_rows
from monitor.sharding.stage import Stage
from monitor.sharding.state_partitions import digest_of, filed_by, merge, partition
from snapshots.errors import GraphwardenError
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Graph
from snapshots.store.segments import compress, decompress

_LINES_IN_A_BODY = 2**14

Found = Mapping[int, list[Int64s]]  # By search, the rows of each row batch.


class RuleDelta(msgspec.Struct):
    """One worker's changes to one rule's results in one step, as JSON for the collector, which sums them."""

    rule: str
    opened: int = 0
    closed: int = 0
    pending: int = 0  # The change in the number of pending violations.
    lines: list[Violation] = []


class _Partition(msgspec.Struct):
    rule: bytes  # Its digest.
    filed_by: list[str]
    state: bytes  # A compressed `RuleState`.


class KeyedStage(Stage):
    """Its buckets hold a partition of each rule's state. Without `report`, violations are only counted."""

    def __init__(
        self,
        layout: Layout,
        worker: int,
        *,
        functions: Functions = NO_FUNCTIONS,
        most_rows: int = MOST_ROWS,
        report: bool = True,
    ) -> None:
        super().__init__(layout, worker, senders=layout.workers)
        options = Options(functions, None, most_rows)
        self._by_digest = {digest_of(rule.plan.rule): rule for rule in layout.rules.values()}
        self._runners = {
            number: _KeyedRunner(rule, self.graph, options, report)
            for number, rule in enumerate(layout.rules.values())
            if not isinstance(rule.key, Whole) or worker_of(rule.home, layout.workers) == worker
        }

    def _words_held(self) -> Iterable[Int64s]:
        return (words for runner in self._runners.values() for words in runner.dataflow.words_held())

    def _step(self, received: StepInput) -> Iterator[Message]:
        step, outbox = received.step, Outbox(received.step, self.worker, 1)
        found: dict[int, dict[int, list[Int64s]]] = defaultdict(lambda: defaultdict(list))
        for row_batch in received.bodies:
            number, search, rows = decode_rows(row_batch, self.graph.data.symbols)
            found[number][search].append(rows)
        partitions = self._restored_partitions()
        for number, runner in self._runners.items():
            if step.sealed is None:
                continue
            failure = received.suspensions.get(runner.name)
            if step.task == Task.RESTORE:
                runner.restore(found.pop(number, {}), step.sealed, partitions[runner.digest], failure)
            else:
                runner.follow(found.pop(number, {}), step.sealed, failure, step.is_replay)
            deltas = runner.take_deltas(step.sealed if step.task == Task.LIST else None)
            yield from outbox.post((0, compress(msgspec.json.encode(each))) for each in deltas)
        suspensions = {each.name: each.suspension for each in self._runners.values() if each.suspension}
        yield from outbox.close(received.progress, suspensions)
        if step.task == Task.SAVE:
            self._save_partitions(step.sealed or 0)

    def _save_partitions(self, time: int) -> None:
        states = self._begin_save()
        for runner in self._runners.values():
            if runner.suspension is None:
                terms = filed_by(runner.split)
                for bucket, state in partition(runner.dataflow.state(time), runner.split, self.graph).items():
                    encoded = encode_state(state, runner.split.plan, self.graph.codec)
                    states[bucket].append(pack(_Partition(runner.digest, terms, compress(encoded))))

    def _restored_partitions(self) -> dict[bytes, list[RuleState]]:
        """Those of rules that have changed or gone are dropped."""
        partitions: dict[bytes, list[RuleState]] = defaultdict(list)
        while self._restored:
            saved = unpack(self._restored.pop(), _Partition)
            if rule := self._by_digest.get(saved.rule):
                if saved.filed_by != filed_by(rule):
                    name = rule.plan.rule.name
                    raise GraphwardenError(f"`{name}` was saved by a release that divides it by another key")
                partitions[saved.rule].append(
                    decode_state(decompress(saved.state), rule.plan, self.graph.codec)
                )
        return partitions


class _KeyedRunner:
    """One rule's dataflow, which is given the rows that other workers' searches found."""

    def __init__(self, split: SplitRule, graph: Graph, options: Options, report: bool) -> None:
        self.split, self.name, self.digest = split, split.plan.rule.name, digest_of(split.plan.rule)
        self._supervisor = Supervisor(graph, options)
        self.dataflow = Dataflow(split.plan, self._supervisor)
        self._reports = report or split.can_move  # The collector recognises a move by its two lines.
        self._reported = self.dataflow.counts()

    @property
    def suspension(self) -> Suspension | None:
        return self._supervisor.suspension

    def restore(
        self, found: Found, time: int, partitions: list[RuleState], failure: Suspension | None
    ) -> None:
        self._supervisor.suspension = failure
        if failure is None:
            self._write_rows(found)
            self.dataflow.start(time, False, merge(partitions))
        self.dataflow.release_if_suspended()

    def follow(self, found: Found, until: int, failure: Suspension | None, is_replay: bool) -> None:
        """`failure` is that of a search: the rows before its time are complete."""
        if self.suspension is None:
            self._supervisor.suspension = failure
            self._write_rows(found)
            self.dataflow.advance(until, self._reports and not is_replay)
            self.dataflow.release_if_suspended()

    def take_deltas(self, open_at: int | None) -> Iterator[RuleDelta]:
        """With the lines since the last call, or else with the violations that are open at that time."""
        lines = self.dataflow.take_violations() if open_at is None else self.dataflow.open_violations(open_at)
        name, reported, counts = self.name, self._reported, self.dataflow.counts()
        if counts != reported:
            yield RuleDelta(
                name,
                counts.opened - reported.opened,
                counts.closed - reported.closed,
                counts.pending - reported.pending,
            )
        for start in range(0, len(lines), _LINES_IN_A_BODY):
            yield RuleDelta(name, lines=lines[start : start + _LINES_IN_A_BODY])
        self._reported = counts

    def _write_rows(self, found: Found) -> None:
        for search, row_batches in found.items():
            rows, stream = np.concatenate(row_batches), self.dataflow.sources[search][1]
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            self._check_size(stream, rows)
            waiting = stream.words.size
            stream.words.allot(waiting + rows.size)
            stream.words.array()[waiting:] = rows.ravel()

    def _check_size(self, stream: Rows, rows: Int64s) -> None:
        standing = stream.standing + np.cumsum(rows[:, 1])
        stream.standing = int(standing[-1])
        if 0 < stream.most < standing.max():
            with self._supervisor.suspending(lambda: int(rows[np.argmax(standing > stream.most), 0])):
                raise RuleTooLargeError(TOO_MANY_MATCHES)

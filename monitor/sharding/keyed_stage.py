"""The third stage. It joins, counts, compares and times the rows of a worker's keys, with no graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import msgspec
import numpy as np

from monitor.engine.checkpoint import RuleState, load_state
from monitor.engine.engine import MOST_ROWS, NO_FUNCTIONS
from monitor.engine.runner import Options, RuleRunner, Suspension
from monitor.engine.violation import Violation
from monitor.expressions.host import Functions
from monitor.operators.match.matchers import RunAll
from monitor.operators.rows import TOO_MANY_MATCHES, Rows, RuleTooLargeError
from monitor.plans.nodes import Search
from monitor.sharding.keys import Whole
from monitor.sharding.layout import Layout, SplitRule
from monitor.sharding.messages import Delivery, Message, Outbox, Task, pack, unpack, worker_of
from monitor.sharding.row_codec import unwrap_rows
from monitor.sharding.stage import Stage
from monitor.sharding.state_partitions import cut, digest_of, filed_by, put_together
from snapshots.errors import GraphwardenError
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Graph
from snapshots.store.segments import compress, decompress

_LINES_IN_A_BODY = 2**14

Found = Mapping[int, list[Int64s]]  # By search, the rows of each parcel.


class Verdict(msgspec.Struct):
    """What one worker made of one rule in one step, as JSON for the collector. Several add up."""

    rule: str
    opened: int = 0
    closed: int = 0
    pending: int = 0  # By how many it grew.
    lines: list[Violation] = []


class _Piece(msgspec.Struct):
    rule: bytes  # Its digest.
    filed_by: list[str]
    state: bytes  # A compressed `RuleState`.


class KeyedStage(Stage):
    """Its shelves hold a piece of each rule's state. Without `report`, violations are only counted."""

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
        self._judges = {
            number: _Judge(rule, self.graph, options, report)
            for number, rule in enumerate(layout.rules.values())
            if not isinstance(rule.key, Whole) or worker_of(rule.home, layout.workers) == worker
        }

    def _watches(self) -> Iterable[RuleRunner]:
        return self._judges.values()

    def _step(self, delivery: Delivery) -> Iterator[Message]:
        step, outbox = delivery.step, Outbox(delivery.step, self.worker, 1)
        found: dict[int, dict[int, list[Int64s]]] = defaultdict(lambda: defaultdict(list))
        for parcel in delivery.bodies:
            number, search, rows = unwrap_rows(parcel, self.graph.data.symbols)
            found[number][search].append(rows)
        pieces = self._take_pieces()
        for number, judge in self._judges.items():
            if step.sealed is None:
                continue
            failure = delivery.suspensions.get(judge.rule.name)
            if step.task == Task.RESTORE:
                judge.restore(found.pop(number, {}), step.sealed, pieces[judge.digest], failure)
            else:
                judge.follow(found.pop(number, {}), step.sealed, failure, step.is_replay)
            verdicts = judge.take_verdicts(step.sealed if step.task == Task.LIST else None)
            yield from outbox.post((0, compress(msgspec.json.encode(each))) for each in verdicts)
        suspensions = {each.rule.name: each.suspension for each in self._judges.values() if each.suspension}
        yield from outbox.close(delivery.tidings, suspensions)
        if step.task == Task.SAVE:
            self._file_pieces(step.sealed or 0)

    def _file_pieces(self, time: int) -> None:
        shelves = self._begin_save()
        for judge in self._judges.values():
            if judge.suspension is None:
                terms = filed_by(judge.split)
                for bucket, state in cut(load_state(judge.state(time)), judge.split, self.graph).items():
                    shelves[bucket].append(pack(_Piece(judge.digest, terms, compress(pack(state)))))

    def _take_pieces(self) -> dict[bytes, list[RuleState]]:
        """Those of rules that have changed or gone are dropped."""
        pieces: dict[bytes, list[RuleState]] = defaultdict(list)
        while self._restored:
            piece = unpack(self._restored.pop(), _Piece)
            if rule := self._by_digest.get(piece.rule):
                if piece.filed_by != filed_by(rule):
                    name = rule.plan.rule.name
                    raise GraphwardenError(f"`{name}` was saved by a release that divides it by another key")
                pieces[piece.rule].append(load_state(decompress(piece.state)))
        return pieces


class _Judge(RuleRunner):
    """All of a rule but its searches, whose rows it is given."""

    def __init__(self, split: SplitRule, graph: Graph, options: Options, report: bool) -> None:
        super().__init__(split.plan.rule, graph, graph.census(), options)
        self.split, self.digest = split, digest_of(self.rule)
        self._inputs = [rows for _, rows in super()._searches()]
        self._reports = report or split.can_move  # The collector tells a move by its two lines.
        self._told = self.counts()
        self._standing: Found = {}

    def restore(self, found: Found, time: int, pieces: list[RuleState], failure: Suspension | None) -> None:
        if failure:
            self.follow({}, time, failure, is_replay=True)
            return
        self._standing = found
        self.start(time, 1, lambda _: None, False, put_together(pieces) if pieces else None, False)
        self._standing = {}

    def follow(self, found: Found, until: int, failure: Suspension | None, is_replay: bool) -> None:
        """`failure` is that of a search: the rows before its time are complete."""
        if self.suspension is None:
            self.suspension = failure
            self._pour(found)
            self._judge(until, self._reports and not is_replay)
            self._release_if_suspended()

    def take_verdicts(self, open_at: int | None) -> Iterator[Verdict]:
        """With the lines since the last call, or else with the violations that are open at that time."""
        lines = self.take_violations() if open_at is None else self.open_violations(open_at)
        name, told, counts = self.rule.name, self._told, self.counts()
        if counts != told:
            yield Verdict(
                name, counts.opened - told.opened, counts.closed - told.closed, counts.pending - told.pending
            )
        for start in range(0, len(lines), _LINES_IN_A_BODY):
            yield Verdict(name, lines=lines[start : start + _LINES_IN_A_BODY])
        self._told = counts

    def _searches(self) -> list[tuple[Search, Rows]]:
        return []

    def _match_all(self, time: int, threads: int, run_all: RunAll) -> None:
        self._pour(self._standing)

    def _pour(self, found: Found) -> None:
        for search, parcels in found.items():
            rows, stream = np.concatenate(parcels), self._inputs[search]
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            self._check_size(stream, rows)
            waiting = stream.words.size
            stream.words.allot(waiting + rows.size)
            stream.words.array()[waiting:] = rows.ravel()

    def _check_size(self, stream: Rows, rows: Int64s) -> None:
        standing = stream.standing + np.cumsum(rows[:, 1])
        stream.standing = int(standing[-1])
        if 0 < stream.most < standing.max():
            with self._suspending(lambda: int(rows[np.argmax(standing > stream.most), 0])):
                raise RuleTooLargeError(TOO_MANY_MATCHES)

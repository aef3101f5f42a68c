"""The end of the stages: one worker puts each step's lines in order, and logs what it has reported."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from monitor.engine.dataflow import RuleCounts
from monitor.engine.supervisor import Suspension
from monitor.engine.violation import Violation, in_result_order
from monitor.sharding.keyed_stage import RuleDelta
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Inbox, StaleEdge, StepInput, Task
from monitor.sharding.state_backend import ListState
from monitor.sharding.violation_log import RuleRecord, ViolationLog
from snapshots.store.segments import decompress

_deltas = msgspec.json.Decoder(RuleDelta)

Lines = dict[str, list[Violation]]  # For each rule whose record has changed.


@dataclass(frozen=True)
class Report:
    """One step's lines, and the totals at its end."""

    sealed: int | None
    violations: list[Violation]
    counts: dict[str, RuleCounts]
    suspensions: dict[str, Suspension]
    events: int
    nodes: int
    edges: int
    note: bytes
    stale: list[StaleEdge]


class Collector:
    """Without `report`, violations are only counted, and it takes no list state."""

    def __init__(self, layout: Layout, *, report: bool = True) -> None:
        self._layout, self._report = layout, report
        self._inbox = Inbox(0, 1, senders=layout.workers)
        self._log = ViolationLog()
        self._records = self._log.records
        self._pending: Counter[str] = Counter()

    def receive(self, bucket: int, payload: bytes, state: ListState | None) -> Iterator[Report]:
        """A report for each step, but for those that only restore what was reported before."""
        if state is not None and not self._report:
            raise ValueError("violations that are only counted cannot be kept in state")
        received = self._inbox.take(payload)
        if received is None:
            return
        if received.step.number == 0:
            self._load_log(state)
        deltas = self._read(received)
        if received.step.is_replay:
            return
        if received.step.task == Task.LIST:
            changed = self._reconcile(deltas, received)
        else:
            changed = self._follow(deltas, received.suspensions, is_durable=state is not None)
        if state is not None and changed:
            self._log.save(state, changed)
        yield self._report_of(received, changed)

    def _load_log(self, state: ListState | None) -> None:
        if state is not None:
            self._log.load(state)
        for name, rule in self._layout.rules.items():
            self._records.setdefault(name, RuleRecord(rule.plan.rule.severity))

    def _read(self, received: StepInput) -> dict[str, RuleDelta]:
        totals: dict[str, RuleDelta] = defaultdict(lambda: RuleDelta(""))
        for body in received.bodies:
            delta = _deltas.decode(decompress(body))
            total = totals[delta.rule]
            total.opened += delta.opened
            total.closed += delta.closed
            total.lines += delta.lines
            self._pending[delta.rule] += delta.pending
        return totals

    def _follow(
        self, deltas: dict[str, RuleDelta], failures: dict[str, Suspension], is_durable: bool
    ) -> Lines:
        changed = {}
        for name in deltas.keys() | failures.keys():
            record, delta = self._records[name], deltas[name]
            if record.suspension:
                continue
            lines = in_result_order(delta.lines)
            if failure := failures.get(name):  # Workers that did not fail have lines past the failure.
                record.suspension, lines = failure, [line for line in lines if line.ts < failure.ts]
            if (rule := self._layout.rules[name]).can_move:
                lines = _apply_without_moves(lines, record, rule.plan.late_values)
            elif is_durable:
                record.apply(lines, rule.plan.late_values)
            else:
                dropped = Counter(line.change for line in delta.lines if failure and line.ts >= failure.ts)
                record.opened += delta.opened - dropped["opened"]
                record.closed += delta.closed - dropped["closed"]
            if lines or failure:
                changed[name] = lines
        return changed

    def _reconcile(self, deltas: dict[str, RuleDelta], received: StepInput) -> Lines:
        """After a restart, the lines that bring the log up to date with rules that changed or are retried."""
        changed: Lines = {}
        now = received.step.sealed or 0
        for name, record in list(self._records.items()):
            rule = self._layout.rules.get(name)
            if failure := received.suspensions.get(name):
                record.suspension = record.suspension or Suspension(now + 1, failure.reason)
                changed[name] = []
                continue
            found = {line.id: line for line in deltas[name].lines}
            severity = rule.plan.rule.severity if rule else record.severity
            staying = found.keys() & record.closings.keys() if severity == record.severity else set()
            lines = [record.closing(each, now) for each in record.closings if each not in staying]
            lines += [replace(line, change="opened") for each, line in found.items() if each not in staying]
            record.apply(lines, rule.plan.late_values if rule else ())
            record.severity, record.suspension, changed[name] = severity, None, lines
            if rule is None:
                del self._records[name]
        return changed

    def _report_of(self, received: StepInput, changed: Lines) -> Report:
        records, progress = {name: self._records[name] for name in self._layout.rules}, received.progress
        return Report(
            received.step.sealed,
            in_result_order(line for lines in changed.values() for line in lines) if self._report else [],
            {
                name: RuleCounts(
                    each.opened - each.closed,
                    each.opened,
                    each.closed,
                    0 if each.suspension else self._pending[name],
                )
                for name, each in records.items()
            },
            {name: each.suspension for name, each in records.items() if each.suspension},
            progress.events,
            progress.nodes,
            progress.edges,
            progress.note,
            progress.stale,
        )


def _apply_without_moves(
    lines: list[Violation], record: RuleRecord, of_pairs: Container[str]
) -> list[Violation]:
    """A violation whose key changes closes on one worker and opens on another at that time: it stays open.

    When it does close, it shows the values with which it first opened.
    """
    counts, applied = Counter((line.ts, line.id) for line in lines), []
    for line in lines:
        if counts[line.ts, line.id] == 1:
            applied.append(line if line.change == "opened" else record.closing(line.id, line.ts))
            record.apply(applied[-1:], of_pairs)
    return applied

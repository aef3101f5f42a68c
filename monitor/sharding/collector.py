"""The end of the stages: one worker puts each step's lines in order, and remembers what it has said."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from monitor.engine.dataflow import RuleCounts
from monitor.engine.supervisor import Suspension
from monitor.engine.violation import Violation, in_result_order
from monitor.sharding.accounts import Account, Books
from monitor.sharding.keyed_stage import Verdict
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Delivery, Inbox, Shelf, StaleEdge, Task
from snapshots.store.segments import decompress

_verdicts = msgspec.json.Decoder(Verdict)

Lines = dict[str, list[Violation]]  # For each rule whose account has changed.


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
    """Without `report`, violations are only counted, and it takes no shelf."""

    def __init__(self, layout: Layout, *, report: bool = True) -> None:
        self._layout, self._report = layout, report
        self._inbox = Inbox(0, 1, senders=layout.workers)
        self._books = Books()
        self._accounts = self._books.accounts
        self._pending: Counter[str] = Counter()

    def receive(self, bucket: int, payload: bytes, shelf: Shelf | None) -> Iterator[Report]:
        """A report for each step, but for those that only restore what was reported before."""
        if shelf is not None and not self._report:
            raise ValueError("violations that are only counted cannot be kept on a shelf")
        delivery = self._inbox.take(payload)
        if delivery is None:
            return
        if delivery.step.number == 0:
            self._open_books(shelf)
        verdicts = self._read(delivery)
        if delivery.step.is_replay:
            return
        if delivery.step.task == Task.LIST:
            changed = self._reconcile(verdicts, delivery)
        else:
            changed = self._follow(verdicts, delivery.suspensions, is_durable=shelf is not None)
        if shelf is not None and changed:
            self._books.keep(shelf, changed)
        yield self._report_of(delivery, changed)

    def _open_books(self, shelf: Shelf | None) -> None:
        if shelf is not None:
            self._books.load(shelf)
        for name, rule in self._layout.rules.items():
            self._accounts.setdefault(name, Account(rule.plan.rule.severity))

    def _read(self, delivery: Delivery) -> dict[str, Verdict]:
        totals: dict[str, Verdict] = defaultdict(lambda: Verdict(""))
        for body in delivery.bodies:
            verdict = _verdicts.decode(decompress(body))
            total = totals[verdict.rule]
            total.opened += verdict.opened
            total.closed += verdict.closed
            total.lines += verdict.lines
            self._pending[verdict.rule] += verdict.pending
        return totals

    def _follow(
        self, verdicts: dict[str, Verdict], failures: dict[str, Suspension], is_durable: bool
    ) -> Lines:
        changed = {}
        for name in verdicts.keys() | failures.keys():
            account, verdict = self._accounts[name], verdicts[name]
            if account.suspension:
                continue
            lines = in_result_order(verdict.lines)
            if failure := failures.get(name):  # Other workers than the one that failed went on.
                account.suspension, lines = failure, [line for line in lines if line.ts < failure.ts]
            if (rule := self._layout.rules[name]).can_move:
                lines = _enter_without_moves(lines, account, rule.plan.pair_values)
            elif is_durable:
                account.enter(lines, rule.plan.pair_values)
            else:
                dropped = Counter(line.change for line in verdict.lines if failure and line.ts >= failure.ts)
                account.opened += verdict.opened - dropped["opened"]
                account.closed += verdict.closed - dropped["closed"]
            if lines or failure:
                changed[name] = lines
        return changed

    def _reconcile(self, verdicts: dict[str, Verdict], delivery: Delivery) -> Lines:
        """From what was said to be open to what is. They differ if a rule has changed, or is tried again."""
        changed: Lines = {}
        now = delivery.step.sealed or 0
        for name, account in list(self._accounts.items()):
            rule = self._layout.rules.get(name)
            if failure := delivery.suspensions.get(name):
                account.suspension = account.suspension or Suspension(now + 1, failure.reason)
                changed[name] = []
                continue
            found = {line.id: line for line in verdicts[name].lines}
            severity = rule.plan.rule.severity if rule else account.severity
            staying = found.keys() & account.closings.keys() if severity == account.severity else set()
            lines = [account.closing(each, now) for each in account.closings if each not in staying]
            lines += [replace(line, change="opened") for each, line in found.items() if each not in staying]
            account.enter(lines, rule.plan.pair_values if rule else ())
            account.severity, account.suspension, changed[name] = severity, None, lines
            if rule is None:
                del self._accounts[name]
        return changed

    def _report_of(self, delivery: Delivery, changed: Lines) -> Report:
        accounts, tidings = {name: self._accounts[name] for name in self._layout.rules}, delivery.tidings
        return Report(
            delivery.step.sealed,
            in_result_order(line for lines in changed.values() for line in lines) if self._report else [],
            {
                name: RuleCounts(
                    each.opened - each.closed,
                    each.opened,
                    each.closed,
                    0 if each.suspension else self._pending[name],
                )
                for name, each in accounts.items()
            },
            {name: each.suspension for name, each in accounts.items() if each.suspension},
            tidings.events,
            tidings.nodes,
            tidings.edges,
            tidings.note,
            tidings.stale,
        )


def _enter_without_moves(
    lines: list[Violation], account: Account, of_pairs: Container[str]
) -> list[Violation]:
    """A violation whose key changes closes on one worker and opens on another at that time: it stays open.

    When it does close, it shows the values with which it first opened.
    """
    counts, entered = Counter((line.ts, line.id) for line in lines), []
    for line in lines:
        if counts[line.ts, line.id] == 1:
            entered.append(line if line.change == "opened" else account.closing(line.id, line.ts))
            account.enter(entered[-1:], of_pairs)
    return entered

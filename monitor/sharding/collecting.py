"""The end of the stages: one worker puts each step's lines in order, and keeps the totals."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from monitor.pipeline.watch import RuleCounts, Suspension
from monitor.sharding.keyed import Verdict
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Delivery, Inbox, Shelf, Task
from monitor.sharding.shelves import shelve, values_on
from monitor.violation import Violation, in_result_order
from snapshots.store.segments import compress, decompress

_verdicts = msgspec.json.Decoder(Verdict)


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


class _Account(msgspec.Struct):
    opened: int = 0
    closed: int = 0
    suspension: Suspension | None = None
    # By id, for violations that have changed workers: the values and the group with which they opened.
    moved: dict[str, tuple[dict[str, Any], dict[str, Any] | None]] = {}


class Collector:
    """Its one shelf holds accounts by rule, as compressed JSON. A later one replaces an earlier."""

    def __init__(self, layout: Layout, *, report: bool = True) -> None:
        self._layout, self._report = layout, report
        self._inbox = Inbox(0, 1, senders=layout.workers)
        self._accounts = {name: _Account() for name in layout.rules}
        self._pending: Counter[str] = Counter()

    def receive(self, bucket: int, payload: bytes, shelf: Shelf | None) -> Iterator[Report]:
        """A report for each step, but for those that only restore what was reported before."""
        delivery = self._inbox.take(payload)
        if delivery is None:
            return
        step, tidings = delivery.step, delivery.tidings
        if step.number == 0 and shelf is not None:
            for saved in values_on(shelf):
                self._accounts |= msgspec.json.decode(decompress(saved), type=dict[str, _Account])
        suspended = [name for name in delivery.suspensions if self._accounts[name].suspension is None]
        lines = self._settle(delivery)
        if shelf is not None and step.task == Task.SAVE:
            shelf.clear()
            shelve(shelf, self._saved(list(self._accounts)))
        elif shelf is not None and suspended:  # On more workers, a replay might not fail again.
            shelve(shelf, self._saved(suspended))
        if not step.is_replay:
            yield Report(
                step.sealed,
                in_result_order(lines) if self._report else [],
                {name: self._counts(name) for name in self._accounts},
                {name: each.suspension for name, each in self._accounts.items() if each.suspension},
                tidings.events,
                tidings.nodes,
                tidings.edges,
                tidings.note,
            )

    def _settle(self, delivery: Delivery) -> list[Violation]:
        verdicts: dict[str, list[Verdict]] = defaultdict(list)
        for body in delivery.bodies:
            verdict = _verdicts.decode(decompress(body))
            verdicts[verdict.rule].append(verdict)
        lines = []
        for name in verdicts.keys() | delivery.suspensions.keys():
            if self._accounts[name].suspension is None:
                self._accounts[name].suspension = delivery.suspensions.get(name)
                lines += self._settle_rule(name, verdicts[name], delivery.step.task != Task.RESTORE)
        return lines

    def _settle_rule(self, name: str, verdicts: list[Verdict], are_new: bool) -> list[Violation]:
        account = self._accounts[name]
        lines = kept = [line for verdict in verdicts for line in verdict.lines]
        if account.suspension:  # Other workers than the one that failed went on.
            kept = [line for line in kept if line.ts < account.suspension.ts]
        if self._layout.rules[name].can_move:
            kept = list(_without_moves(kept, account))
        self._pending[name] += sum(verdict.pending for verdict in verdicts)
        if are_new and lines:
            opened = sum(line.change == "opened" for line in kept)
            account.opened += opened
            account.closed += len(kept) - opened
        elif are_new:
            account.opened += sum(verdict.opened for verdict in verdicts)
            account.closed += sum(verdict.closed for verdict in verdicts)
        return kept

    def _counts(self, name: str) -> RuleCounts:
        account = self._accounts[name]
        pending = 0 if account.suspension else self._pending[name]
        return RuleCounts(account.opened - account.closed, account.opened, account.closed, pending)

    def _saved(self, names: list[str]) -> bytes:
        return compress(msgspec.json.encode({name: self._accounts[name] for name in names}))


def _without_moves(lines: list[Violation], account: _Account) -> Iterator[Violation]:
    """A violation whose key changes closes on one worker and opens on another at that time: it stays open."""
    counts = Counter((line.ts, line.id) for line in lines)
    for line in in_result_order(lines):
        if counts[line.ts, line.id] > 1:
            if line.change == "closed":
                account.moved.setdefault(line.id, (line.values, line.group))
        elif line.id in account.moved:
            values, group = account.moved.pop(line.id)
            yield replace(line, values=values, group=group)
        else:
            yield line

"""One rule, kept checked over one graph."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.conditions.host import Functions, Host
from monitor.conditions.program import RuleFailedError
from monitor.matching.labels import sizes_in
from monitor.matching.matchers import ChangeMatcher, RunAll, match_all
from monitor.pipeline.building import build_pipeline, words_held
from monitor.pipeline.judging import JUDGE, LIST, LIST_AS_OPENED, run_pipeline
from monitor.pipeline.lines import LineReader
from monitor.planning.planner import plan_rule
from monitor.planning.plans import Search, parts_of
from monitor.rules.model import Rule
from monitor.violation import Violation
from snapshots.graph.graph import Census, Graph


@dataclass(frozen=True)
class RuleCounts:
    open: int
    opened: int
    closed: int
    pending: int  # Broken, but still within `FOR`.


@dataclass(frozen=True)
class Suspension:
    """From `ts` on the rule is not judged. What was open then stays open."""

    ts: int
    reason: str


class Watch:
    """Different watches may work on different threads at once."""

    def __init__(
        self, rule: Rule, graph: Graph, census: Census, functions: Functions, local_index: bool | None
    ) -> None:
        self.rule = rule
        self.suspension: Suspension | None = None
        self._graph, self._census, self._functions = graph, census, functions
        self._host = Host(graph, functions)
        plan = plan_rule(rule)
        self._pipeline, self._reader = build_pipeline(plan, self._host), LineReader(plan, graph.codec)
        self._matchers = [
            (ChangeMatcher(part, graph, self._host, sizes_in(census, part.pattern), local_index), rows)
            for part, rows in zip(parts_of(plan.rows), self._pipeline.streams, strict=True)
            if isinstance(part, Search)
        ]

    def start(self, time: int, threads: int, run_all: RunAll, report: bool) -> None:
        """Take in all matches of the committed graph, as if they had appeared at `time`."""
        hosts = [self._host, *(Host(self._graph, self._functions) for _ in range(threads - 1))]
        try:
            for matcher, rows in self._matchers:
                sizes = sizes_in(self._census, matcher.search.pattern)
                match_all(matcher.search, self._graph, hosts, sizes, time, rows, run_all)
        except (RuleFailedError, MemoryError) as error:
            self._suspend(time, next((host.failure for host in hosts if host.failure), error))
        self.judge(time, report)

    def follow_changes(self, until: int, report: bool) -> None:
        """Take in the graph's uncommitted changes, and judge all times up to `until`."""
        if self.suspension is None:
            for matcher, rows in self._matchers:
                self._guarded(matcher.match, rows, time=matcher.time)
            self._judge(until, report)

    def judge(self, until: int, report: bool) -> None:
        if self.suspension is None:
            self._judge(until, report)

    def take_violations(self) -> list[Violation]:
        """Those that opened or closed since the last call."""
        lines = self._pipeline.lines
        if not lines.size:
            return []
        violations = self._reader.violations(lines.array())
        lines.release()
        return violations

    def open_violations(self, time: int) -> list[Violation]:
        if self.suspension is None:
            self._guarded(run_pipeline, self._pipeline, LIST, time, time=lambda: time + 1)
        if self.suspension is not None:
            self._pipeline.lines.clear()
            run_pipeline(self._pipeline, LIST_AS_OPENED, time)
        return self.take_violations()

    def counts(self) -> RuleCounts:
        ledger = self._pipeline.ledger
        return RuleCounts(ledger.opened - ledger.closed, ledger.opened, ledger.closed, ledger.pending)

    def words_held(self) -> Iterator[NDArray[np.int64]]:
        """The values that must survive when the graph forgets the rest."""
        self._host.forget()
        yield from words_held(self._pipeline)
        yield from (matcher.data.program.registers.array() for matcher, _ in self._matchers)

    def _judge(self, until: int, report: bool) -> None:
        pipeline = self._pipeline
        pipeline.reports = report
        last = until if self.suspension is None else min(until, self.suspension.ts - 1)
        self._guarded(run_pipeline, pipeline, JUDGE, last, time=lambda: pipeline.now)

    def _guarded(self, work: Callable[..., None], *arguments: object, time: Callable[[], int]) -> None:
        try:
            work(*arguments)
        except (RuleFailedError, MemoryError) as error:
            self._suspend(time(), self._host.failure or error)

    def _suspend(self, time: int, cause: BaseException) -> None:
        self._host.failure = None
        if not isinstance(cause, RuleFailedError | MemoryError):
            raise cause
        if self.suspension is None or time < self.suspension.ts:
            self.suspension = Suspension(time, str(cause) or "out of memory")

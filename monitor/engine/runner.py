"""One rule, kept checked over one graph."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from time import thread_time

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.engine import scheduler
from monitor.engine.checkpoint import RuleState, fill_bindings, fill_matches, save_state
from monitor.engine.dataflow import build_pipeline, release_all_but_violations, words_held
from monitor.engine.results import LineReader
from monitor.engine.scheduler import run_pipeline
from monitor.engine.violation import Violation
from monitor.expressions.host import Functions, Host
from monitor.expressions.program import RuleFailedError
from monitor.language.model import Rule
from monitor.operators.match.labels import sizes_in
from monitor.operators.match.matchers import ChangeMatcher, RunAll, match_all
from monitor.operators.rows import Rows, RuleTooLargeError
from monitor.plans.nodes import Search, parts_of
from monitor.plans.planner import plan_rule
from snapshots.containers.timers import END_OF_TIME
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


@dataclass(frozen=True)
class Options:
    functions: Functions
    local_index: bool | None
    most_rows: int


class RuleRunner:
    """Different watches may work on different threads at once."""

    def __init__(self, rule: Rule, graph: Graph, census: Census, options: Options) -> None:
        self.rule = rule
        self.suspension: Suspension | None = None
        self.seconds = 0.0
        self._graph, self._census, self._options = graph, census, options
        self._hosts = [host := Host(graph, options.functions)]
        self._plan = plan = plan_rule(rule)
        self._pipeline = build_pipeline(plan, host, options.most_rows)
        self._reader = LineReader(plan, graph.codec)
        self._matchers = [
            ChangeMatcher(search, graph, host, sizes_in(census, search.pattern), options.local_index, rows)
            for search, rows in self._searches()
        ]

    @property
    def matchers(self) -> list[ChangeMatcher]:
        """None once it is suspended."""
        return self._matchers

    def start(
        self, time: int, threads: int, run_all: RunAll, report: bool, state: RuleState | None, as_new: bool
    ) -> None:
        """Take in all matches of the committed graph. Without a `state`, they appear at `time`."""
        pipeline, codec = self._pipeline, self._graph.codec
        pipeline.reports = report
        if state and state.suspended:
            self.suspension = Suspension(*state.suspended)
        else:
            with self._suspending(lambda: time):
                if state and state.changes:
                    fill_matches(pipeline.recalled, state, self._plan, codec, time)
                    run_pipeline(pipeline, scheduler.RECALL_MATCHES, time)
                self._match_all(time, threads, run_all)
                run_pipeline(pipeline, scheduler.CATCH_UP, time)
            del self._hosts[1:]
        if state and not (as_new and self.suspension):
            fill_bindings(pipeline.recalled, state, self._plan, codec, time if as_new else None)
            run_pipeline(pipeline, scheduler.RECALL_BINDINGS, time)
            if not as_new:
                pipeline.ledger.opened, pipeline.ledger.closed = state.opened, state.closed
        if self.suspension is None:
            with self._suspending(lambda: time):
                run_pipeline(pipeline, scheduler.SETTLE, time)
        for rows in (pipeline.recalled, *pipeline.streams):
            rows.words.release()
        self._release_if_suspended()

    def follow_changes(self, until: int, report: bool) -> None:
        """Take in the graph's uncommitted changes, and judge all times up to `until`."""
        if self.suspension is not None:
            return
        started = thread_time()
        for matcher in self._matchers:
            matcher.rewind()
        reached = None
        while reached != END_OF_TIME:  # A matcher pauses when its rows pile up.
            reached = min(map(self._match, self._matchers))
            if self.suspension and reached >= self.suspension.ts:
                reached = END_OF_TIME
            if not self._judge(min(until, reached - 1), report):
                break
        self.seconds += thread_time() - started
        for matcher in self._matchers:
            self.seconds, matcher.shared_seconds = self.seconds + matcher.shared_seconds, 0
        self._release_if_suspended()

    def judge(self, until: int, report: bool) -> None:
        if self.suspension is None:
            self._judge(until, report)
            self._release_if_suspended()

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
            with self._suspending(lambda: time + 1):
                run_pipeline(self._pipeline, scheduler.LIST, time)
                return self.take_violations()
        self._pipeline.lines.clear()
        self._release_if_suspended()
        return self._as_opened(time)

    def closing_violations(self, time: int) -> list[Violation]:
        return [replace(each, change="closed", missing=None) for each in self._as_opened(time)]

    def counts(self) -> RuleCounts:
        ledger = self._pipeline.ledger
        pending = 0 if self.suspension else ledger.pending
        return RuleCounts(ledger.opened - ledger.closed, ledger.opened, ledger.closed, pending)

    def state(self, time: int) -> bytes:
        suspended = astuple(self.suspension) if self.suspension else None
        return save_state(self._pipeline, self._plan, self._graph.codec, time, suspended)

    def words_held(self) -> Iterator[NDArray[np.int64]]:
        """The values that must survive when the graph forgets the rest."""
        self._hosts[0].forget()
        yield from words_held(self._pipeline)
        yield from (matcher.data.program.registers.array() for matcher in self._matchers)

    def _searches(self) -> list[tuple[Search, Rows]]:
        """What is searched for in this graph, and where the rows go."""
        parts = zip(parts_of(self._plan.rows), self._pipeline.streams, strict=True)
        return [(part, rows) for part, rows in parts if isinstance(part, Search)]

    def _match_all(self, time: int, threads: int, run_all: RunAll) -> None:
        self._hosts += [Host(self._graph, self._options.functions) for _ in range(threads - 1)]
        for matcher in self._matchers:
            sizes = sizes_in(self._census, matcher.search.pattern)
            match_all(
                matcher.search,
                self._graph,
                self._hosts,
                sizes,
                time,
                matcher.rows,
                run_all,
                self._options.local_index,
            )

    def _match(self, matcher: ChangeMatcher) -> int:
        """The time of the first change that it has yet to search."""
        with self._suspending(matcher.abandon):
            return matcher.match()
        return END_OF_TIME

    def _judge(self, until: int, report: bool) -> bool:
        pipeline = self._pipeline
        pipeline.reports = report
        with self._suspending(lambda: pipeline.now):
            run_pipeline(
                pipeline, scheduler.JUDGE, min(until, self.suspension.ts - 1) if self.suspension else until
            )
            return True
        return False

    def _as_opened(self, time: int) -> list[Violation]:
        run_pipeline(self._pipeline, scheduler.LIST_AS_OPENED, time)
        return self.take_violations()

    @contextmanager
    def _suspending(self, time_of_failure: Callable[[], int]) -> Iterator[None]:
        try:
            yield
        except (RuleFailedError, MemoryError) as error:
            cause = next((host.failure for host in self._hosts if host.failure), error)
            self._hosts[0].failure = None
            if not isinstance(cause, RuleFailedError | MemoryError):
                raise cause from None
            reason = str(cause) or "out of memory"
            if isinstance(cause, RuleTooLargeError):
                reason += f" (the limit is {self._options.most_rows:,} rows); see `check --explain`"
            time = time_of_failure()
            if self.suspension is None or time < self.suspension.ts:
                self.suspension = Suspension(time, reason)

    def _release_if_suspended(self) -> None:
        if self.suspension:
            self._matchers.clear()
            release_all_but_violations(self._pipeline)

"""All of one rule above its searches: the operators, their streams, and the violations. It reads no graph."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.engine.checkpoint import OPEN, RuleState
from monitor.engine.results import LineReader
from monitor.engine.scheduler import (
    ADVANCE,
    LIST,
    LIST_AS_OPENED,
    LIST_ASKED,
    RESTORE_OPEN,
    Schedule,
    run_schedule,
)
from monitor.engine.supervisor import Supervisor
from monitor.engine.violation import Violation
from monitor.engine.violation_state import NO_COLUMN
from monitor.expressions.compiler import ExpressionCompiler
from monitor.operators.catalog import SCHEDULED, operator_for
from monitor.operators.changelog import Changelog, rows_at
from monitor.operators.grace import GraceOperator
from monitor.operators.interface import Operator
from monitor.operators.match.route_compiler import Member
from monitor.plans.nodes import Node, Plan, Search, nodes_of
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.native.contents import bytes_in


@dataclass(frozen=True)
class RuleCounts:
    open: int
    opened: int
    closed: int
    pending: int  # Broken, but still within `FOR`.
    cases: int | None = None  # Counted only if the rule tolerates a share of them.


@dataclass(frozen=True)
class BrokenRows:
    """The present rows of a rule's broken bindings. They are valid until the engine next works."""

    words: Int64s  # With the columns of the plan's root. Only the rows that `stands` marks mean anything.
    stands: NDArray[np.bool_]
    since: Int64s | None = None  # Of those within their `FOR`.


class Dataflow:
    """Write rows into the streams of its `sources`, and then `advance` it."""

    def __init__(self, plan: Plan, supervisor: Supervisor) -> None:
        self.plan, self._supervisor = plan, supervisor
        self._schedule = Schedule()
        self._operators: list[Operator[Any]] = []
        self._violations = violations = self._schedule.violations
        self._reader = LineReader(plan, supervisor.graph.codec)
        violations.bindings.width, violations.row_width = len(plan.rule.variables), len(plan.root.columns)
        violations.shown_width, violations.line_width = len(plan.shown), self._reader.width
        self._reader.compile_derived(ExpressionCompiler(violations.derive, supervisor.hosts[0]))
        self._schedule.streams.add()  # It stays empty, as the input of an operator that has none.
        self._add(plan.root)
        streams = zip(nodes_of(plan.root), list(self._schedule.streams)[1:], strict=True)
        self.sources: list[Member] = [(node, rows) for node, rows in streams if isinstance(node, Search)]

    def start(self, time: int, report: bool, state: RuleState | None, as_new: bool = False) -> None:
        """The sources hold all matches at `time`. With `as_new`, what the state has as open opens again."""
        violations = self._violations
        if state and not as_new:
            violations.opened, violations.closed = state.opened, state.closed
        if state and not as_new and OPEN in state.sections:
            state.sections[OPEN].write_to(violations.restored)
            run_schedule(self._schedule, RESTORE_OPEN, time)
            violations.restored.release()
        if self._supervisor.suspension is None:
            self.begin(time)
            for operator in self._operators:
                if state and operator.section in state.sections:
                    operator.load(state.sections[operator.section], time)
            self.advance(time, report)
        for operator in self._operators:
            operator.end_load()
        for stream in self._schedule.streams:
            stream.words.release()

    def begin(self, time: int) -> None:
        """Every operator gets a step at this time, the first that is judged."""
        for task in self._schedule.tasks:
            task.due = time

    def advance(self, until: int, report: bool) -> bool:
        """Judge all times up to `until`, but none from a suspension on. False if an operator fails."""
        schedule, suspension = self._schedule, self._supervisor.suspension
        self._violations.reports = report
        with self._supervisor.suspending(lambda: schedule.now):
            run_schedule(schedule, ADVANCE, min(until, suspension.ts - 1) if suspension else until)
            return True
        return False

    def running_node(self) -> Node:
        """That of the operator which last began a step. Any thread may ask."""
        nodes = [node for node in nodes_of(self.plan.root) if not isinstance(node, Search)]
        return nodes[self._schedule.running]

    def footprint(self) -> int:
        """The bytes of its state."""
        return sum(bytes_in(each) for each in (self._schedule, *(each.state for each in self._operators)))

    def release_if_suspended(self) -> None:
        """Only the open violations stay. The sources' streams may no longer be written."""
        if self._supervisor.suspension:
            self._schedule.tasks.release()
            self._schedule.streams.release()
            self._operators.clear()
            self.sources.clear()

    def take_violations(self) -> list[Violation]:
        """Those that opened or closed since the last call."""
        lines, paths = self._violations.lines, self._violations.paths
        violations = self._reader.violations(lines.array(), paths.array()) if lines.size else []
        lines.release()
        paths.release()
        return violations

    def open_violations(self, time: int) -> list[Violation]:
        if self._supervisor.suspension is None:
            with self._supervisor.suspending(lambda: time + 1):
                run_schedule(self._schedule, LIST, time)
                return self.take_violations()
        self._violations.lines.clear()
        self._violations.paths.clear()
        self.release_if_suspended()
        return self._as_opened(time)

    def open_rows(self) -> BrokenRows:
        violations = self._violations
        stands = violations.statuses.array()["is_open"].astype(np.bool_)
        return BrokenRows(violations.rows.array().reshape(len(stands), violations.row_width), stands)

    def pending_rows(self) -> BrokenRows:
        width = self._violations.row_width
        for grace in (each.state for each in self._operators if isinstance(each, GraceOperator)):
            periods = grace.periods.array()[: len(grace.rows) // width if width else None]
            stands = (periods["stands"] & ~periods["has_elapsed"]).astype(np.bool_)
            return BrokenRows(grace.rows.array().reshape(len(stands), width), stands, periods["since"])
        return BrokenRows(np.zeros((0, width), np.int64), np.zeros(0, np.bool_), np.zeros(0, np.int64))

    def violations_of(self, rows: Int64s, time: int) -> list[Violation]:
        """Some of the `BrokenRows` as violations at `time`, which is the sealed one."""
        violations = self._violations
        # A row without columns is still asked for by one word.
        violations.asked.assign(rows.ravel() if rows.shape[1] else np.zeros(len(rows), np.int64))
        try:
            run_schedule(self._schedule, LIST_ASKED, time)
            return self.take_violations()
        finally:
            for vector in (violations.asked, violations.lines, violations.paths):
                vector.release()

    def saved(self, section: str, time: int) -> Changelog | None:
        """The state of the one operator with this `section`."""
        return next((each.save(time) for each in self._operators if each.section == section), None)

    def closing_violations(self, time: int) -> list[Violation]:
        return [replace(each, change="closed", missing=None) for each in self._as_opened(time)]

    def counts(self) -> RuleCounts:
        opened, closed = self._violations.opened, self._violations.closed
        pending = 0 if self._supervisor.suspension else sum(each.pending for each in self._operators)
        return RuleCounts(opened - closed, opened, closed, pending)

    def state(self, time: int) -> RuleState:
        violations = self._violations
        bindings = np.flatnonzero(violations.statuses.array()["is_open"])
        rows = rows_at(violations.opening_rows, violations.shown_width, bindings)
        sections = {each.section: each.save(time) for each in self._operators if each.section}
        sections[OPEN] = Changelog.of_rows(np.full(len(rows), time), rows)
        return RuleState(violations.opened, violations.closed, self._supervisor.suspension, sections)

    def words_held(self) -> Iterator[Int64s]:
        """The values that must survive when the graph forgets the rest."""
        self._supervisor.hosts[0].forget()
        yield self._violations.opening_rows.array()
        yield self._violations.derive.registers.array()
        yield from (words for operator in self._operators for words in operator.words_held())
        yield from (stream.words.array() for stream in self._schedule.streams)

    def _add(self, node: Node) -> int:
        """Returns the number of its stream."""
        schedule, inputs = self._schedule, [self._add(source) for source in node.inputs]
        output = len(schedule.streams)
        schedule.streams.add(width=len(node.columns), most=self._supervisor.options.most_rows)
        if not isinstance(node, Search):
            inputs = inputs or [0]
            operator = operator_for(node)(node, self._supervisor.hosts[0])
            self._operators.append(operator)
            identity = {"kind": SCHEDULED.index(type(operator)), "state": operator.state._address_}
            schedule.tasks.add(**identity, due=END_OF_TIME, left=inputs[0], right=inputs[-1], output=output)
            if operator.handle in self.plan.root.columns:
                self._violations.handles.add(**identity, column=self.plan.root.columns.index(operator.handle))
            self._add_walks(node, identity)
        return output

    def _add_walks(self, node: Node, identity: dict[str, int]) -> None:
        walks = self._violations.walks
        walks.resize(len(self.plan.walks))
        for walk, shown in zip(walks, self.plan.walks, strict=True):
            if shown.node is node:
                walk.kind, walk.state = identity["kind"], identity["state"]
                columns = (shown.source, shown.target, shown.subpattern)
                walk.source, walk.target, walk.subpattern = (
                    NO_COLUMN if each is None else each for each in columns
                )

    def _as_opened(self, time: int) -> list[Violation]:
        run_schedule(self._schedule, LIST_AS_OPENED, time)
        return self.take_violations()

"""`FOR`: passes a binding's rows on once it has had a row for the whole duration.

With a duration of 10:

    input   0: +(a, 1)   4: -(a, 1) +(a, 2)               15: -(a, 2)
    output                                  10: +(a, 2)   15: -(a, 2)
"""

from collections.abc import Iterator

import numpy as np

from monitor.expressions.host import Host
from monitor.language.literals import duration_text
from monitor.language.model import Variable
from monitor.operators.changelog import Changelog, rows_at
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.rows import Rows, copy_words, emit_words, look_ahead, next_time, take_row
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Grace
from monitor.plans.terms import Terms
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import Timers, next_due, pop_timer, set_timer
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Period(Struct):
    """For how long one binding has had a row."""

    since: int
    stands: bool
    has_elapsed: bool
    is_touched: bool


@struct
class GraceState(Struct):
    duration: int
    bindings: Table
    periods: Vector[Period]
    rows: Vector[
        int
    ]  # By binding, its present row, until the period has elapsed. The input holds its values.
    touched: Vector[i32]
    timers: Timers  # Never cancelled: one counts only if its binding's period began when it was set.
    pending: int
    restored: Rows


@kernel
def _touch(state: GraceState, words: Vector[int], start: int, since: int, now: int) -> int:
    """The binding's number. If it is new, its period begins at `since`."""
    binding, is_new = intern_row(state.bindings, words, start)
    state.periods.resize(state.bindings.highest + 1)
    period = state.periods[binding]
    if is_new:
        period.since, period.has_elapsed = since, since + state.duration <= now
        if not period.has_elapsed:
            state.pending += 1
            set_timer(state.timers, since + state.duration, binding)
    if not period.is_touched:
        period.is_touched = True
        state.touched.append(binding)
    return binding


@kernel
def _take_rows(state: GraceState, rows: Rows, output: Rows, now: int) -> None:
    while next_time(rows) <= now:
        look_ahead(rows, state.bindings)
        weight, start = take_row(rows)
        binding = _touch(state, rows.words, start, now, now)
        state.periods[binding].stands = weight > 0
        if state.periods[binding].has_elapsed:
            emit_words(rows.words, start, output, now, weight)
        else:
            state.rows.resize(len(state.periods) * rows.width)
            copy_words(rows.words, start, state.rows, binding * rows.width, rows.width)


@kernel
def step_grace(state: GraceState, rows: Rows, _same: Rows, output: Rows, now: int) -> int:
    while next_time(state.restored) <= now:
        since = next_time(state.restored)
        _touch(state, state.restored.words, take_row(state.restored)[1], since, now)
    _take_rows(state, rows, output, now)
    while len(state.touched) > 0:
        binding = state.touched.pop()
        period = state.periods[binding]
        period.is_touched = False
        if not period.stands:
            state.pending -= int(not period.has_elapsed)
            drop_row(state.bindings, binding)
    while next_due(state.timers) <= now:
        binding = pop_timer(state.timers)
        period = state.periods[binding]
        if period.stands and not period.has_elapsed and period.since == now - state.duration:
            period.has_elapsed = True
            state.pending -= 1
            emit_words(state.rows, binding * rows.width, output, now, 1)
    return next_due(state.timers)


class GraceOperator(Operator[Grace]):
    node_type = Grace
    step = step_grace
    section = "grace"
    state: GraceState

    def __init__(self, node: Grace, host: Host) -> None:
        super().__init__(node, host)
        self.state = GraceState(duration=node.duration)
        self.state.bindings.width = len(node.variables)

    @property
    def pending(self) -> int:
        return self.state.pending

    def save(self, now: int) -> Changelog:
        """The pending bindings. The others are the open violations, which a checkpoint has anyway."""
        periods, bindings = self.state.periods.array(), self.state.bindings
        pending = np.flatnonzero(periods["stands"] & ~periods["has_elapsed"])
        return Changelog.of_rows(periods["since"][pending], rows_at(bindings.words, bindings.width, pending))

    def load(self, saved: Changelog, now: int) -> None:
        saved.write_to(self.state.restored)

    def end_load(self) -> None:
        self.state.restored.release()

    @classmethod
    def explain(cls, node: Grace, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        yield f"Open a violation once it has lasted {duration_text(node.duration)}."

    @classmethod
    def partition_keys(cls, node: Grace, below: Terms) -> Terms:
        """One worker knows when a period began, so the binding may not move when a value changes."""
        return tuple(term for term in below if isinstance(term, Variable))

    @classmethod
    def why_undivided(cls, node: Grace, below: Terms) -> str | None:
        reason = (
            "it has FOR, and its SAME keys are values, which can change; SAME of a variable would split it"
        )
        return reason if below else None

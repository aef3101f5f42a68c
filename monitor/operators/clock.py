"""`now()`: gives each row the result of a comparison with the clock, and a timer for when that turns.

For `x.at > now() - 10`:

    input   3: +(x, at=2)
    output  3: +(x, true)   12: -(x, true) +(x, false)
"""

from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import compile_rows
from monitor.expressions.host import Host
from monitor.expressions.program import Program, time_word
from monitor.expressions.vm import run_all
from monitor.language.model import NOW, clock_sign
from monitor.language.printer import expression_text
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.rows import Rows, check_weight, emit, load_registers, look_ahead, next_time, take_row
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Clock
from monitor.plans.terms import conditions_text
from snapshots.containers.alarms import Alarms, cancel_alarm, first_alarm, next_alarm, set_alarm
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.events.event import TIME_LIMIT
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct
from snapshots.values.words import FALSE, NULL, TRUE, as_double, is_inline_number

_TEST, _LEFT, _RIGHT = range(3)


@struct
class Member(Struct):
    weight: int
    result: int


@struct
class ClockState(Struct):
    rows: Table
    members: Vector[Member]
    alarms: Alarms
    final: int  # The result that every row has in the end, unless its result is null.
    test: Program  # From a row and a time, it works out the comparison and its two sides.
    finish: Program  # Its first registers are the row and the result.


@inline
def _output(state: ClockState, output: int) -> int:
    return state.test.registers[state.test.outputs[output]]


@kernel
def _result_at(state: ClockState, time: int) -> int:
    state.test.registers[state.rows.width] = time_word(state.test.machine, time)
    run_all(state.test)
    return _output(state, _TEST)


@kernel
def _turning_time(state: ClockState, now: int) -> int:
    """The gap between the sides says when, but for rounding. So the comparison itself has the last word."""
    left, right = _output(state, _LEFT), _output(state, _RIGHT)
    gap = (
        abs(as_double(left) - as_double(right)) if is_inline_number(left) and is_inline_number(right) else 1.0
    )
    before, after, stride = now, TIME_LIMIT + 1, 1
    probe = min(now + max(int(min(gap, 2.0 * TIME_LIMIT)), 1), TIME_LIMIT)
    while after - before > 1:
        if _result_at(state, probe) == state.final:
            after, probe = probe, probe - stride
        else:
            before, probe = probe, probe + stride
        stride = min(2 * stride, TIME_LIMIT)
        if not before < probe < after:
            probe, stride = before + (after - before) // 2, TIME_LIMIT
    return after if after <= TIME_LIMIT else END_OF_TIME


@kernel
def _emit_row(state: ClockState, row: int, weight: int, now: int, output: Rows) -> None:
    load_registers(state.finish, 0, state.rows, row)
    state.finish.registers[state.rows.width] = state.members[row].result
    if run_all(state.finish):
        emit(state.finish, 0, output, now, weight)


@kernel
def step_clock(state: ClockState, rows: Rows, _same: Rows, output: Rows, now: int) -> int:
    while next_time(rows) <= now:
        look_ahead(rows, state.rows)
        weight, start = take_row(rows)
        row, is_new = intern_row(state.rows, rows.words, start)
        state.members.resize(state.rows.highest + 1)
        member = state.members[row]
        if is_new:
            load_registers(state.test, 0, state.rows, row)
            member.result = _result_at(state, now)
            if member.result != NULL and member.result != state.final:
                set_alarm(state.alarms, _turning_time(state, now), row)
        member.weight = check_weight(member.weight + weight)
        _emit_row(state, row, weight, now, output)
        if member.weight == 0:
            cancel_alarm(state.alarms, row)
            drop_row(state.rows, row)
    while next_alarm(state.alarms) <= now:
        row = first_alarm(state.alarms)
        cancel_alarm(state.alarms, row)
        _emit_row(state, row, -state.members[row].weight, now, output)
        state.members[row].result = state.final
        _emit_row(state, row, state.members[row].weight, now, output)
    return next_alarm(state.alarms)


class ClockOperator(Operator[Clock]):
    node_type = Clock
    step = step_clock
    state: ClockState

    def __init__(self, node: Clock, host: Host) -> None:
        super().__init__(node, host)
        (left, right), row = node.test.operands, node.source.columns
        left_gains = clock_sign(left) > clock_sign(right)
        self.state = state = ClockState(final=TRUE if left_gains == (">" in node.test.operator) else FALSE)
        state.rows.width = len(row)
        compile_rows(state.test, host, (*row, NOW), (), (node.test, left, right))
        compile_rows(state.finish, host, (*row, node.test), node.conditions, node.columns)

    def words_held(self) -> Iterable[Int64s]:
        state = self.state
        return [state.rows.words.array(), state.test.registers.array(), state.finish.registers.array()]

    @classmethod
    def explain(cls, node: Clock, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        test = expression_text(node.test)
        yield f"Set a timer for each row of step {number(node.source)}, for when this turns: {test}."
        if node.conditions:
            yield f"Keep those where {conditions_text(node.conditions)}."

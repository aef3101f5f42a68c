"""The source of a rule without `MATCH`: one row, at the first time that is judged."""

from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import compile_rows
from monitor.expressions.host import Host
from monitor.expressions.program import Program
from monitor.expressions.vm import run_all
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.rows import Rows, emit
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Unit
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.native.kernel import kernel


@kernel
def step_unit(program: Program, _none: Rows, _same: Rows, output: Rows, now: int) -> int:
    if run_all(program):
        emit(program, 0, output, now, 1)
    return END_OF_TIME


class UnitOperator(Operator[Unit]):
    node_type = Unit
    step = step_unit
    state: Program

    def __init__(self, node: Unit, host: Host) -> None:
        super().__init__(node, host)
        self.state = compile_rows(Program(), host, (), node.conditions, node.columns)

    def words_held(self) -> Iterable[Int64s]:
        return [self.state.registers.array()]

    @classmethod
    def explain(cls, node: Unit, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        yield "Start from one row, since the rule has no MATCH."

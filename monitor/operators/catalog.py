"""All operators, and the kernels through which the scheduler calls any of them."""

from typing import Any

from monitor.operators.aggregate.operator import AggregateOperator
from monitor.operators.clock import ClockOperator
from monitor.operators.distinct import DistinctOperator
from monitor.operators.element_history import HistoryOperator
from monitor.operators.grace import GraceOperator
from monitor.operators.interface import Operator
from monitor.operators.join.operator import JoinOperator
from monitor.operators.match.operator import MatchOperator
from monitor.operators.pair_window.operator import PairWindowOperator
from monitor.operators.reach.operators import CyclesOperator, ReachOperator
from monitor.operators.rows import Rows
from monitor.operators.unit import UnitOperator
from monitor.plans.nodes import Node, Search
from snapshots.native.intrinsics import jump_table
from snapshots.native.layout import Vector

# The scheduler runs all but the searches.
SCHEDULED: tuple[type[Operator[Any]], ...] = (
    JoinOperator,
    AggregateOperator,
    DistinctOperator,
    PairWindowOperator,
    GraceOperator,
    ClockOperator,
    HistoryOperator,
    ReachOperator,
    CyclesOperator,
    UnitOperator,
)
_BY_NODE = {Search: MatchOperator} | {operator.node_type: operator for operator in SCHEDULED}


def operator_for(node: Node) -> type[Operator[Any]]:
    return _BY_NODE[type(node)]


@jump_table([operator.step for operator in SCHEDULED])
def step_operator(kind: int, state: int, left: Rows, right: Rows, output: Rows, now: int) -> int:
    raise AssertionError("only kernels call this")


@jump_table([operator.resolve for operator in SCHEDULED])
def resolve_handle(kind: int, state: int, line: Vector[int], position: int, now: int) -> int:
    raise AssertionError("only kernels call this")

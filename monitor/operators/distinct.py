"""Nets the rows of one time, so that a state inside a transaction is never judged.

input   0: +(a, 1) +(a, 1)   4: -(a, 1) +(b, 7) -(b, 7)   9: -(a, 1)
output  0: +(a, 1)                                        9: -(a, 1)
"""

from collections.abc import Iterable

from monitor.expressions.host import Host
from monitor.operators.interface import Operator
from monitor.operators.rows import Rows, check_weight, emit_words, look_ahead, next_time, take_row
from monitor.plans.nodes import Distinct
from monitor.plans.terms import Terms
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Match(Struct):
    weight: int  # In how many ways its unnamed elements can be bound.
    holds: i32  # It is kept while it stands, or while a window remembers it.
    stands: bool
    is_touched: bool


@struct
class Matches(Struct):
    """Distinct rows, which start with the named variables. At most one stands for each binding."""

    table: Table
    states: Vector[Match]
    touched: Vector[i32]
    appeared: Vector[i32]
    vanished: Vector[i32]  # Each is still held, and must be released.


@inline
def hold(matches: Matches, match: int) -> None:
    matches.states[match].holds += 1


@kernel
def release(matches: Matches, match: int) -> None:
    matches.states[match].holds -= 1
    if matches.states[match].holds == 0:
        drop_row(matches.table, match)


@kernel
def add_rows(matches: Matches, rows: Rows, now: int) -> None:
    while next_time(rows) <= now:
        look_ahead(rows, matches.table)
        weight, start = take_row(rows)
        match, _ = intern_row(matches.table, rows.words, start)
        matches.states.resize(matches.table.highest + 1)
        state = matches.states[match]
        state.weight = check_weight(state.weight + weight)
        if not state.is_touched:
            state.is_touched = True
            matches.touched.append(match)


@kernel
def net_rows(matches: Matches) -> None:
    """Fill `appeared` and `vanished`, from the rows that were added since the last call."""
    matches.appeared.clear()
    matches.vanished.clear()
    for position in range(len(matches.touched)):
        match = matches.touched[position]
        state = matches.states[match]
        if state.weight > 0 and not state.stands:
            hold(matches, match)
            matches.appeared.append(match)
        elif state.weight == 0 and state.stands:
            matches.vanished.append(match)
        elif state.holds == 0:
            drop_row(matches.table, match)
        state.stands, state.is_touched = state.weight > 0, False
    matches.touched.clear()


@kernel
def step_distinct(matches: Matches, rows: Rows, _same: Rows, output: Rows, now: int) -> int:
    add_rows(matches, rows, now)
    net_rows(matches)
    for position in range(len(matches.vanished)):
        emit_words(matches.table.words, matches.vanished[position] * rows.width, output, now, -1)
        release(matches, matches.vanished[position])
    for position in range(len(matches.appeared)):
        emit_words(matches.table.words, matches.appeared[position] * rows.width, output, now, 1)
    return END_OF_TIME


class DistinctOperator(Operator[Distinct]):
    node_type = Distinct
    step = step_distinct
    state: Matches

    def __init__(self, node: Distinct, host: Host) -> None:
        super().__init__(node, host)
        self.state = Matches()
        self.state.table.width = len(node.columns)

    def words_held(self) -> Iterable[Int64s]:
        return [self.state.table.words.array()]

    @classmethod
    def partition_keys(cls, node: Distinct, below: Terms) -> Terms:
        return node.variables + below

    @classmethod
    def why_undivided(cls, node: Distinct, below: Terms) -> str:
        return "it names no variable"

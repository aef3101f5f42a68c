"""The state and the step of an aggregate."""

from monitor.expressions.program import Program
from monitor.expressions.vm import run_all
from monitor.operators.join.model import JoinState
from monitor.operators.join.sides import are_partners, drop_entry, find_candidates, intern_entry
from monitor.operators.rows import (
    Rows,
    check_weight,
    emit,
    has_null,
    load_registers,
    look_ahead,
    next_time,
    take_row,
)
from snapshots.containers.rings import Link, ring_append, ring_next, ring_remove
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values.words import ZERO, truth_word


@struct
class Accumulator(Struct):
    """The count of the outer rows that share one left entry of the join."""

    count: int
    emitted: int  # The value with which those rows were last emitted.
    members: i32  # A ring of them.
    is_touched: bool


@struct
class AggregateState(Struct):
    join: JoinState
    is_direct: bool  # Equal keys alone make partners, so inner rows need only be counted, not kept.
    is_exists: bool
    thresholds: Vector[int]
    accumulators: Vector[Accumulator]  # By left entry.
    touched: Vector[i32]
    members: Table  # The outer rows.
    weights: Vector[int]
    links: Vector[Link]
    finish: Program  # Its first registers are the outer row, the count's value, and the left entry.


@inline
def _value_of(state: AggregateState, count: int) -> int:
    """The count, rounded down to a threshold if there are any."""
    if state.is_exists:
        return truth_word(count > 0)
    floor = count if len(state.thresholds) == 0 else 0
    for position in range(len(state.thresholds)):
        floor = state.thresholds[position] if state.thresholds[position] <= count else floor
    return ZERO + floor


@inline
def _touch(state: AggregateState, entry: int) -> None:
    if not state.accumulators[entry].is_touched:
        state.accumulators[entry].is_touched = True
        state.touched.append(entry)


@kernel
def _accumulator_for(state: AggregateState, words: Vector[int], start: int) -> int:
    join = state.join
    entry, is_new = intern_entry(join.left, words, start)
    if is_new:
        state.accumulators.resize(len(join.left.entries))
        count = 0
        if not state.is_direct:
            found = find_candidates(join, True, entry, True)
            for position in range(len(found)):
                count += (
                    join.right.entries[found[position]].weight
                    if are_partners(join, entry, found[position])
                    else 0
                )
        state.accumulators[entry].count, state.accumulators[entry].emitted = count, _value_of(state, count)
    return entry


@inline
def _add(state: AggregateState, entry: int, weight: int) -> None:
    state.accumulators[entry].count = check_weight(state.accumulators[entry].count + weight)
    _touch(state, entry)


@kernel
def _count_inner_row(state: AggregateState, words: Vector[int], start: int, weight: int) -> None:
    join = state.join
    if has_null(words, start, join.key_count):
        return
    if state.is_direct:
        _add(state, _accumulator_for(state, words, start), weight)
        return
    entry, is_new = intern_entry(join.right, words, start)
    join.right.entries[entry].weight = check_weight(join.right.entries[entry].weight + weight)
    found = find_candidates(join, False, entry, is_new)
    for position in range(len(found)):
        if are_partners(join, found[position], entry):
            _add(state, found[position], weight)
    if join.right.entries[entry].weight == 0:
        drop_entry(join, join.right, entry)


@kernel
def _emit_member(
    state: AggregateState, entry: int, member: int, value: int, weight: int, now: int, output: Rows
) -> None:
    load_registers(state.finish, 0, state.members, member)
    state.finish.registers[state.members.width] = value
    state.finish.registers[state.members.width + 1] = ZERO + entry
    if run_all(state.finish):
        emit(state.finish, 0, output, now, weight)


@kernel
def _emit_new_count(state: AggregateState, entry: int, now: int, output: Rows) -> None:
    accumulator = state.accumulators[entry]
    value = _value_of(state, accumulator.count)
    member = accumulator.members if value != accumulator.emitted else 0
    while member != 0:
        _emit_member(state, entry, member, accumulator.emitted, -state.weights[member], now, output)
        _emit_member(state, entry, member, value, state.weights[member], now, output)
        member = ring_next(state.links, accumulator.members, member)
    accumulator.emitted = value


@kernel
def _take_outer_row(state: AggregateState, rows: Rows, now: int, output: Rows) -> None:
    look_ahead(rows, state.join.left.table)
    look_ahead(rows, state.members)
    weight, start = take_row(rows)
    entry = _accumulator_for(state, rows.words, start)
    accumulator = state.accumulators[entry]
    member, is_new = intern_row(state.members, rows.words, start)
    if is_new:
        state.weights.resize(state.members.highest + 1)
        accumulator.members = ring_append(state.links, accumulator.members, member)
    state.weights[member] = check_weight(state.weights[member] + weight)
    _emit_member(state, entry, member, accumulator.emitted, weight, now, output)
    if state.weights[member] == 0:
        accumulator.members = ring_remove(state.links, accumulator.members, member)
        drop_row(state.members, member)
        _touch(state, entry)


@kernel
def step_aggregate(state: AggregateState, outer: Rows, inner: Rows, output: Rows, now: int) -> int:
    while next_time(inner) <= now:
        look_ahead(inner, state.join.left.table if state.is_direct else state.join.right.table)
        weight, start = take_row(inner)
        _count_inner_row(state, inner.words, start, weight)
    for position in range(len(state.touched)):
        _emit_new_count(state, state.touched[position], now, output)
    while next_time(outer) <= now:
        _take_outer_row(state, outer, now, output)
    while len(state.touched) > 0:
        entry = state.touched.pop()
        accumulator = state.accumulators[entry]
        accumulator.is_touched = False
        if accumulator.members == 0 and (accumulator.count == 0 or not state.is_direct):
            drop_entry(state.join, state.join.left, entry)
    return END_OF_TIME


@kernel
def resolve_count(state: AggregateState, line: Vector[int], position: int, _now: int) -> int:
    line[position] = ZERO + state.accumulators[line[position] - ZERO].count
    return 0

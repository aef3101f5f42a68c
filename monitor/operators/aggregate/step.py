"""The state and the step of an aggregate."""

from monitor.expressions.vm import run_all
from monitor.operators.aggregate.accumulators import COUNT, Accumulators, add_term, make_room, result_of
from monitor.operators.aggregate.members import Members, take_member, update_members
from monitor.operators.join.model import JoinState
from monitor.operators.join.sides import are_partners, drop_entry, find_candidates, intern_entry
from monitor.operators.rows import (
    Rows,
    check_weight,
    copy_words,
    has_null,
    load_registers,
    look_ahead,
    next_time,
    take_row,
)
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values.words import TRUE, ZERO


@struct
class AggregateState(Struct):
    """The outer rows that share a left entry of the join are a group, with one accumulator."""

    join: JoinState  # The output of its test, if it has one, is the term.
    is_direct: bool  # Equal keys alone make partners, and inner rows alone terms. So they need not be kept.
    accumulators: Accumulators
    members: Members
    touched: Vector[i32]


@inline
def _touch(state: AggregateState, group: int) -> None:
    if not state.members.groups[group].is_touched:
        state.members.groups[group].is_touched = True
        state.touched.append(group)


@inline
def _term(join: JoinState) -> int:
    return join.test.registers[join.test.outputs[0]] if len(join.test.outputs) > 0 else TRUE


@kernel
def _add_partners(state: AggregateState, group: int, sign: int) -> None:
    join = state.join
    found = find_candidates(join, True, group, sign > 0)
    for position in range(len(found)):
        if are_partners(join, group, found[position]):
            add_term(
                state.accumulators, group, _term(join), sign * join.right.entries[found[position]].weight
            )


@kernel
def _group_for(state: AggregateState, words: Vector[int], start: int) -> int:
    group, is_new = intern_entry(state.join.left, words, start)
    if is_new:
        make_room(state.accumulators, len(state.join.left.entries))
        state.members.groups.resize(len(state.join.left.entries))
        if not state.is_direct:
            _add_partners(state, group, 1)
        state.members.groups[group].emitted = result_of(state.accumulators, group)
    return group


@kernel
def _drop_if_unused(state: AggregateState, group: int) -> None:
    accumulators = state.accumulators
    if state.members.groups[group].members != 0 or (state.is_direct and accumulators.counts[group] != 0):
        return
    if accumulators.counts[group] != 0 and (accumulators.kind > COUNT or accumulators.is_distinct):
        _add_partners(state, group, -1)
    accumulators.counts[group] = state.members.groups[group].emitted = 0
    drop_entry(state.join, state.join.left, group)


@kernel
def _take_inner_row(state: AggregateState, words: Vector[int], start: int, weight: int) -> None:
    join = state.join
    if has_null(words, start, join.key_count):
        return
    if state.is_direct:
        group = _group_for(state, words, start)
        if len(join.test.outputs) > 0:
            load_registers(join.test, 0, join.left.table, group)
            copy_words(words, start, join.test.registers, join.key_count, join.right.table.width)
            run_all(join.test)
        add_term(state.accumulators, group, _term(join), weight)
        _touch(state, group)
        return
    entry, is_new = intern_entry(join.right, words, start)
    join.right.entries[entry].weight = check_weight(join.right.entries[entry].weight + weight)
    found = find_candidates(join, False, entry, is_new)
    for position in range(len(found)):
        if are_partners(join, found[position], entry):
            add_term(state.accumulators, found[position], _term(join), weight)
            _touch(state, found[position])
    if join.right.entries[entry].weight == 0:
        drop_entry(join, join.right, entry)


@kernel
def step_aggregate(state: AggregateState, outer: Rows, inner: Rows, output: Rows, now: int) -> int:
    while next_time(inner) <= now:
        look_ahead(inner, state.join.left.table if state.is_direct else state.join.right.table)
        weight, start = take_row(inner)
        _take_inner_row(state, inner.words, start, weight)
    for position in range(len(state.touched)):
        group = state.touched[position]
        update_members(state.members, group, result_of(state.accumulators, group), now, output)
    while next_time(outer) <= now:
        look_ahead(outer, state.join.left.table)
        look_ahead(outer, state.members.rows)
        weight, start = take_row(outer)
        group = _group_for(state, outer.words, start)
        take_member(state.members, group, outer.words, start, weight, now, output)
        if weight < 0:
            _touch(state, group)
    while len(state.touched) > 0:
        group = state.touched.pop()
        state.members.groups[group].is_touched = False
        _drop_if_unused(state, group)
    return END_OF_TIME


@kernel
def resolve_aggregate(state: AggregateState, line: Vector[int], position: int, _now: int) -> int:
    line[position] = result_of(state.accumulators, line[position] - ZERO)
    return 0

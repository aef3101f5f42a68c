"""The outer rows of an aggregate, and which of them to emit again when its value changes.

A row that is left alone keeps an old value, but one from which the same output follows as from the new.
"""

from monitor.expressions.kernels.comparison import compare, has_order, kind_of
from monitor.expressions.program import Program
from monitor.expressions.vm import run_all
from monitor.operators.ordering import cell, first_from, insert_in_order
from monitor.operators.rows import Rows, check_weight, emit, load_registers
from snapshots.containers.rings import Link, ring_append, ring_next, ring_remove
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.trees import Branch, detach, following, outermost
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values.words import NULL, ZERO, as_double, is_inline_number, is_number

NO_PIVOT = -1


@struct
class Group(Struct):
    emitted: int  # The aggregate's value, as of the last time that was judged.
    members: i32  # A ring or, with a pivot, a tree in its order.
    is_touched: bool


@struct
class Member(Struct):
    weight: int
    emitted: int  # The value with which it was last emitted.


@struct
class Members(Struct):
    groups: Vector[Group]
    rows: Table
    states: Vector[Member]
    links: Vector[Link]
    branches: Vector[Branch]
    pivot: int  # A column of the rows.
    huge: int  # How many pivots are so large that arithmetic on them may overflow.
    has_handle: bool
    view_count: int
    sensitivity: (
        Program  # From a value, it works out the views, and then each bound from below and from above.
    )
    earlier: Vector[int]  # Those of the old value.
    finish: Program  # Its first registers are the row, the value and the handle.


@kernel
def _emit_member(members: Members, group: int, member: int, weight: int, now: int, output: Rows) -> None:
    finish, value = members.finish, members.states[member].emitted
    load_registers(finish, 0, members.rows, member)
    finish.registers[members.rows.width] = value
    finish.registers[members.rows.width + 1] = ZERO + group if members.has_handle else value
    if run_all(finish):
        emit(finish, 0, output, now, weight)


@kernel
def _emit_again(members: Members, group: int, member: int, now: int, output: Rows) -> None:
    state = members.states[member]
    if state.emitted != members.groups[group].emitted:
        _emit_member(members, group, member, -state.weight, now, output)
        state.emitted = members.groups[group].emitted
        _emit_member(members, group, member, state.weight, now, output)


@kernel
def _emit_all(members: Members, group: int, now: int, output: Rows) -> None:
    first, is_ring = members.groups[group].members, members.pivot == NO_PIVOT
    member = first if is_ring else outermost(members.branches, first, True)
    while member != 0:
        _emit_again(members, group, member, now, output)
        member = ring_next(members.links, first, member) if is_ring else following(members.branches, member)


@kernel
def _emit_between(members: Members, group: int, low: int, high: int, now: int, output: Rows) -> None:
    machine, rows, pivot = members.finish.machine, members.rows, members.pivot
    member = first_from(machine, rows, pivot, members.branches, members.groups[group].members, low)
    while member != 0 and compare(machine, cell(rows, member, pivot), high) <= 0:
        _emit_again(members, group, member, now, output)
        member = following(members.branches, member)


@inline
def _sense(members: Members, value: int) -> None:
    members.sensitivity.registers[0] = value
    run_all(members.sensitivity)


@inline
def _sensed(members: Members, output: int) -> int:
    return members.sensitivity.registers[members.sensitivity.outputs[output]]


@kernel
def update_members(members: Members, group: int, value: int, now: int, output: Rows) -> None:
    old, members.groups[group].emitted = members.groups[group].emitted, value
    if old == value or members.groups[group].members == 0:
        return
    _sense(members, old)
    for part in range(len(members.earlier)):
        members.earlier[part] = _sensed(members, part)
    _sense(members, value)
    for part in range(len(members.earlier)):
        before, after = members.earlier[part], _sensed(members, part)
        is_comparable = part >= members.view_count and has_order(before) and kind_of(before) == kind_of(after)
        # A bound that is null may have overflowed, and then says nothing.
        if not is_comparable and (before != after or part >= members.view_count):
            _emit_all(members, group, now, output)
            return
    machine = members.finish.machine
    for part in range(members.view_count, len(members.earlier), 2):
        low, high = _sensed(members, part), _sensed(members, part + 1)
        old_low, old_high = members.earlier[part], members.earlier[part + 1]
        if low != high and members.huge > 0:
            _emit_all(members, group, now, output)
        elif not low == high == old_low == old_high:
            low = low if compare(machine, low, old_low) < 0 else old_low
            high = high if compare(machine, high, old_high) > 0 else old_high
            _emit_between(members, group, low, high, now, output)


@inline
def _is_huge(word: int) -> bool:
    return abs(as_double(word)) > 1e100 if is_inline_number(word) else is_number(word)


@kernel
def take_member(
    members: Members, group: int, words: Vector[int], start: int, weight: int, now: int, output: Rows
) -> None:
    member, is_new = intern_row(members.rows, words, start)
    members.states.resize(members.rows.highest + 1)
    state, own, pivot = members.states[member], members.groups[group], members.pivot
    if is_new:
        state.emitted = own.emitted
        if pivot == NO_PIVOT:
            own.members = ring_append(members.links, own.members, member)
        else:
            members.huge += int(_is_huge(cell(members.rows, member, pivot)))
            machine = members.finish.machine
            own.members = insert_in_order(machine, members.rows, pivot, members.branches, own.members, member)
    state.weight = check_weight(state.weight + weight)
    _emit_member(members, group, member, weight, now, output)
    if state.weight == 0:
        if pivot == NO_PIVOT:
            own.members = ring_remove(members.links, own.members, member)
        else:
            members.huge -= int(_is_huge(cell(members.rows, member, pivot)))
            own.members = detach(members.branches, own.members, member)
        state.emitted = NULL
        drop_row(members.rows, member)

"""`EXISTS` and `COUNT`. Outer rows go on again only when their count changes in a way that matters."""

from monitor.expressions.vm import run_all
from monitor.operators.join.model import Counter, Stage
from monitor.operators.join.sides import are_tied, drop_entry, find_candidates, intern_entry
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
from snapshots.containers.rings import ring_append, ring_next, ring_remove
from snapshots.containers.table import drop_row, intern_row
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector
from snapshots.values.words import ZERO, truth_word


@inline
def _value_of(counter: Counter, count: int) -> int:
    """The word that stands for this count, and for all that the rule cannot tell from it."""
    if counter.is_exists:
        return truth_word(count > 0)
    floor = count if len(counter.cuts) == 0 else 0
    for position in range(len(counter.cuts)):
        floor = counter.cuts[position] if counter.cuts[position] <= count else floor
    return ZERO + floor


@inline
def _touch(counter: Counter, entry: int) -> None:
    if not counter.tallies[entry].is_touched:
        counter.tallies[entry].is_touched = True
        counter.touched.append(entry)


@kernel
def _tally_for(stage: Stage, words: Vector[int], start: int) -> int:
    counter, tie = stage.counter, stage.tie
    entry, is_new = intern_entry(tie.left, words, start)
    if is_new:
        counter.tallies.resize(len(tie.left.entries))
        count = 0
        if not counter.is_direct:
            found = find_candidates(tie, True, entry, True)
            for position in range(len(found)):
                count += (
                    tie.right.entries[found[position]].weight if are_tied(tie, entry, found[position]) else 0
                )
        counter.tallies[entry].count, counter.tallies[entry].shown = count, _value_of(counter, count)
    return entry


@inline
def _add(counter: Counter, entry: int, weight: int) -> None:
    counter.tallies[entry].count = check_weight(counter.tallies[entry].count + weight)
    _touch(counter, entry)


@kernel
def _count_inner_row(stage: Stage, words: Vector[int], start: int, weight: int) -> None:
    tie = stage.tie
    if has_null(words, start, tie.key_count):
        return
    if stage.counter.is_direct:
        _add(stage.counter, _tally_for(stage, words, start), weight)
        return
    entry, is_new = intern_entry(tie.right, words, start)
    tie.right.entries[entry].weight = check_weight(tie.right.entries[entry].weight + weight)
    found = find_candidates(tie, False, entry, is_new)
    for position in range(len(found)):
        if are_tied(tie, found[position], entry):
            _add(stage.counter, found[position], weight)
    if tie.right.entries[entry].weight == 0:
        drop_entry(tie, tie.right, entry)


@kernel
def _pass_on(
    counter: Counter, entry: int, member: int, value: int, weight: int, now: int, output: Rows
) -> None:
    load_registers(counter.finish, 0, counter.members, member)
    counter.finish.registers[counter.members.width] = value
    counter.finish.registers[counter.members.width + 1] = ZERO + entry
    if run_all(counter.finish):
        emit(counter.finish, 0, output, now, weight)


@kernel
def _show_count(counter: Counter, entry: int, now: int, output: Rows) -> None:
    tally = counter.tallies[entry]
    value = _value_of(counter, tally.count)
    member = tally.members if value != tally.shown else 0
    while member != 0:
        _pass_on(counter, entry, member, tally.shown, -counter.weights[member], now, output)
        _pass_on(counter, entry, member, value, counter.weights[member], now, output)
        member = ring_next(counter.links, tally.members, member)
    tally.shown = value


@kernel
def _take_outer_row(stage: Stage, rows: Rows, now: int, output: Rows) -> None:
    counter = stage.counter
    look_ahead(rows, stage.tie.left.table)
    look_ahead(rows, counter.members)
    weight, start = take_row(rows)
    entry = _tally_for(stage, rows.words, start)
    tally = counter.tallies[entry]
    member, is_new = intern_row(counter.members, rows.words, start)
    if is_new:
        counter.weights.resize(counter.members.highest + 1)
        tally.members = ring_append(counter.links, tally.members, member)
    counter.weights[member] = check_weight(counter.weights[member] + weight)
    _pass_on(counter, entry, member, tally.shown, weight, now, output)
    if counter.weights[member] == 0:
        tally.members = ring_remove(counter.links, tally.members, member)
        drop_row(counter.members, member)
        _touch(counter, entry)


@kernel
def count_rows(stage: Stage, outer: Rows, inner: Rows, now: int, output: Rows) -> None:
    counter = stage.counter
    while next_time(inner) <= now:
        look_ahead(inner, stage.tie.left.table if counter.is_direct else stage.tie.right.table)
        weight, start = take_row(inner)
        _count_inner_row(stage, inner.words, start, weight)
    for position in range(len(counter.touched)):
        _show_count(counter, counter.touched[position], now, output)
    while next_time(outer) <= now:
        _take_outer_row(stage, outer, now, output)
    while len(counter.touched) > 0:
        entry = counter.touched.pop()
        tally = counter.tallies[entry]
        tally.is_touched = False
        if tally.members == 0 and (tally.count == 0 or not counter.is_direct):
            drop_entry(stage.tie, stage.tie.left, entry)

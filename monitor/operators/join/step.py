"""A symmetric join: each row meets the rows that the other side holds at that moment."""

from monitor.operators.join.model import JoinState
from monitor.operators.join.sides import are_partners, drop_entry, find_candidates, intern_entry
from monitor.operators.rows import Rows, check_weight, emit, look_ahead, next_time, take_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import kernel


@kernel
def _join_rows(join: JoinState, is_left: bool, rows: Rows, now: int, output: Rows) -> None:
    side, other = join.left if is_left else join.right, join.right if is_left else join.left
    while next_time(rows) <= now:
        look_ahead(rows, side.table)
        weight, start = take_row(rows)
        entry, is_new = intern_entry(side, rows.words, start)
        side.entries[entry].weight = check_weight(side.entries[entry].weight + weight)
        found = find_candidates(join, is_left, entry, is_new)
        for position in range(len(found)):
            partner = found[position]
            if are_partners(join, entry if is_left else partner, partner if is_left else entry):
                emit(join.test, 0, output, now, weight * other.entries[partner].weight)
        if side.entries[entry].weight == 0:
            drop_entry(join, side, entry)


@kernel
def step_join(join: JoinState, left: Rows, right: Rows, output: Rows, now: int) -> int:
    _join_rows(join, True, left, now, output)
    _join_rows(join, False, right, now, output)
    return END_OF_TIME

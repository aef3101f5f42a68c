"""A symmetric join: each row meets the rows that the other side holds at that moment."""

from monitor.operators.join.model import JoinCondition
from monitor.operators.join.sides import are_tied, drop_entry, find_candidates, intern_entry
from monitor.operators.rows import Rows, check_weight, emit, look_ahead, next_time, take_row
from snapshots.native.kernel import kernel


@kernel
def join_rows(tie: JoinCondition, is_left: bool, rows: Rows, now: int, output: Rows) -> None:
    side, other = tie.left if is_left else tie.right, tie.right if is_left else tie.left
    while next_time(rows) <= now:
        look_ahead(rows, side.table)
        weight, start = take_row(rows)
        entry, is_new = intern_entry(side, rows.words, start)
        side.entries[entry].weight = check_weight(side.entries[entry].weight + weight)
        found = find_candidates(tie, is_left, entry, is_new)
        for position in range(len(found)):
            partner = found[position]
            if are_tied(tie, entry if is_left else partner, partner if is_left else entry):
                emit(tie.test, 0, output, now, weight * other.entries[partner].weight)
        if side.entries[entry].weight == 0:
            drop_entry(tie, side, entry)

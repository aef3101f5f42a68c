"""Nets the rows of one time, so that a state inside a transaction is never judged."""

from monitor.operators.rows import Rows, check_weight, look_ahead, next_time, take_row
from snapshots.containers.table import Table, drop_row, intern_row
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
def net_rows(matches: Matches, rows: Rows, now: int) -> None:
    """Fill `appeared` and `vanished`."""
    matches.appeared.clear()
    matches.vanished.clear()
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

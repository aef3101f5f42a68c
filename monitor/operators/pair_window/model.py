"""The state of a pair rule's window."""

from monitor.expressions.kernels.numbers import NOT_SHORT, decimal_of
from monitor.expressions.program import Program, check_halt
from monitor.expressions.vm import run_all
from monitor.operators.distinct import Matches
from monitor.operators.rows import Rows, load_registers
from snapshots.containers.rings import Link
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import Timers
from snapshots.containers.trees import Branch, Tree
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values import words

FOREVER = -1


@struct
class Group(Struct):
    class_count: i32
    rounding_count: i32  # Its classes with a number so large that subtracting may round.
    earlier: Tree  # Its earlier classes, the best witness first.
    cursor: i32  # Where the next search among them starts, so that watchers spread out.
    unbroken: i32  # A ring of later classes.


@struct
class Earlier(Struct):
    """It sees the graph as it was `shortest` ago."""

    ended: int  # When its last match vanished, or END_OF_TIME while one stands.
    group: i32
    standing: i32  # A tree of its matches, in order of ids.
    past: i32  # The best of those that vanished last.
    best: i32  # Its witness; 0 while it is out of its group's tree to be changed.
    watchers: i32  # A ring of later classes.


@struct
class Later(Struct):
    witness_time: int  # When `witness` was worked out.
    witness: i32
    group: i32
    matches: i32  # A ring.
    watched: i32  # An earlier class that breaks it, or 0.


@struct
class Classes(Struct):
    table: Table  # The keys, and then what the conditions read.
    offset: int  # Where that starts in a match's row.


@struct
class Extreme(Struct):
    """For each group, its earlier classes in order of one column."""

    column: int
    trees: Vector[Tree]
    branches: Vector[Branch]


@struct
class Window(Struct):
    shortest: int
    longest: int
    variable_count: int
    subtracts: bool
    is_decimal: bool
    test: Program  # Its first registers are an earlier class, and then a later one.
    matches: Matches
    keys: Table
    groups: Vector[Group]
    earlier_classes: Classes
    later_classes: Classes
    earlier: Vector[Earlier]
    later: Vector[Later]
    extremes: Vector[Extreme]
    delayed: Timers  # Matches that appeared, and negated those that vanished, until `shortest` later.
    expiries: Timers  # Of earlier classes. One counts only if it still fits `ended`.
    match_branches: Vector[Branch]
    earlier_branches: Vector[Branch]
    match_links: Vector[Link]
    later_links: Vector[Link]
    # A checkpoint's rows, the program that works out their other columns, and the rows with those.
    restored: Rows
    widen: Program
    replayed: Rows
    is_replaying: bool
    # Of the time that is being judged.
    now: int
    changed: Vector[i32]
    entered: Vector[i32]
    orphans: Vector[i32]  # Later classes whose watched class has left.


@inline
def breaks(window: Window, earlier: int, later: int) -> bool:
    check_halt(window.test.machine)
    load_registers(window.test, 0, window.earlier_classes.table, earlier)
    load_registers(window.test, window.earlier_classes.table.width, window.later_classes.table, later)
    return run_all(window.test)


@kernel
def _may_round(window: Window, table: Table, row: int) -> int:
    for position in range(row * table.width + window.keys.width, (row + 1) * table.width):
        word = table.words[position]
        is_large = words.is_inline_number(word) and abs(words.as_double(word)) >= words.SMALL_LIMIT
        # Decimals and doubles round differently, so a mix of the two need not keep its order either.
        is_mixed = window.is_decimal and words.is_number(word) and decimal_of(word)[1] == NOT_SHORT
        if window.subtracts and (is_large or is_mixed or words.tag_of(word) == words.BIG_INTEGER):
            return 1
    return 0


@kernel
def join_group(window: Window, classes: Classes, row: int) -> int:
    group, _ = intern_row(window.keys, classes.table.words, row * classes.table.width)
    window.groups.resize(window.keys.highest + 1)
    window.groups[group].class_count += 1
    window.groups[group].rounding_count += _may_round(window, classes.table, row)
    return group


@kernel
def drop_class(window: Window, classes: Classes, row: int, group: int) -> None:
    window.groups[group].class_count -= 1
    window.groups[group].rounding_count -= _may_round(window, classes.table, row)
    drop_row(classes.table, row)
    if window.groups[group].class_count == 0:
        drop_row(window.keys, group)

"""The end of a rule's dataflow: opens and closes a violation as its binding's rows come and go."""

from monitor.expressions.program import Program, time_word
from monitor.expressions.vm import run_all
from monitor.operators.catalog import resolve_handle
from monitor.operators.rows import Rows, copy_words, look_ahead, next_time, take_row
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values.words import FALSE, NULL, ZERO

# A line is its head, the shown columns, for a pair rule the witness's time and shown columns,
# and last what `derive` makes of those.
LINE_TIME, LINE_CHANGE, LINE_HEAD = 0, 1, 2
NO_COLUMN = -1
LISTED, OPENED, CLOSED = range(3)
AS_OPENED = 4  # A flag beside those: the line repeats the values of the opening, and has nothing after them.


@struct
class Status(Struct):
    stands: bool
    is_open: bool  # As of the last time that was settled.
    is_touched: bool


@struct
class Handle(Struct):
    """A column that an operator resolves."""

    column: int
    kind: int
    state: int


@struct
class Walk(Struct):
    """A repetition whose operator finds a walk for each violation. The ends are columns, or `NO_COLUMN`."""

    source: int
    target: int
    subpattern: int  # The column of the subpattern that must have a match, or `NO_COLUMN`.
    kind: int
    state: int


@struct
class ViolationState(Struct):
    row_width: int
    shown_width: int
    line_width: int
    handles: Vector[Handle]
    walks: Vector[Walk]
    derive: Program  # Its first registers are the columns of a line, and the time.
    bindings: Table
    statuses: Vector[Status]
    rows: Vector[int]  # By binding, its present row.
    opening_rows: Vector[int]  # By binding, the shown columns with which its violation opened.
    touched: Vector[i32]
    opened: int
    closed: int
    reports: bool
    line: Vector[int]  # The one being written, so that a function that fails leaves no half line.
    lines: Vector[int]
    paths: Vector[int]  # For each walk that was found: the number of its line, its size, and its elements.
    restored: Rows
    asked: Vector[int]  # Rows that stand, for `list_asked`.


@kernel
def _touch(state: ViolationState, words: Vector[int], start: int) -> int:
    binding, _ = intern_row(state.bindings, words, start)
    state.statuses.resize(state.bindings.highest + 1)
    state.rows.resize(len(state.statuses) * state.row_width)
    state.opening_rows.resize(len(state.statuses) * state.shown_width)
    if not state.statuses[binding].is_touched:
        state.statuses[binding].is_touched = True
        state.touched.append(binding)
    return binding


@kernel
def _resolve(state: ViolationState, line: Vector[int], start: int, width: int, now: int) -> None:
    """The handles among the first `width` columns."""
    for position in range(len(state.handles)):
        handle = state.handles[position]
        if handle.column < width:
            resolve_handle(handle.kind, handle.state, line, start + handle.column, now)


@kernel
def _fill_in(state: ViolationState, rows: Vector[int], number: int, now: int) -> None:
    line, derive = state.line, state.derive
    copy_words(rows, number * state.row_width, line, 0, state.row_width)
    _resolve(state, line, 0, state.row_width, now)
    if len(derive.outputs) > 0:
        given = len(line) - len(derive.outputs)
        copy_words(line, 0, derive.registers, 0, given)
        derive.registers[given] = time_word(derive.machine, now)
        run_all(derive)
        for output in range(len(derive.outputs)):
            line[given + output] = derive.registers[derive.outputs[output]]


@kernel
def _find_walks(state: ViolationState, now: int) -> None:
    line, paths = state.line, state.paths
    for position in range(len(state.walks)):
        walk, start = state.walks[position], len(paths)
        if walk.subpattern == NO_COLUMN or line[walk.subpattern] not in (NULL, FALSE, ZERO):
            paths.append(len(state.lines) // (LINE_HEAD + state.line_width))
            paths.append(0)
            for column in (walk.source, walk.target):
                paths.append(NULL if column == NO_COLUMN else line[column])
            resolve_handle(walk.kind, walk.state, paths, start + 2, now)
            paths[start + 1] = len(paths) - start - 2


@kernel
def _write_line(state: ViolationState, change: int, rows: Vector[int], binding: int, now: int) -> None:
    state.line.clear()
    state.line.resize(state.line_width)
    if change & AS_OPENED != 0:
        copy_words(state.opening_rows, binding * state.shown_width, state.line, 0, state.shown_width)
    else:
        _fill_in(state, rows, binding, now)
        _find_walks(state, now)
    state.lines.append(now)
    state.lines.append(change)
    state.lines.extend(state.line, 0, state.line_width)


@kernel
def _open(state: ViolationState, binding: int, now: int) -> None:
    width = state.shown_width
    copy_words(state.rows, binding * state.row_width, state.opening_rows, binding * width, width)
    _resolve(state, state.opening_rows, binding * width, width, now)
    if state.reports:
        _write_line(state, OPENED, state.rows, binding, now)
    state.statuses[binding].is_open = True
    state.opened += 1


@kernel
def _close(state: ViolationState, binding: int, now: int) -> None:
    if state.reports:
        _write_line(state, CLOSED | AS_OPENED, state.rows, binding, now)
    for position in range(binding * state.shown_width, (binding + 1) * state.shown_width):
        state.opening_rows[position] = 0
    state.statuses[binding].is_open = False
    state.closed += 1


@kernel
def settle(state: ViolationState, rows: Rows, now: int) -> None:
    """Take the rows of `now`. A binding whose row is only replaced stays open."""
    while next_time(rows) <= now:
        look_ahead(rows, state.bindings)
        weight, start = take_row(rows)
        binding = _touch(state, rows.words, start)
        state.statuses[binding].stands = weight > 0
        copy_words(rows.words, start, state.rows, binding * rows.width, rows.width)
    while len(state.touched) > 0:
        binding = state.touched.pop()
        status = state.statuses[binding]
        status.is_touched = False
        if status.stands and not status.is_open:
            _open(state, binding, now)
        elif not status.stands:
            if status.is_open:
                _close(state, binding, now)
            drop_row(state.bindings, binding)


@kernel
def restore_open(state: ViolationState) -> None:
    """Those that get no row before the next `settle` close there."""
    rows = state.restored
    while next_time(rows) != END_OF_TIME:
        _, start = take_row(rows)
        binding = _touch(state, rows.words, start)
        state.statuses[binding].is_open = True
        copy_words(rows.words, start, state.opening_rows, binding * rows.width, rows.width)


@kernel
def list_open(state: ViolationState, change: int, now: int) -> None:
    for binding in range(1, len(state.statuses)):
        if state.statuses[binding].is_open:
            _write_line(state, change, state.rows, binding, now)


@kernel
def list_asked(state: ViolationState, change: int, now: int) -> None:
    for number in range(len(state.asked) // max(state.row_width, 1)):
        _write_line(state, change, state.asked, number, now)

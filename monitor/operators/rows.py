"""Signed rows, in order of time: what each operator hands to the next."""

from monitor.expressions.program import Program, RuleFailedError
from snapshots.containers.table import Table, prefetch_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct
from snapshots.values.words import NULL

_TIME, _WEIGHT, HEAD = 0, 1, 2  # A row's columns follow its head. A negative weight takes it back.
TOO_MANY_MATCHES = "it has too many matches to keep"
_ROWS_AHEAD = 4
_BURST = 2  # Rows that come and go at one time take memory too, up to this many times the limit.


class RuleTooLargeError(RuleFailedError):
    """It passed the limit on rows."""


@struct
class Rows(Struct):
    width: int  # The number of columns.
    words: Vector[int]
    taken: int  # How many of the words the next operator has had.
    most: int  # The limit on `standing`, or 0 for none.
    standing: int  # The sum of all weights so far.
    newest: int
    newest_count: int  # How many rows had that time.

    def mark(self) -> tuple[int, ...]:
        return len(self.words), self.standing, self.newest, self.newest_count

    def return_to(self, mark: tuple[int, ...]) -> None:
        """Undo what was emitted since. None of it may have been taken."""
        self.words.size, self.standing, self.newest, self.newest_count = mark


@inline
def emit_head(rows: Rows, time: int, weight: int) -> None:
    """Start a row, whose columns the caller appends."""
    rows.standing += weight
    rows.newest, rows.newest_count = time, rows.newest_count + 1 if time == rows.newest else 1
    if rows.most > 0 and (rows.standing > rows.most or rows.newest_count > _BURST * rows.most):
        raise RuleTooLargeError(TOO_MANY_MATCHES)
    rows.words.append(time)
    rows.words.append(weight)


@kernel
def emit(program: Program, first_output: int, rows: Rows, time: int, weight: int) -> None:
    emit_head(rows, time, weight)
    for output in range(first_output, first_output + rows.width):
        rows.words.append(program.registers[program.outputs[output]])


@inline
def emit_words(words: Vector[int], start: int, rows: Rows, time: int, weight: int) -> None:
    """For an operator whose output is never larger than its input, and so needs no limit."""
    rows.words.append(time)
    rows.words.append(weight)
    rows.words.extend(words, start, rows.width)


@inline
def copy_words(source: Vector[int], start: int, target: Vector[int], position: int, count: int) -> None:
    for offset in range(count):
        target[position + offset] = source[start + offset]


@inline
def next_time(rows: Rows) -> int:
    return rows.words[rows.taken + _TIME] if rows.taken < len(rows.words) else END_OF_TIME


@inline
def take_row(rows: Rows) -> tuple[int, int]:
    """The weight of the next row, and where in `words` its columns start."""
    start = rows.taken
    rows.taken += HEAD + rows.width
    return rows.words[start + _WEIGHT], start + HEAD


@inline
def look_ahead_at(rows: Rows, table: Table, column: int) -> None:
    """Prefetch where a row that comes soon, from that column on, belongs in the table."""
    prefetch_row(table, rows.words, rows.taken + _ROWS_AHEAD * (HEAD + rows.width) + HEAD + column)


@inline
def look_ahead(rows: Rows, table: Table) -> None:
    look_ahead_at(rows, table, 0)


@kernel
def drop_taken(rows: Rows) -> None:
    if rows.taken > 0:
        waiting = len(rows.words) - rows.taken
        for position in range(waiting):
            rows.words[position] = rows.words[rows.taken + position]
        rows.words.allot(waiting)
        rows.taken = 0


@inline
def check_weight(total: int) -> int:
    if total < 0:
        raise RuleFailedError("a function gave different results for the same operands")
    return total


@inline
def has_null(words: Vector[int], start: int, count: int) -> bool:
    found = False
    for position in range(start, start + count):
        found |= words[position] == NULL
    return found


@inline
def load_registers(program: Program, first: int, table: Table, row: int) -> None:
    copy_words(table.words, row * table.width, program.registers, first, table.width)

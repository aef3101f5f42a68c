"""One time of a pair rule's window."""

from monitor.expressions.vm import run_all
from monitor.operators.distinct import add_rows, net_rows, release
from monitor.operators.pair_window.earlier import delay, slide
from monitor.operators.pair_window.later import add_later, emit_broken, follow_slide, remove_later, witness_of
from monitor.operators.pair_window.model import Window
from monitor.operators.rows import Rows, RuleTooLargeError, copy_words, emit, next_time, take_row
from snapshots.containers.timers import END_OF_TIME, next_due
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector
from snapshots.values.words import ZERO


@inline
def _next_due(window: Window) -> int:
    return min(next_due(window.delayed), next_due(window.expiries))


@kernel
def _advance(window: Window, output: Rows, now: int, most_rows: int) -> None:
    """Vanished matches go first and new ones come last, so that neither is judged twice."""
    matches, window.now = window.matches, now
    net_rows(matches)
    for position in range(len(matches.vanished)):
        match = matches.vanished[position]
        remove_later(window, matches, output, match)
        delay(window, matches, match, False, now)
        release(matches, match)
    for position in range(len(matches.appeared)):
        delay(window, matches, matches.appeared[position], True, now)
    slide(window, matches, now)
    follow_slide(window, matches, output)
    for position in range(len(matches.appeared)):
        add_later(window, matches, output, matches.appeared[position])
    if max(matches.table.index.count, len(window.delayed.queue) - window.delayed.head) > most_rows:
        raise RuleTooLargeError("its window holds too many matches")


@kernel
def _replay(window: Window, output: Rows, now: int, most_rows: int) -> None:
    """Go through the restored past. The rows of `now` are added, but not yet judged."""
    restored, replayed = window.restored, window.replayed
    while next_time(restored) != END_OF_TIME:
        time = next_time(restored)
        weight, start = take_row(restored)
        copy_words(restored.words, start, window.widen.registers, 0, restored.width)
        run_all(window.widen)
        emit(window.widen, 0, replayed, time, weight)
    while min(next_time(replayed), _next_due(window)) < now:
        time = min(next_time(replayed), _next_due(window))
        add_rows(window.matches, replayed, time)
        _advance(window, output, time, most_rows)
    add_rows(window.matches, replayed, now)


@kernel
def step_window(window: Window, rows: Rows, _same: Rows, output: Rows, now: int) -> int:
    window.is_replaying = next_time(window.restored) != END_OF_TIME
    if window.is_replaying:
        _replay(window, output, now, rows.most)
    add_rows(window.matches, rows, now)
    _advance(window, output, now, rows.most)
    if window.is_replaying:
        window.is_replaying = False
        emit_broken(window, window.matches, output)
    return _next_due(window)


@kernel
def resolve_witness(window: Window, line: Vector[int], position: int, now: int) -> int:
    """In place of a match's number come its witness's time and shown columns."""
    table = window.matches.table
    witness, line[position] = witness_of(window, window.matches, line[position] - ZERO, now)
    copy_words(table.words, witness * table.width, line, position + 1, window.earlier_classes.offset)
    return 0

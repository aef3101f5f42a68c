"""Runs a rule's operators through every time at which a row arrives or a timer falls due."""

from monitor.engine.violation_state import (
    AS_OPENED,
    LISTED,
    ViolationState,
    list_asked,
    list_open,
    restore_open,
    settle,
)
from monitor.expressions.program import check_halt
from monitor.operators.catalog import step_operator
from monitor.operators.rows import Rows, drop_taken, next_time
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct

ADVANCE, RESTORE_OPEN, LIST, LIST_AS_OPENED, LIST_ASKED = range(5)


@struct
class Task(Struct):
    """One operator, and the streams that it reads and writes."""

    kind: int  # Its number in the catalog.
    state: int  # The address of its state.
    due: int
    left: i32
    right: i32
    output: i32


@struct
class Schedule(Struct):
    streams: Vector[Rows]  # The last is the root's.
    tasks: Vector[Task]  # Each after those that feed it.
    violations: ViolationState
    now: int
    running: int  # The task that last began a step.


@inline
def _next_time(schedule: Schedule, task: Task) -> int:
    return min(task.due, next_time(schedule.streams[task.left]), next_time(schedule.streams[task.right]))


@inline
def _first_time(schedule: Schedule) -> int:
    time = END_OF_TIME
    for position in range(len(schedule.tasks)):
        time = min(time, _next_time(schedule, schedule.tasks[position]))
    return time


@kernel
def _advance(schedule: Schedule, until: int) -> None:
    streams = schedule.streams
    now = _first_time(schedule)
    while now <= until:
        schedule.now = now
        check_halt(schedule.violations.derive.machine)
        for position in range(len(schedule.tasks)):
            task = schedule.tasks[position]
            if _next_time(schedule, task) <= now:
                schedule.running, output = position, streams[task.output]
                drop_taken(output)
                task.due = step_operator(
                    task.kind, task.state, streams[task.left], streams[task.right], output, now
                )
        settle(schedule.violations, streams[len(streams) - 1], now)
        now = _first_time(schedule)
    for stream in range(len(streams)):
        drop_taken(streams[stream])


@entry
def run_schedule(schedule: Schedule, command: int, time: int) -> None:
    """One entry for every command, so that what they share is compiled once."""
    if command == ADVANCE:
        _advance(schedule, time)
    elif command == RESTORE_OPEN:
        restore_open(schedule.violations)
    elif command == LIST_ASKED:
        list_asked(schedule.violations, LISTED, time)
    else:
        list_open(schedule.violations, LISTED if command == LIST else LISTED | AS_OPENED, time)

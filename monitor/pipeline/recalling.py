"""Takes a saved state in. `saving` fills `Pipeline.recalled` for these."""

from monitor.expressions.vm import run_all
from monitor.ledger.bindings import PENDING, touch_binding
from monitor.operators.rows import emit, next_time, take_row
from monitor.pipeline.model import Pipeline
from snapshots.containers.timers import END_OF_TIME, set_timer
from snapshots.native.kernel import kernel


@kernel
def recall_matches(pipeline: Pipeline) -> None:
    """From what past matches read, work out the columns of today's plan."""
    rows, program = pipeline.recalled, pipeline.recall
    while next_time(rows) != END_OF_TIME:
        time = next_time(rows)
        weight, start = take_row(rows)
        for column in range(rows.width):
            program.registers[column] = rows.words[start + column]
        run_all(program)
        emit(program, 0, pipeline.streams[len(pipeline.streams) - 1], time, weight)


@kernel
def recall_bindings(pipeline: Pipeline) -> None:
    """A row's time is since when the binding is broken, and its weight is the status."""
    rows, ledger = pipeline.recalled, pipeline.ledger
    while next_time(rows) != END_OF_TIME:
        since = next_time(rows)
        status, start = take_row(rows)
        binding = touch_binding(ledger, rows.words, start)
        ledger.breaches[binding].since, ledger.breaches[binding].status = since, status
        ledger.shown.resize(len(ledger.breaches) * rows.width)
        for column in range(rows.width):
            ledger.shown[binding * rows.width + column] = rows.words[start + column]
        if status == PENDING:
            ledger.pending += 1
            set_timer(ledger.graces, since + ledger.grace, binding)

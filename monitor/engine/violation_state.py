"""Opens and closes violations at the end of a time, and writes their lines."""

from monitor.ledger.bindings import OPEN, PENDING, SOUND
from monitor.operators.pair_window.later import witness_of
from monitor.pipeline.model import CLOSED, LISTED, NO_WITNESS, OPENED, Pipeline
from snapshots.containers.table import drop_row
from snapshots.containers.timers import next_due, pop_timer, set_timer
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector
from snapshots.values.words import ZERO


@kernel
def _show(pipeline: Pipeline, match: int, target: Vector[int], start: int) -> None:
    table = pipeline.matches.table
    for column in range(pipeline.ledger.shown_width):
        target[start + column] = table.words[match * table.width + column]
    for position in range(len(pipeline.lookups)):
        lookup = pipeline.lookups[position]
        tally = target[start + lookup.column] - ZERO
        target[start + lookup.column] = ZERO + pipeline.stages[lookup.stage].counter.tallies[tally].count


@kernel
def _write_line(pipeline: Pipeline, change: int, binding: int, match: int) -> None:
    """With no match, it repeats the values with which the violation opened."""
    lines, width = pipeline.lines, pipeline.ledger.shown_width
    witness, witness_time = 0, NO_WITNESS
    if pipeline.is_pair and match != 0:
        witness, witness_time = witness_of(pipeline.window, pipeline.matches, match, pipeline.now)
    lines.append(pipeline.now)
    lines.append(change)
    lines.extend(pipeline.ledger.shown, binding * width, width)
    if match != 0:
        _show(pipeline, match, lines, len(lines) - width)
    if pipeline.is_pair:
        lines.append(witness_time)
        lines.resize(len(lines) + width)
        if witness != 0:
            _show(pipeline, witness, lines, len(lines) - width)


@kernel
def _open(pipeline: Pipeline, binding: int) -> None:
    ledger, breach = pipeline.ledger, pipeline.ledger.breaches[binding]
    ledger.shown.resize(len(ledger.breaches) * ledger.shown_width)
    _show(pipeline, breach.match, ledger.shown, binding * ledger.shown_width)
    if pipeline.reports:
        _write_line(pipeline, OPENED, binding, breach.match)
    breach.status = OPEN
    ledger.pending -= 1
    ledger.opened += 1


@kernel
def _mend(pipeline: Pipeline, binding: int) -> None:
    ledger, breach = pipeline.ledger, pipeline.ledger.breaches[binding]
    if breach.status == OPEN:
        ledger.closed += 1
        if pipeline.reports:
            _write_line(pipeline, CLOSED, binding, 0)
        for column in range(ledger.shown_width):
            ledger.shown[binding * ledger.shown_width + column] = 0
    ledger.pending -= int(breach.status == PENDING)
    breach.status = SOUND
    drop_row(ledger.bindings, binding)


@kernel
def settle(pipeline: Pipeline) -> None:
    ledger, now = pipeline.ledger, pipeline.now
    while len(ledger.touched) > 0:
        binding = ledger.touched.pop()
        breach = ledger.breaches[binding]
        breach.is_touched = False
        if breach.match == 0:
            _mend(pipeline, binding)
        elif breach.status == SOUND:
            breach.status, breach.since = PENDING, now
            ledger.pending += 1
            set_timer(ledger.graces, now + ledger.grace, binding)
    while next_due(ledger.graces) <= now:
        binding = pop_timer(ledger.graces)
        if (
            ledger.breaches[binding].status == PENDING
            and ledger.breaches[binding].since == now - ledger.grace
        ):
            _open(pipeline, binding)


@kernel
def list_open(pipeline: Pipeline, as_opened: bool) -> None:
    for binding in range(1, len(pipeline.ledger.breaches)):
        breach = pipeline.ledger.breaches[binding]
        if breach.status == OPEN:
            _write_line(pipeline, LISTED, binding, 0 if as_opened else breach.match)

"""Runs a pipeline through every time at which a row arrives or a timer falls due."""

from monitor.engine.violation_state import list_open, settle
from monitor.ledger.bindings import judge_match
from monitor.operators.aggregate.step import count_rows
from monitor.operators.distinct import net_rows, release
from monitor.operators.join.step import join_rows
from monitor.operators.pair_window.step import step_window
from monitor.operators.rows import RuleTooLargeError, drop_taken, next_time
from monitor.pipeline.model import Pipeline
from monitor.pipeline.recalling import recall_bindings, recall_matches
from snapshots.containers.timers import next_due
from snapshots.native.kernel import entry, inline, kernel

JUDGE = 0  # All times up to the given one.
CATCH_UP = 1  # The same, but nothing opens or closes until `SETTLE`.
SETTLE, RECALL_MATCHES, RECALL_BINDINGS, LIST, LIST_AS_OPENED = range(2, 7)


@inline
def _next_time(pipeline: Pipeline) -> int:
    window = pipeline.window
    time = min(next_due(pipeline.ledger.graces), next_due(window.delayed), next_due(window.expiries))
    for stream in range(len(pipeline.streams)):
        time = min(time, next_time(pipeline.streams[stream]))
    return time


@kernel
def _run_stages(pipeline: Pipeline) -> None:
    streams, now = pipeline.streams, pipeline.now
    for position in range(len(pipeline.stages)):
        stage = pipeline.stages[position]
        left, right, output = (
            streams[stage.tie.left.input],
            streams[stage.tie.right.input],
            streams[stage.output],
        )
        drop_taken(output)
        if stage.is_count:
            count_rows(stage, left, right, now, output)
        else:
            join_rows(stage.tie, True, left, now, output)
            join_rows(stage.tie, False, right, now, output)


@kernel
def _step_plain(pipeline: Pipeline) -> None:
    matches = pipeline.matches
    for position in range(len(matches.vanished)):
        judge_match(pipeline.ledger, matches, matches.vanished[position], False)
        release(matches, matches.vanished[position])
    for position in range(len(matches.appeared)):
        judge_match(pipeline.ledger, matches, matches.appeared[position], True)


@kernel
def _step_pair(pipeline: Pipeline, most_rows: int) -> None:
    window, matches = pipeline.window, pipeline.matches
    step_window(window, matches, pipeline.ledger, pipeline.now)
    if max(matches.table.index.count, len(window.delayed.queue) - window.delayed.head) > most_rows:
        raise RuleTooLargeError("its window holds too many matches")


@kernel
def _judge(pipeline: Pipeline, until: int, settles: bool) -> None:
    rows = pipeline.streams[len(pipeline.streams) - 1]
    while _next_time(pipeline) <= until:
        pipeline.now = _next_time(pipeline)
        _run_stages(pipeline)
        net_rows(pipeline.matches, rows, pipeline.now)
        if pipeline.is_pair:
            _step_pair(pipeline, rows.most)
        else:
            _step_plain(pipeline)
        if settles:
            settle(pipeline)
    for stream in range(len(pipeline.streams)):
        drop_taken(pipeline.streams[stream])


@entry
def run_pipeline(pipeline: Pipeline, task: int, time: int) -> None:
    """One entry for every task, so that what they share is compiled once."""
    pipeline.now = time
    if task <= CATCH_UP:
        _judge(pipeline, time, task == JUDGE)
    elif task == SETTLE:
        settle(pipeline)
    elif task == RECALL_MATCHES:
        recall_matches(pipeline)
    elif task == RECALL_BINDINGS:
        recall_bindings(pipeline)
    else:
        list_open(pipeline, task == LIST_AS_OPENED)

"""Runs a pipeline through every time at which a row arrives or a timer falls due."""

from monitor.joins.counting import count_rows
from monitor.joins.joining import join_rows
from monitor.ledger.bindings import judge_match
from monitor.ledger.matches import net_rows, release
from monitor.pipeline.model import Pipeline
from monitor.pipeline.settling import list_open, settle
from monitor.rows import drop_taken, next_time
from monitor.windows.stepping import step_window
from snapshots.containers.timers import next_due
from snapshots.native.kernel import entry, inline, kernel

JUDGE, LIST, LIST_AS_OPENED = range(3)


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
def _judge(pipeline: Pipeline, until: int) -> None:
    while _next_time(pipeline) <= until:
        pipeline.now = _next_time(pipeline)
        _run_stages(pipeline)
        net_rows(pipeline.matches, pipeline.streams[len(pipeline.streams) - 1], pipeline.now)
        if pipeline.is_pair:
            step_window(pipeline.window, pipeline.matches, pipeline.ledger, pipeline.now)
        else:
            _step_plain(pipeline)
        settle(pipeline)
    for stream in range(len(pipeline.streams)):
        drop_taken(pipeline.streams[stream])


@entry
def run_pipeline(pipeline: Pipeline, task: int, time: int) -> None:
    """Judge all times up to `time`, or list the violations open then. One entry compiles the rest once."""
    if task == JUDGE:
        _judge(pipeline, time)
    else:
        pipeline.now = time
        list_open(pipeline, task == LIST_AS_OPENED)

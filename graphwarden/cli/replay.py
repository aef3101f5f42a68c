"""`graphwarden replay`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.messages import prints_to_stderr
from graphwarden.cli.options import (
    BATCH_SIZE,
    FormatOption,
    InputsArgument,
    RulesArgument,
    SkipBadOption,
    chosen_format,
    time_option,
)
from graphwarden.reports.report import Format, Report, open_report

if TYPE_CHECKING:
    from graphwarden.recording import Recorder
    from monitor.engine import Engine
    from monitor.rules.model import Rule
    from snapshots.events.batch import EventBatch

UntilOption = Annotated[
    int | None,
    typer.Option(
        metavar="TIME",
        parser=time_option,
        help="Where the clock stops: an ISO 8601 time, or milliseconds since 1970. Default: the last event.",
    ),
]
StoreOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep the history and its results in a new store here.")
]
BatchSizeOption = Annotated[
    int,
    typer.Option(
        metavar="N", min=1, help="At most this many events per step. The results do not depend on it."
    ),
]


def replay(
    rules_path: RulesArgument,
    inputs: InputsArgument,
    until: UntilOption = None,
    store: StoreOption = None,
    batch_size: BatchSizeOption = BATCH_SIZE,
    format_: FormatOption = None,
    skip_bad: SkipBadOption = False,
) -> None:
    """List each violation that opened or closed over a history."""
    from graphwarden.api.rules import load_rules

    with prints_to_stderr():
        rules = load_rules(rules_path)

    from graphwarden.cli.inputs import read_inputs
    from graphwarden.cli.verdict import give_verdict

    format_ = chosen_format(format_)
    bar_fits = not (format_.streams and sys.stdout.isatty())
    with read_inputs(inputs, skip_bad=skip_bad) as events, _judging(rules, store, format_) as (judge, engine):
        report = open_report(format_, rules, sys.stdout)
        with (
            events.batches(batch_size, "Replaying", until=until, show_progress=bar_fits) as batches,
            prints_to_stderr(),
        ):
            _play(judge, batches, until, report)
        report.finish()
        counts, suspensions = engine.counts(), engine.suspensions()
    raise typer.Exit(give_verdict(rules, counts, suspensions, format_, with_changes=True))


@contextmanager
def _judging(
    rules: Sequence["Rule"], store: Path | None, format_: Format
) -> Iterator[tuple["Engine | Recorder", "Engine"]]:
    """What to feed, and the engine behind it."""
    from graphwarden.api.functions import functions_of

    functions = functions_of(rules)
    if store is None:
        from monitor.engine import Engine

        with Engine(rules, report=format_ is not Format.SUMMARY, functions=functions) as engine:
            yield engine, engine
    else:
        from graphwarden.recording import new_recording

        with new_recording(store, rules, functions=functions) as recorder:
            yield recorder, recorder.engine


def _play(
    judge: "Engine | Recorder", batches: Iterable["EventBatch"], until: int | None, report: Report
) -> None:
    newest = None
    for batch in batches:
        report.add(judge.feed(batch))
        newest = int(batch.ts[-1])
    if (end := newest if until is None else until) is not None:
        report.add(judge.seal(end))

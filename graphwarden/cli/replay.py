"""`graphwarden replay`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.check import print_plans
from graphwarden.cli.engines import EngineFlags
from graphwarden.cli.messages import prints_to_stderr
from graphwarden.cli.options import (
    BATCH_SIZE,
    FormatOption,
    Inputs,
    MaxRowsOption,
    RulesArgument,
    StrictOption,
    WaiversOption,
    chosen_format,
    duration_option,
    read_rules,
    time_option,
)
from graphwarden.cli.waivers import load_waiver_filter
from graphwarden.flink.target import Target, require_flink
from graphwarden.reports.report import Format, open_report

if TYPE_CHECKING:
    from graphwarden.flink.replay import FlinkReplay
    from graphwarden.persistence.logs import LogRecording
    from graphwarden.reports.openmetrics import MetricsHistory
    from monitor.engine.engine import Engine
    from monitor.engine.violation import Violation
    from monitor.language.model import Rule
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
    Path | None,
    typer.Option(
        metavar="DIR", help="Keep the history and its results in this store. A later log continues it."
    ),
]
BatchSizeOption = Annotated[
    int,
    typer.Option(
        metavar="N", min=1, help="At most this many events per step. The results do not depend on it."
    ),
]
OpenMetricsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also write the counts over event time, for Prometheus to import."),
]


def _step(text: str) -> int:
    expected = "a whole number with a unit from s to w, such as 30s or 1h"
    return duration_option(r"[1-9][0-9]{0,5}[smhdw]", expected, text)


StepOption = Annotated[
    int | None, typer.Option(metavar="DURATION", parser=_step, help="Between its samples. Default: 1m.")
]
_STEP_MS = 60_000


def replay(
    rules_path: RulesArgument,
    *,
    until: UntilOption = None,
    store: StoreOption = None,
    batch_size: BatchSizeOption = BATCH_SIZE,
    format_: FormatOption = None,
    waivers: WaiversOption = None,
    max_rows: MaxRowsOption = None,
    strict: StrictOption = False,
    inputs: Inputs,
    openmetrics: OpenMetricsOption = None,
    openmetrics_step: StepOption = None,
    engine: EngineFlags,
    explain: Annotated[
        bool, typer.Option("--explain", help="For Flink: show how each rule is split, and replay nothing.")
    ] = False,
) -> None:
    """List each violation that opened or closed over a history."""
    if openmetrics_step and not openmetrics:
        raise typer.BadParameter("it needs --openmetrics", param_hint="'--openmetrics-step'")
    target = engine.target(explain=explain)
    if target and store:
        raise typer.BadParameter("--engine flink keeps no store", param_hint="'--store'")

    rules = read_rules(rules_path)
    if target and not explain:
        from monitor.sharding.refusals import require_shardable

        require_shardable(rules)
        require_flink(target)
    filter_ = load_waiver_filter(waivers, rules)
    if explain:
        from monitor.sharding.explain import explain_layout
        from monitor.sharding.layout import Layout

        print_plans(explain_layout(Layout(rules, engine.parallelism or 1)))
        return

    from graphwarden.cli.verdict import audit, summarise
    from graphwarden.reports.openmetrics import MetricsHistory
    from graphwarden.reports.table_terms import TableTerms
    from monitor.audit.auditor import Auditor

    auditor = Auditor(rules)
    history = MetricsHistory(rules, openmetrics_step or _STEP_MS, filter_) if openmetrics else None
    format_ = chosen_format(format_)
    bar_fits = not (format_.streams and sys.stdout.isatty())
    lists = format_ is not Format.SUMMARY or filter_ is not None or history is not None
    with (
        inputs.read(rules, until=until) as events,
        openmetrics.open("w", encoding="utf-8") if openmetrics else nullcontext() as samples,
        _on_flink(target, rules, lists, filter_ is not None, max_rows)
        if target
        else _judging(rules, store, lists, max_rows) as judge,
    ):
        terms = TableTerms(events.mapping, rules) if events.mapping else None
        report = open_report(format_, rules, sys.stdout, terms=terms)
        if hasattr(judge, "observe"):  # On Flink, no one task has the graph.
            judge.observe(auditor)
        changes_of = judge.changes if hasattr(judge, "changes") else partial(_changes, judge, history)
        with (
            events.batches(batch_size, "Replaying", until=until, show_progress=bar_fits) as batches,
            prints_to_stderr(),
        ):
            for changes in changes_of(history.counting(batches) if history else batches, until):
                if history:
                    history.add(changes)
                report.add(filter_.unwaived(changes) if filter_ else changes)
            if filter_:
                report.add(filter_.count_still_open(judge.open_violations()))
            if history and samples:
                history.write(samples, until, judge.counts())
        report.finish()
        counts, suspensions = judge.counts(), judge.suspensions()
        bindings = None if target else audit(auditor, events.count)
    raise typer.Exit(
        summarise(
            rules,
            counts,
            suspensions,
            format_,
            with_changes=True,
            filter_=filter_,
            bindings=bindings,
            strict=strict,
        )
    )


def _judging(
    rules: Sequence["Rule"], store: Path | None, lists: bool, most_rows: int | None
) -> "AbstractContextManager[Engine | LogRecording]":
    from graphwarden.api.functions import functions_of
    from monitor.engine.engine import MOST_ROWS, Engine

    functions = functions_of(rules)
    if store is None:
        return Engine(rules, report=lists, functions=functions, most_rows=most_rows or MOST_ROWS)

    from graphwarden.persistence.logs import new_recording

    return new_recording(store, rules, functions=functions, most_rows=most_rows)


def _on_flink(
    target: Target, rules: Sequence["Rule"], lists: bool, keeps_open: bool, most_rows: int | None
) -> "AbstractContextManager[FlinkReplay]":
    from graphwarden.flink.replay import FlinkReplay

    return nullcontext(FlinkReplay(target, rules, lists=lists, keeps_open=keeps_open, most_rows=most_rows))


def _changes(
    judge: "Engine | LogRecording",
    history: "MetricsHistory | None",
    batches: Iterable["EventBatch"],
    until: int | None,
) -> Iterator[list["Violation"]]:
    driven = history.sampling_cases(judge, until) if history else judge
    newest = None
    for batch in batches:
        yield driven.feed(batch)
        newest = int(batch.ts[-1])
    if (end := newest if until is None else until) is not None:
        yield driven.seal(end)

"""`graphwarden check`."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.messages import prints_to_stderr, say
from graphwarden.cli.options import (
    BATCH_SIZE,
    FormatOption,
    Inputs,
    MaxRowsOption,
    RulesArgument,
    WaiversOption,
    chosen_format,
    read_rules,
    time_option,
)
from graphwarden.cli.waivers import load_waiver_filter
from graphwarden.reports.report import Format, open_report
from graphwarden.reports.text import printable

if TYPE_CHECKING:
    from snapshots.events.batch import EventBatch

AtOption = Annotated[
    int | None,
    typer.Option(
        metavar="TIME",
        parser=time_option,
        help="An ISO 8601 time, or milliseconds since 1970. Default: that of the last event.",
    ),
]


def check(
    rules_path: RulesArgument,
    *,
    at: AtOption = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show each rule's plan for this data, and no violations.")
    ] = False,
    format_: FormatOption = None,
    waivers: WaiversOption = None,
    max_rows: MaxRowsOption = None,
    inputs: Inputs,
) -> None:
    """List the violations that are open at one time."""
    from graphwarden.api.functions import functions_of, reads_clock

    if explain and format_ is not None:
        raise typer.BadParameter("--explain prints text, in no other format", param_hint="'--format'")
    rules = read_rules(rules_path)
    filter_ = load_waiver_filter(waivers, rules)

    from graphwarden.cli.verdict import summarise
    from monitor.engine import check
    from monitor.engine.engine import MOST_ROWS

    format_ = chosen_format(format_)
    with (
        inputs.read(rules, until=at, only_end=True) as events,
        events.batches(BATCH_SIZE, "Checking", until=at) as batches,
        prints_to_stderr(),
    ):
        found = (
            check.explain(rules, batches, at)
            if explain
            else check.check(
                rules,
                _noting_no_time(batches) if at is None and reads_clock(rules) else batches,
                at,
                functions=functions_of(rules),
                report=format_ is not Format.SUMMARY or filter_ is not None,
                most_rows=max_rows or MOST_ROWS,
            )
        )
    if isinstance(found, str):
        print_plans(found)
        return
    report = open_report(format_, rules, sys.stdout)
    report.add(filter_.unwaived(found.violations) if filter_ else found.violations)
    report.finish()
    counts, suspensions = found.counts, found.suspensions
    raise typer.Exit(summarise(rules, counts, suspensions, format_, with_changes=False, filter_=filter_))


def _noting_no_time(batches: Iterable["EventBatch"]) -> Iterator["EventBatch"]:
    last = None
    for batch in batches:
        last = int(batch.ts[-1])
        yield batch
    if last == 0:
        say("warning: the input has no time after 0, so now() is the start of 1970. Give the time with --at.")


def print_plans(text: str) -> None:
    from rich.text import Text

    from graphwarden.reports.terminal import Hanging, console_on, show

    lines = [printable(line) for line in text.split("\n")]
    if sys.stdout.isatty():
        parts = [Hanging(Text(line.lstrip()), len(line) - len(line.lstrip())) for line in lines]
        show(console_on(sys.stdout), *parts)
    else:
        print(*lines, sep="\n")

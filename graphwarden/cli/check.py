"""`graphwarden check`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
    read_rules,
    time_option,
)
from graphwarden.cli.waivers import load_waiver_filter
from graphwarden.reports.report import Format, open_report
from graphwarden.reports.text import printable
from ingest.text.notes import warn

if TYPE_CHECKING:
    from ingest.mapping.model import TableMapping
    from monitor.engine.engine import Engine
    from monitor.engine.violation import Violation
    from monitor.language.model import Rule
    from snapshots.events.batch import EventBatch


class Listing(StrEnum):
    RULE = "rule"
    RECORD = "record"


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
    by: Annotated[
        Listing, typer.Option("--by", help="List each rule's violations, or each suspect record's rules.")
    ] = Listing.RULE,
    waivers: WaiversOption = None,
    max_rows: MaxRowsOption = None,
    strict: StrictOption = False,
    inputs: Inputs,
) -> None:
    """List the violations that are open at one time."""
    from graphwarden.api.functions import functions_of, reads_clock

    if explain and format_ is not None:
        raise typer.BadParameter("--explain prints text, in no other format", param_hint="'--format'")
    if by is Listing.RECORD and format_ in (Format.CSV, Format.SUMMARY):
        raise typer.BadParameter("--by record prints a table or jsonl", param_hint="'--format'")
    rules = read_rules(rules_path)
    filter_ = load_waiver_filter(waivers, rules)

    from graphwarden.cli.verdict import audit, summarise
    from monitor.audit.auditor import Auditor
    from monitor.engine import check
    from monitor.engine.engine import MOST_ROWS

    format_, most_rows = chosen_format(format_), max_rows or MOST_ROWS
    with prints_to_stderr():
        states, until = ({}, at) if explain else _kept_states(inputs.names, rules, at, most_rows)
    with (
        inputs.read(
            [rule for rule in rules if rule.name not in states], until=until, only_end=True
        ) as events,
        events.batches(BATCH_SIZE, "Checking", until=until) as batches,
        prints_to_stderr(),
    ):
        if explain:
            plans = check.explain(rules, batches, at)
        else:
            timed = _noting_no_time(batches) if at is None and reads_clock(rules) else batches
            functions, is_listed = functions_of(rules), format_ is not Format.SUMMARY or filter_ is not None
            auditor = Auditor(rules, follows=False)
            with check.checked(
                rules, timed, until, functions=functions, most_rows=most_rows, states=states, observer=auditor
            ) as engine:
                found = check.findings_of(engine, rules, report=is_listed)
                bindings = audit(auditor, events.count)
    if explain:
        print_plans(plans)
        return
    shown = filter_.unwaived(found.violations) if filter_ else found.violations
    _report(engine, rules, found.violations, shown, format_, by, events.mapping)
    counts, suspensions = found.counts, found.suspensions
    raise typer.Exit(
        summarise(
            rules,
            counts,
            suspensions,
            format_,
            with_changes=False,
            filter_=filter_,
            bindings=bindings,
            strict=strict,
        )
    )


def _kept_states(
    names: Sequence[str], rules: "Sequence[Rule]", at: int | None, most_rows: int
) -> tuple[dict[str, bytes], int | None]:
    """What a store remembers for these rules from before its oldest event, and the time to judge."""
    from graphwarden.api.functions import functions_of
    from graphwarden.history.judged import kept_states
    from graphwarden.history.lookback import partial_note
    from snapshots.store.store import Store, is_store

    if len(names) > 1 or names[0] == "-" or not is_store(Path(names[0])):
        return {}, at
    with Store.open_read_only(Path(names[0])) as store:
        states = kept_states(store, rules, at, functions_of(rules), most_rows)
        for name in sorted(states.keys() & store.state.partial.keys()):
            warn(f"{partial_note(name, store.state.partial[name])}.")
        return states, store.state.sealed if states and at is None else at  # A daemon may be writing on.


def _report(
    engine: "Engine",
    rules: "Sequence[Rule]",
    all_open: "Sequence[Violation]",
    shown: "Sequence[Violation]",
    format_: Format,
    by: Listing,
    mapping: "TableMapping | None",
) -> None:
    """Waived violations are not shown, but they are evidence like the others."""
    from graphwarden.reports.records import write_record_lines, write_record_table
    from graphwarden.reports.table_terms import TableTerms
    from monitor.explanation.explainer import Explainer
    from monitor.explanation.graph_reader import GraphReader
    from monitor.explanation.records import by_record

    stream, terms = sys.stdout, TableTerms(mapping, rules) if mapping else None
    with prints_to_stderr():  # An explanation may call the user's functions.
        if by is Listing.RECORD:
            records = by_record(Explainer(engine, all_open).own_suspects(shown))
            write = write_record_table if format_ is Format.TABLE else write_record_lines
            write(records, GraphReader(engine.graph), stream, terms)
            return
        # A table explains only its few rows, so it looks up what bears on those.
        explainer = Explainer(
            engine, all_open if format_.streams and (terms or format_ is Format.JSONL) else None
        )
        report = open_report(format_, rules, stream, explainer, terms)
        report.add(shown)
        report.finish()


def _noting_no_time(batches: Iterable["EventBatch"]) -> Iterator["EventBatch"]:
    last = None
    for batch in batches:
        last = int(batch.ts[-1])
        yield batch
    if last == 0:
        warn("the input has no time after 0, so now() is the start of 1970. Give the time with --at.")


def print_plans(text: str) -> None:
    from rich.text import Text

    from graphwarden.reports.terminal import Hanging, console_on, show

    lines = [printable(line) for line in text.split("\n")]
    if sys.stdout.isatty():
        parts = [Hanging(Text(line.lstrip()), len(line) - len(line.lstrip())) for line in lines]
        show(console_on(sys.stdout), *parts)
    else:
        print(*lines, sep="\n")

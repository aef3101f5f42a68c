"""`graphwarden store info`."""

import sys
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import typer

from graphwarden.cli.store.common import StoreArgument, opened, write_lines
from graphwarden.reports.text import printable
from snapshots.plurals import counted


def info(
    folder: StoreArgument,
    format_: Annotated[
        Literal["table", "jsonl"] | None,
        typer.Option("--format", help="Default: table on a terminal, else jsonl."),
    ] = None,
) -> None:
    """Show what the store holds."""
    import msgspec

    from graphwarden.history.summary import summary_of

    with opened(folder) as store:
        summary = summary_of(store)
    if format_ == "jsonl" or (format_ is None and not sys.stdout.isatty()):
        write_lines([msgspec.json.encode(summary)])
    else:
        for title, text in _rows(summary):
            print(f"{title:<14}{printable(text)}")


def _rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "store", f"{summary['id']}, format {summary['format']}, {summary['bytes'] / 2**20:,.1f} MiB"
    has_time = summary["first"] is not None
    yield "history", f"{_time(summary['first'])} to {_time(summary['sealed'])}" if has_time else "empty"
    for name in ("events", "changes", "dead_letters"):
        total, kept = summary[name]["total"], summary[name]["kept"]
        yield name.replace("_", " "), f"{total:,}" + (f", of which {kept:,} are kept" if kept < total else "")
    for each in summary["checkpoints"]:
        yield (
            "checkpoint",
            f"{_time(each['ts'])}: {each['elements']:,} elements, after {each['events']:,} events",
        )
    for name, rule in summary["rules"].items():
        yield "rule", f"{name}: {', '.join(_facts_of(rule))}"
    for each in summary["rule_changes"]:
        names = [*(f"-{name}" for name in each["removed"]), *(f"+{name}" for name in each["added"])]
        yield "rule change", f"{_time(each['ts'])}: {' '.join(names)}"
    for each in summary["offsets"]:
        yield "read", f"{each['topic']}[{each['partition']}] up to offset {each['offset']}"
    for topic, count in summary["sent"].items():
        yield "sent", f"{count:,} changes to {topic}"


def _facts_of(rule: dict[str, Any]) -> Iterator[str]:
    yield from (f"{rule[count]:,} {count}" for count in ("open", "opened", "closed", "pending"))
    if rule["cases"] is not None:
        yield counted(rule["cases"], "case")
    if rule["partial"]:
        until = rule["partial"]["until"]
        yield "partial for good" if until is None else f"partial until {_time(until)}"
    if rule["suspended"]:
        yield f"suspended from {_time(rule['suspended']['ts'])} on: {rule['suspended']['reason']}"


def _time(ts: int | None) -> str:
    from snapshots.events.times import format_time

    return "the start" if ts is None else format_time(ts)

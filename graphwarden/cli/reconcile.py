"""`graphwarden reconcile`."""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from graphwarden.cli.exits import Status
from graphwarden.cli.messages import hold_note, say
from graphwarden.cli.options import SkipBadOption, duration_option
from graphwarden.cli.store.common import write_lines
from graphwarden.reports.text import printable
from ingest.databases.address import parse_address
from snapshots.plurals import counted

if TYPE_CHECKING:
    from graphwarden.reconciliation import Difference, Reconciliation
    from ingest.text.errors import InputError

_KINDS = {
    "missing": "missing from the graph",
    "extra": "no longer in the database",
    "differs": "with other values",
}


def reconcile(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The daemon's store. It may be running.")],
    url: Annotated[str, typer.Argument(metavar="URL", help="The database that its changes come from.")],
    mapping: Annotated[
        Path | None,
        typer.Option("--mapping", metavar="FILE", help="The daemon's. Default: mapping.yaml beside STORE."),
    ] = None,
    wait: Annotated[
        str, typer.Option(metavar="DURATION", help="How long changes in flight may take, or 0s.")
    ] = "30s",
    format_: Annotated[
        Literal["table", "jsonl", "events"] | None,
        typer.Option(
            "--format", help="events: what mends the graph. Default: table on a terminal, else jsonl."
        ),
    ] = None,
    skip_bad: SkipBadOption = False,
) -> None:
    """List the rows in which the daemon's graph differs from the database.

    It changes neither. Exit status: 0 if they agree, 1 if they differ.
    """
    import msgspec

    from graphwarden import reconciliation
    from graphwarden.config.mapping import load_mapping
    from ingest.decoding.objects import encode_event
    from ingest.text.notes import listening

    address, expected = parse_address(url), "a duration such as 0s, 30s or 5m"
    wait_ms = 0 if wait in ("0", "0s") else duration_option(r"[0-9]+(ms|s|m|h)", expected, wait, "'--wait'")
    beside = store.absolute().parent / "mapping.yaml"
    if mapping is None and not beside.is_file():
        raise typer.BadParameter("give the daemon's mapping", param_hint="'--mapping'")

    def on_bad(error: "InputError") -> None:
        if not skip_bad:
            raise error
        say(str(error))

    def on_wait(count: int) -> None:
        say(f"Waiting up to {wait} for changes in flight, to {counted(count, 'row')}.")

    with listening(hold_note):
        result = reconciliation.reconcile(
            store, address, load_mapping(mapping or beside), wait_ms, on_bad, on_wait
        )
    rows = result.differences
    match format_ or ("table" if sys.stdout.isatty() else "jsonl"):
        case "events":
            write_lines(encode_event(event) for row in rows for event in row.mends)
        case "jsonl":
            fields = (
                {"table": row.table, "id": row.id, "kind": row.kind, "columns": row.columns} for row in rows
            )
            write_lines(map(msgspec.json.encode, fields))
        case "table":
            write_lines(printable(line).encode() for row in rows for line in _lines(row))
    sys.stdout.flush()
    _summarise(result)
    raise typer.Exit(Status.VIOLATIONS if rows else Status.CLEAN)


def _lines(row: "Difference") -> Iterator[str]:
    from ingest.decoding.errors import described

    yield f"{row.table}  {row.id}" + ("" if row.kind == "differs" else f"  {_KINDS[row.kind]}")
    for name, values in row.columns.items():
        database, graph = described(values["database"]), described(values["graph"])
        yield f"  {name}: {database} in the database, {graph} in the graph"


def _summarise(result: "Reconciliation") -> None:
    from snapshots.events.times import format_time

    kinds = Counter[str](row.kind for row in result.differences)
    found = ", ".join(f"{kinds[kind]:,} {text}" for kind, text in _KINDS.items() if kinds[kind])
    flying = f" {result.in_flight:,} changed meanwhile, and cannot be compared." if result.in_flight else ""
    say(f"Compared {counted(result.rows, 'row')} at {format_time(result.ts)}: {found or 'no drift'}.{flying}")
    if kinds and not result.has_caught_up:
        reached = "is empty" if result.sealed is None else f"has reached only {format_time(result.sealed)}"
        say(f"warning: the store {reached}, so these may be changes that it has yet to read.")

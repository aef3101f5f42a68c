"""`graphwarden store export` and `diff`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from graphwarden.cli.options import BATCH_SIZE
from graphwarden.cli.store.common import StoreArgument, opened, output_to, time_flag, write_lines


def export(
    folder: StoreArgument,
    at: Annotated[int | None, time_flag("--at", "Default: the sealed time.")] = None,
    log: Annotated[
        bool, typer.Option("--log", help="All events up to that time, and not just the graph.")
    ] = False,
    format_: Annotated[Literal["jsonl", "graphml", "neo4j-csv"], typer.Option("--format")] = "jsonl",
    output: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A file, or for neo4j-csv a folder. Default: standard output."),
    ] = None,
) -> None:
    """Write the graph as it was at one time."""
    if log and format_ != "jsonl":
        raise typer.BadParameter(f"{format_} holds one graph, and no log", param_hint="'--log'")
    if format_ == "neo4j-csv" and output is None:
        raise typer.BadParameter("neo4j-csv is two files: name a folder for them", param_hint="'--output'")

    from graphwarden.history.event_log import log_between
    from graphwarden.history.graphs import graph_at, judged_time
    from ingest.decoding.objects import encode_event

    with opened(folder) as store:
        time = judged_time(store, at)
        if log and time is not None:
            batches = log_between(store, store.base, time, BATCH_SIZE)
        else:
            batches = graph_at(store, time)
        if format_ == "jsonl":
            write_lines((encode_event(event) for batch in batches for event in batch), output)
            return

        from ingest.graphs.writers.graphml import write_graphml
        from ingest.graphs.writers.neo4j_csv import write_neo4j_csv

        if format_ == "neo4j-csv" and output is not None:
            write_neo4j_csv(batches, output)
        else:
            with output_to(output) as out:
                write_graphml(batches, out)


def diff(
    folder: StoreArgument,
    first: Annotated[int, time_flag("--from", "The time of the first graph.")],
    second: Annotated[int | None, time_flag("--to", "That of the second. Default: the sealed time.")] = None,
) -> None:
    """Print the events that turn the graph at one time into that at another."""
    from graphwarden.history.graphs import differences
    from ingest.decoding.objects import encode_event

    with opened(folder) as store:
        write_lines(map(encode_event, differences(store, first, second)))

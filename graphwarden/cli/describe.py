"""`graphwarden describe`."""

from typing import Annotated, Literal

import typer

from graphwarden.cli.check import AtOption
from graphwarden.cli.options import BATCH_SIZE, Inputs


def describe(
    *,
    at: AtOption = None,
    format_: Annotated[
        Literal["table", "json"], typer.Option("--format", help="For people, or as one JSON object.")
    ] = "table",
    inputs: Inputs,
) -> None:
    """Show what the input holds, as it was understood. It needs no rules.

    It lists the labels, each property's types, nulls and values, the edges between labels, and dangling ones.
    """
    from dataclasses import asdict

    from graphwarden.reports.text import json_text
    from graphwarden.schema.survey import schema_of
    from graphwarden.schema.text import schema_lines
    from snapshots.graph.graph import Graph

    with (
        inputs.read(until=at, only_end=True) as events,
        events.batches(BATCH_SIZE, "Loading", until=at) as batches,
    ):
        graph = Graph()
        for batch in batches:
            graph.apply(batch)
            graph.commit()
    schema = schema_of(graph)
    print(*([json_text(asdict(schema))] if format_ == "json" else schema_lines(schema)), sep="\n")

"""A schema in words, for a terminal and for the console. Names are written as a rule would have them."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from graphwarden.reports.text import excerpt, id_text, json_text, printable
from graphwarden.schema.model import Connection, Dangling, LabelSummary, PropertySummary, Schema
from monitor.language.literals import name_text
from snapshots.plurals import counted

COLUMNS = ("property", "type", "null", "distinct", "range", "values")

_VALUE_WIDTH = 32
_RIGHT_ALIGNED = (2, 3)


def schema_lines(schema: Schema) -> Iterator[str]:
    yield f"{counted(schema.node_count, 'node')}, {counted(schema.edge_count, 'edge')}"
    for summary in schema.nodes:
        yield from ("", f"{node_text(summary.label)}  {counted(summary.count, 'node')}", *_table(summary))
    for summary in schema.edges:
        yield from ("", f"[{label_text(summary.label)}]  {counted(summary.count, 'edge')}")
        joined = [each for each in schema.connections if each.label == summary.label]
        yield from _aligned([[connection_text(each), f"{each.count:,}"] for each in joined], (1,))
        yield from (f"  {dangling_text(each)}" for each in schema.dangling if each.label == summary.label)
        yield from _table(summary)
    count = sum(each.count for each in schema.dangling)
    labels = ", ".join(label_text(each.label) for each in schema.dangling)
    yield from (
        "",
        f"{counted(count, 'dangling edge')}, under {labels}." if count else "No edge is dangling.",
    )


def label_text(label: str | None) -> str:
    return "" if label is None else f":{printable(name_text(label))}"


def node_text(label: str | None) -> str:
    return f"({label_text(label)})"


def connection_text(connection: Connection) -> str:
    return f"{node_text(connection.source)}-[{label_text(connection.label)}]->{node_text(connection.target)}"


def dangling_text(dangling: Dangling) -> str:
    nodes, examples = (
        counted(dangling.missing_nodes, "absent node"),
        ", ".join(map(id_text, dangling.examples)),
    )
    return f"{dangling.count:,} dangling, for want of {nodes}, such as {examples}"


def property_cells(summary: PropertySummary, element_count: int) -> list[str]:
    """One for each of `COLUMNS`."""
    types = [
        type_ if len(summary.types) == 1 else f"{type_} ({count:,})" for type_, count in summary.types.items()
    ]
    return [
        printable(name_text(summary.name)),
        ", ".join(types),
        _share(summary.absent, element_count),
        f"{summary.distinct:,}",
        " to ".join(_value(each).strip('"') for each in dict.fromkeys(summary.range or ())),
        ", ".join(map(_value, summary.examples)),
    ]


def _value(value: Any) -> str:
    return "".join(excerpt(json_text(value), width=_VALUE_WIDTH))


def _share(part: int, whole: int) -> str:
    """Rounding never makes some look like none or all."""
    percent = round(100 * part / whole)
    return "<1%" if part and not percent else ">99%" if percent == 100 else f"{percent}%"


def _table(summary: LabelSummary) -> Iterator[str]:
    rows = [property_cells(each, summary.count) for each in summary.properties]
    return _aligned([[*map(str.upper, COLUMNS)], *rows] if rows else [], _RIGHT_ALIGNED)


def _aligned(rows: Sequence[Sequence[str]], to_the_right: Sequence[int]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [gaps[at] + cell if at in to_the_right else cell + gaps[at] for at, cell in enumerate(row)]
        yield f"  {'  '.join(cells)}".rstrip()

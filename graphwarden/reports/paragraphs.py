"""A row as a heading with its reasons below it, for where columns have no room."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from graphwarden.reports.rows import Row
from graphwarden.reports.terminal import Hanging
from graphwarden.reports.text import printable
from snapshots.events.times import format_time

CHANGE_STYLES = {"opened": "bold red", "closed": "bold green"}


def paragraph(row: Row, *, indent: int = 0, names_rule: bool = False) -> Iterator[RenderableType]:
    words = [Text(", ".join(row.subject()), "cyan")]
    if names_rule:
        words.insert(0, Text(printable(row.rule.name), "bold"))
    if change := row.first.change:
        words[:0] = [Text(format_time(row.first.ts), "dim"), Text(change, CHANGE_STYLES[change])]
    yield Hanging(Text(" ").join(words), indent)
    if names_rule and change == "opened" and row.rule.description:
        yield Hanging(Text(printable(row.rule.description), "italic"), indent + 4)
    for line in row.why():
        yield Hanging(Text(line), indent + 4)

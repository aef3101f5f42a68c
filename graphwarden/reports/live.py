"""Violations for people, as they happen."""

from collections.abc import Sequence
from typing import TextIO

from rich.padding import Padding
from rich.text import Text

from graphwarden.reports.rows import by_rule, first_rows
from graphwarden.reports.table import CHANGE_STYLES, ROWS_PER_RULE
from graphwarden.reports.terminal import console_on, show
from graphwarden.reports.text import counted, printable
from monitor.rules.model import Rule
from monitor.violation import Violation
from snapshots.events.times import format_time


class LiveReport:
    def __init__(self, rules: Sequence[Rule], stream: TextIO) -> None:
        self._rules = {rule.name: rule for rule in rules}
        self._console = console_on(stream)

    def add(self, changes: Sequence[Violation]) -> None:
        rows = [
            row
            for rule, of_rule in by_rule(changes).items()
            for row in first_rows(self._rules[rule], of_rule, ROWS_PER_RULE)
        ]
        for row in sorted(rows, key=lambda row: (row.first.ts, row.rule.name)):
            change = row.first.change or "opened"
            heading = Text.assemble(
                (format_time(row.first.ts), "dim"),
                (f" {change} ", CHANGE_STYLES[change]),
                (printable(row.rule.name), "bold"),
                (f" {', '.join(row.subject())}", "cyan"),
            )
            lines = [Text(line) for line in row.why()]
            if change == "opened" and row.rule.description:
                lines.insert(0, Text(printable(row.rule.description), "italic"))
            show(self._console, heading, *(Padding.indent(line, 4) for line in lines))
        if hidden := len(changes) - sum(len(row.members) for row in rows):
            show(self._console, Text(f"… and {counted(hidden, 'more change')}.", "yellow"))

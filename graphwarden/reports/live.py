"""Violations for people, as they happen."""

from collections.abc import Sequence
from typing import TextIO

from rich.text import Text

from graphwarden.reports.paragraphs import paragraph
from graphwarden.reports.rows import by_rule, first_rows
from graphwarden.reports.table import ROWS_PER_RULE
from graphwarden.reports.terminal import console_on, show
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from snapshots.plurals import counted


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
            show(self._console, *paragraph(row, names_rule=True))
        if hidden := len(changes) - sum(len(row.members) for row in rows):
            show(self._console, Text(f"… and {counted(hidden, 'more change')}.", "yellow"))

"""Violations for people: a table per rule, short enough to read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TextIO

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from graphwarden.reports.rows import Row, by_rule, first_rows
from graphwarden.reports.terminal import console_on, show
from graphwarden.reports.text import printable
from monitor.rules.model import Rule
from monitor.rules.printing import expression_text
from monitor.violation import Violation
from snapshots.events.times import format_time

ROWS_PER_RULE = 20
CHANGE_STYLES = {"opened": "bold red", "closed": "bold green"}


@dataclass
class _Section:
    """It keeps only the rows that it will show, so a long replay needs no more memory than a short one."""

    rule: Rule
    rows: list[Row] = field(default_factory=list)
    changes: Counter[str] = field(default_factory=Counter)

    def add(self, violations: Sequence[Violation]) -> None:
        self.changes.update(violation.change or "open" for violation in violations)
        if room := ROWS_PER_RULE - len(self.rows):
            self.rows += first_rows(self.rule, violations, room)

    def parts(self) -> Iterator[RenderableType]:
        rule = self.rule
        tally = ", ".join(f"{number:,} {change}" for change, number in self.changes.items())
        yield Text.assemble((printable(rule.name), "bold"), f"  {printable(rule.severity)}, {tally}")
        if rule.description:
            yield Text(printable(rule.description))
        yield Text(printable(f"REQUIRE {expression_text(rule.require)}"), "dim")
        yield Padding(self._table(), (1, 0, 0, 2), expand=False)
        if hidden := self.changes.total() - sum(len(row.members) for row in self.rows):
            yield Text(f"  … and {hidden:,} more. --format jsonl or csv lists all.", "yellow")
        yield Text(" ")

    def _table(self) -> Table:
        has_changes = self.rows[0].first.change is not None
        table = Table(box=None, pad_edge=False, header_style="dim")
        if has_changes:
            table.add_column("TIME", overflow="fold")
            table.add_column("CHANGE", no_wrap=True)
        table.add_column("MATCH" if self.rows[0].first.group is None else "GROUP", overflow="fold")
        table.add_column("WHY", overflow="fold")
        for row in self.rows:
            cells = [Text("\n".join(row.subject()), "cyan"), Text("\n".join(row.why()))]
            if change := row.first.change:
                cells[:0] = [Text(format_time(row.first.ts)), Text(change, CHANGE_STYLES[change])]
            table.add_row(*cells)
        return table


class TableReport:
    def __init__(self, rules: Sequence[Rule], stream: TextIO) -> None:
        self._sections = {rule.name: _Section(rule) for rule in rules}
        self._console = console_on(stream)

    def add(self, violations: Sequence[Violation]) -> None:
        for rule, of_rule in by_rule(violations).items():
            self._sections[rule].add(of_rule)

    def finish(self) -> None:
        for section in self._sections.values():
            if section.rows:
                show(self._console, *section.parts())

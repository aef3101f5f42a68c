"""Violations for people: a table per rule, short enough to read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, TextIO

from rich.console import RenderableType
from rich.text import Text

from graphwarden.reports.paragraphs import CHANGE_STYLES, paragraph
from graphwarden.reports.rows import Row, by_rule, first_rows
from graphwarden.reports.terminal import console_on, show
from graphwarden.reports.text import printable, tolerance_text
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from monitor.language.printer import expression_text
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from graphwarden.reports.table_terms import TableTerms
    from monitor.explanation.explainer import Explainer

ROWS_PER_RULE = 20
_INDENT, _GAP = 2, 2


@dataclass
class _Section:
    """It keeps only the rows that it will show, so a long replay needs no more memory than a short one."""

    rule: Rule
    rows: list[Row] = field(default_factory=list)
    changes: Counter[str] = field(default_factory=Counter)

    def add(
        self, violations: Sequence[Violation], explainer: "Explainer | None", terms: "TableTerms | None"
    ) -> None:
        self.changes.update(violation.change or "open" for violation in violations)
        if room := ROWS_PER_RULE - len(self.rows):
            for row in first_rows(self.rule, violations, room):
                explanations = explainer.explain(row.samples()) if explainer else ()
                self.rows.append(replace(row, explanations=explanations, terms=terms))

    def parts(self, width: int) -> Iterator[RenderableType]:
        rule = self.rule
        tally = ", ".join(f"{number:,} {change}" for change, number in self.changes.items())
        yield Text.assemble((printable(rule.name), "bold"), f"  {printable(rule.severity)}, {tally}")
        if rule.description:
            yield Text(printable(rule.description))
        tolerance = f" TOLERATE {tolerance_text(rule.tolerance)}" if rule.tolerance else ""
        yield Text(printable(f"REQUIRE {expression_text(rule.require)}{tolerance}"), "dim")
        yield Text(" ")
        yield from self._body(width)
        if hidden := self.changes.total() - sum(len(row.members) for row in self.rows):
            yield Text(f"  … and {hidden:,} more. --format jsonl or csv lists all.", "yellow")
        yield Text(" ")

    def _body(self, width: int) -> Iterator[RenderableType]:
        """Columns if no line must wrap in them, or else a paragraph per row."""
        first = self.rows[0].first
        headings = ["TIME", "CHANGE"] if first.change else []
        headings += ["MATCH" if first.group is None else "GROUP", "WHY"]
        lines = [[Text(heading, "dim") for heading in headings]]
        lines += [line for row in self.rows for line in _lines(row)]
        widths = [max(cell.cell_len for cell in column) for column in zip(*lines, strict=True)]
        if _INDENT + sum(widths) + _GAP * (len(widths) - 1) > width:
            for row in self.rows:
                yield from paragraph(row, indent=_INDENT)
            return
        for *cells, why in lines:
            for cell, cell_width in zip(cells, widths, strict=False):
                cell.pad_right(cell_width - cell.cell_len + _GAP)
            yield Text.assemble(" " * _INDENT, *cells, why)


def _lines(row: Row) -> Iterator[list[Text]]:
    columns = [[Text(line, "cyan") for line in row.subject()], [*map(Text, row.why())]]
    if change := row.first.change:
        columns[:0] = [[Text(format_time(row.first.ts))], [Text(change, CHANGE_STYLES[change])]]
    for cells in zip_longest(*columns):
        yield [cell or Text() for cell in cells]


class TableReport:
    def __init__(
        self,
        rules: Sequence[Rule],
        stream: TextIO,
        explainer: "Explainer | None" = None,
        terms: "TableTerms | None" = None,
    ) -> None:
        self._explainer, self._terms = explainer, terms
        self._sections = {rule.name: _Section(rule) for rule in rules}
        self._console = console_on(stream)

    def add(self, violations: Sequence[Violation]) -> None:
        for rule, of_rule in by_rule(violations).items():
            self._sections[rule].add(of_rule, self._explainer, self._terms)

    def finish(self) -> None:
        for section in self._sections.values():
            if section.rows:
                show(self._console, *section.parts(self._console.width))

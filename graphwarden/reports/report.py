"""The output formats, behind one interface."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Protocol, TextIO

if TYPE_CHECKING:
    from graphwarden.reports.table_terms import TableTerms
    from monitor.engine.violation import Violation
    from monitor.explanation.explainer import Explainer
    from monitor.language.model import Rule


class Format(StrEnum):
    JSONL = "jsonl"
    TABLE = "table"
    CSV = "csv"
    SUMMARY = "summary"

    @property
    def streams(self) -> bool:
        """Whether it writes violations as they come, and not at the end."""
        return self in (Format.JSONL, Format.CSV)


class Report(Protocol):
    def add(self, violations: Sequence["Violation"]) -> None:
        """Take the next results, in their order. The results of one time come in one call."""

    def finish(self) -> None: ...


class _NoViolations:
    def add(self, violations: Sequence["Violation"]) -> None:
        pass

    def finish(self) -> None:
        pass


def open_report(
    format_: Format,
    rules: Sequence["Rule"],
    stream: TextIO,
    explainer: "Explainer | None" = None,
    terms: "TableTerms | None" = None,
) -> Report:
    """With an `explainer`, lines have suspects and a table has reasons. With `terms`, both name rows."""
    match format_:
        case Format.JSONL:
            from graphwarden.reports.json_lines import JsonLinesReport

            return JsonLinesReport(stream.buffer, explainer, terms)
        case Format.CSV:
            from graphwarden.reports.spreadsheet import CsvReport

            return CsvReport(stream.buffer, explainer, terms)
        case Format.TABLE:
            from graphwarden.reports.table import TableReport

            return TableReport(rules, stream, explainer, terms)
        case Format.SUMMARY:
            return _NoViolations()

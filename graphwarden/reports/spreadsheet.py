"""One CSV row per violation, in which no cell is a formula."""

import codecs
import csv
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from graphwarden.reports.json_lines import json_lines
from graphwarden.reports.text import printable
from monitor.engine.violation import Violation
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from graphwarden.reports.table_terms import TableTerms
    from monitor.explanation.explainer import Explainer

_COLUMNS = (
    "ts",
    "time",
    "change",
    "rule",
    "severity",
    "id",
    "match",
    "values",
    "group",
    "witness",
    "missing",
    "note",
    "paths",
)
_TABLE_COLUMNS = ("table", "key", "column", "rows", "suspects")
_EXPLAINED_AT_ONCE = 8192
# Where the comma is the decimal mark, a spreadsheet starts a new cell at each semicolon.
_FORMULA_AHEAD = r"(?=[\s\"]*[=+\-@])"
_FORMULA_IN_TEXT = re.compile(f"(^|;){_FORMULA_AHEAD}")
_FORMULA_IN_JSON = re.compile(f";{_FORMULA_AHEAD}")


def _text_cell(text: str) -> str:
    return _FORMULA_IN_TEXT.sub(r"\1'", printable(text))


def _json_cell(value: object) -> str:
    """An object or a list, so it starts with a bracket."""
    return "" if value is None else _FORMULA_IN_JSON.sub(r"\\u003b", json_lines([value])[:-1].decode())


def _row(violation: Violation) -> tuple[object, ...]:
    details = (violation.match, violation.values, violation.group, violation.witness, violation.missing)
    return (
        violation.ts,
        _text_cell(format_time(violation.ts)),
        violation.change,
        _text_cell(violation.rule),
        _text_cell(violation.severity),
        violation.id,
        *map(_json_cell, details),
        _text_cell(violation.note or ""),
        _json_cell(violation.paths),
    )


def _table_cells(violation: Violation, terms: "TableTerms") -> tuple[object, ...]:
    place = terms.first_place(violation)
    key = ", ".join(f"{column}={value}" for column, value in place.get("key", {}).items())
    return (
        *map(_text_cell, (place.get("table", ""), key, ", ".join(place.get("columns", ())))),
        _json_cell(terms.rows(violation.rule, violation.match)),
        _json_cell(terms.suspects(violation) or None),
    )


class CsvReport:
    def __init__(
        self, stream: BinaryIO, explainer: "Explainer | None" = None, terms: "TableTerms | None" = None
    ) -> None:
        self._stream, self._explainer, self._terms = stream, explainer, terms
        self._writer = csv.writer(codecs.getwriter("utf-8")(stream), lineterminator="\n")
        self._writer.writerow((*_COLUMNS, *(_TABLE_COLUMNS if terms else ())))

    def add(self, violations: Sequence[Violation]) -> None:
        if (terms := self._terms) is None:
            self._writer.writerows(map(_row, violations))
            return
        for start in range(0, len(violations), _EXPLAINED_AT_ONCE):
            some = violations[start : start + _EXPLAINED_AT_ONCE]
            some = self._explainer.with_suspects(some) if self._explainer else some
            self._writer.writerows(_row(each) + _table_cells(each, terms) for each in some)

    def finish(self) -> None:
        self._stream.flush()

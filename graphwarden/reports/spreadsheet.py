"""One CSV row per violation, in which no cell is a formula."""

import codecs
import csv
import re
from collections.abc import Sequence
from typing import BinaryIO

from graphwarden.reports.json_lines import json_lines
from graphwarden.reports.text import printable
from monitor.engine.violation import Violation
from snapshots.events.times import format_time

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


class CsvReport:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._writer = csv.writer(codecs.getwriter("utf-8")(stream), lineterminator="\n")
        self._writer.writerow(_COLUMNS)

    def add(self, violations: Sequence[Violation]) -> None:
        self._writer.writerows(map(_row, violations))

    def finish(self) -> None:
        self._stream.flush()

"""The typed columns that the CSV formats of Neo4j and Neptune have in common."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ingest.decoding.errors import EventError, quoted
from ingest.graphs.records import DumpRecord, DumpRecords
from ingest.text import cells
from ingest.text.delimited import Cells, Header, refuse_repeated, respelled
from ingest.text.errors import BadRecord
from ingest.text.infinities import Infinities

Parse = Callable[[str], Any]

_STARTS_WITH_A_YEAR = re.compile(r"[+-]?[0-9]{4}(?:[-WQT].*|[0-9]{2,4}(?:T.*)?)?")


@dataclass(frozen=True)
class CsvColumn:
    index: int
    name: str
    parse: Parse

    def value(self, row: Cells) -> Any:
        text = row[self.index]
        if text is None or (self.parse is not str and not text.strip()):
            return None
        try:
            return self.parse(text)
        except EventError as error:
            raise EventError(f"{quoted(self.name)} is {quoted(text)}; {error}") from None

    def required(self, row: Cells) -> str:
        if not (text := (row[self.index] or "").strip()):
            raise EventError(f"{quoted(self.name)} is empty")
        return text


def common_types(header: Header, name: str, infinities: Infinities) -> dict[str, Parse]:
    """Parsers for one column, by the type's name in lower case."""
    return {
        "string": str,
        **dict.fromkeys(("boolean", "bool"), cells.boolean),
        **dict.fromkeys(("byte", "short", "int", "long"), cells.integer),
        **dict.fromkeys(("float", "double"), cells.Decimals(header.delimiter, partial(infinities.add, name))),
        **dict.fromkeys(("date", "datetime"), iso_date),
    }


def iso_date(text: str) -> str:
    """A date stays text, as in an event. A spreadsheet may have turned it into 04/03/2025."""
    if not _STARTS_WITH_A_YEAR.fullmatch(text := text.strip()):
        raise EventError("expected an ISO 8601 date, such as 2026-01-05")
    return text


def named_for_rules(
    columns: Sequence[CsvColumn], header: Header, properties: Collection[str]
) -> list[CsvColumn]:
    """A column whose name differs only in case from a property that is asked for holds that property."""
    names = [column.name for column in columns]
    spelled = [replace(column, name=respelled(column.name, properties, names)) for column in columns]
    refuse_repeated([column.name for column in spelled], header)
    return spelled


def properties_of(columns: Iterable[CsvColumn], row: Cells) -> dict[str, Any]:
    return {column.name: column.value(row) for column in columns}


def read_rows(
    found: Iterable[tuple[int, Cells] | BadRecord],
    record_of: Callable[[int, Cells], DumpRecord],
    infinities: Infinities,
) -> DumpRecords:
    for row in found:
        if isinstance(row, BadRecord):
            yield row
            continue
        try:
            yield record_of(*row)
        except EventError as error:
            yield BadRecord(row[0], error.cause)
    infinities.tell()

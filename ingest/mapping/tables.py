"""The rows of a CSV, Parquet or JSON file, as the records of a dump."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import Any

from ingest.decoding.errors import EventError, described, quoted
from ingest.decoding.values import parse_json, plain_value
from ingest.graphs.columns import CsvColumn, Parse, properties_of
from ingest.graphs.records import DumpRecord, DumpRecords
from ingest.mapping.model import MappedTable
from ingest.text import cells
from ingest.text.delimited import Cells, Header, find_header, refuse_repeated, respelled, rows
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.json_objects import json_objects
from ingest.text.notes import warn
from ingest.text.utf8 import Chunks, peek
from snapshots.events.event import Op

# Each row's line, and a function that gives its values or raises `EventError`.
Rows = Iterator[tuple[int, Callable[[], dict[str, Any]]] | BadRecord]

ROW_DEPTH = 2  # A row is as deep as an event's `props`.

_LIKE_A_NUMBER = re.compile(r"[-+$€£]?\d[\d.,\s]*[%€]?")
_FLAGS = dict.fromkeys(("1", "t", "y", "yes"), True) | dict.fromkeys(("0", "f", "n", "no"), False)


def records_of(table: MappedTable, table_rows: Rows) -> DumpRecords:
    for row in table_rows:
        if isinstance(row, BadRecord):
            yield row
            continue
        line, values = row
        try:
            columns = values()
            events = table.puts(0, table.row_id(columns), columns)
        except EventError as error:
            yield BadRecord(line, error.cause)
        else:
            yield from (DumpRecord(line, event) for event in events if event.op != Op.DELETE_EDGE)


def spelled(names: Sequence[str], table: MappedTable, properties: Collection[str]) -> list[str]:
    """Columns' names in the case that the mapping has them in, or else the rules."""
    own = {column.casefold() for column in table.columns}
    return [respelled(name, table.columns if name.casefold() in own else properties, names) for name in names]


def require_columns(names: Collection[str], table: MappedTable, line: int | None) -> None:
    if missing := [column for column in table.columns if column not in names]:
        cause = (
            f"the mapping of {quoted(table.name)} needs the column {quoted(missing[0])}, which is not here"
        )
        raise UnreadableError(cause, line)


def json_rows(chunks: Chunks, table: MappedTable, properties: Collection[str]) -> Rows:
    spellings: dict[tuple[str, ...], list[str]] = {}

    def values(raw: bytes) -> dict[str, Any]:
        if not isinstance(row := plain_value(parse_json(raw), ROW_DEPTH), dict):
            raise EventError(f"a row is a JSON object, but this is {described(row)}")
        if (names := tuple(row)) not in spellings:
            spellings[names] = spelled(names, table, properties)
        return dict(zip(spellings[names], row.values(), strict=True))

    for line, raw in json_objects(chunks):
        yield line, partial(values, raw)
    if spellings:
        require_columns({name for names in spellings.values() for name in names}, table, None)


def csv_rows(
    chunks: Chunks, file: str, table: MappedTable, nulls: Collection[str], properties: Collection[str]
) -> Rows:
    head, chunks = peek(chunks)
    wanted = {column.casefold() for column in table.columns}
    header = (
        find_header(head, lambda names: wanted <= {name.casefold() for name in names})
        or find_header(head, lambda names: any(name.casefold() in wanted for name in names))
        or Header(1, ",", [])
    )
    names = spelled(header.names, table, properties)
    require_columns(names, table, header.line)
    refuse_repeated(names, header)
    held: list[tuple[int, Cells]] = []  # A column's type shows only at its end.
    for row in rows(chunks, header, file):
        if isinstance(row, BadRecord):
            yield row
        else:
            held.append((row[0], [None if cell in nulls else cell for cell in row[1]]))
    columns = []
    for index, name in enumerate(names):
        if name in table.types:
            columns.append(CsvColumn(index, name, _declared(table.types[name], header)))
        elif name and (table.properties is None or name in table.columns):
            texts = list(dict.fromkeys(text.strip() for _, row_cells in held if (text := row_cells[index])))
            columns.append(CsvColumn(index, name, _inferred(texts, header, f"{shown(file)}: {quoted(name)}")))
    for line, row_cells in held:
        yield line, partial(properties_of, columns, row_cells)


def _declared(type_: str, header: Header) -> Parse:
    parsers: dict[str, Parse] = {"string": str, "integer": cells.integer, "boolean": _flag}
    return parsers.get(type_) or _numbers(header)


def _flag(text: str) -> bool:
    flag = _FLAGS.get(text.strip().lower())
    return cells.boolean(text) if flag is None else flag


def _numbers(header: Header, mark: str | None = None) -> Parse:
    decimals = cells.Decimals(header.delimiter, mark)
    return lambda text: cells.integer(text) if text.strip().lstrip("+-").isdecimal() else decimals(text)


def _inferred(texts: list[str], header: Header, column: str) -> Parse:
    """A column holds numbers, or booleans, only if each of its values plainly is one."""
    texts = list(filter(None, texts))
    if texts and all(text.lower() in ("true", "false") for text in texts):
        return cells.boolean
    # Between commas, "1,5" is as likely a list.
    mark = "," if header.delimiter != "," and any("," in text for text in texts) else "."
    others = [text for text in texts if not _is_number(text, mark)]
    marked = [text for text in texts if mark in text]
    if not others and all(cells.may_be_thousands(text, header.delimiter) for text in marked):
        others = marked
    if not others and not all(map(cells.is_not_finite, texts)):
        return _numbers(header, mark)
    if others and 2 * sum(map(bool, map(_LIKE_A_NUMBER.fullmatch, texts))) >= len(texts):
        warn(f"{column} is read as text, since {quoted(others[0])} is not plainly a number. Give it a type.")
    return str


def _is_number(text: str, mark: str) -> bool:
    if mark == "," and "." in text:
        return False
    return cells.is_not_finite(text) or not isinstance(cells.number_or_text(text.replace(mark, ".")), str)

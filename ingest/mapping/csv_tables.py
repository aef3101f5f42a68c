"""A table as delimited text: its header, its dialect and its cells."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from ingest.decoding.errors import quoted
from ingest.mapping.model import MappedTable
from ingest.mapping.tables import TextRows, require_columns, spelled
from ingest.text.delimited import DELIMITERS, Header, find_header, given_header, refuse_repeated, rows
from ingest.text.errors import BadRecord, shown
from ingest.text.escapes import has_null_cell, may_be_copy_text
from ingest.text.notes import warn
from ingest.text.utf8 import Chunks, peek

_CREATE_TABLE = re.compile(r"^CREATE TABLE [^\n]*\(\r?\n(.*?)^\)", re.MULTILINE | re.DOTALL)
_COLUMN_DEFINITION = re.compile(r"^\s+`((?:[^`]|``)+)` ", re.MULTILINE)


def columns_in_ddl(text: str) -> tuple[str, ...] | None:
    """`mysqldump --tab` writes a table's definition beside its rows, which have no header."""
    definition = _CREATE_TABLE.search(text)
    names = _COLUMN_DEFINITION.findall(definition[1]) if definition else []
    return tuple(name.replace("``", "`") for name in names) or None


def csv_rows(
    chunks: Chunks,
    file: str,
    table: MappedTable,
    properties: Collection[str],
    given: Collection[str],
    defined: Sequence[str] | None = None,
) -> TextRows:
    """`given` names the columns that the file need not have, and `defined` those of a file beside it."""
    head, chunks = peek(chunks)
    if not head.strip():
        return TextRows(file, (), {})
    header = _header(head, table, given, defined)
    names = spelled(header.names, table, properties)
    hint = ". If the file has no header, list its columns in the table's `header`"
    require_columns([*names, *given], table, header.line or None, "" if header.names else hint)
    refuse_repeated(names, header)
    escape = table.layout.escape
    if escape is None and header.delimiter == "\t":
        chunks = iter([data := b"".join(chunks)])
        escape = _is_copy_text(data, header, file, table)
    found = TextRows.of(file, table, names, rows(chunks, replace(header, is_escaped=bool(escape)), file))
    return replace(found, delimiter=header.delimiter, bad=[_with_advice(each, table) for each in found.bad])


def _header(head: bytes, table: MappedTable, given: Collection[str], defined: Sequence[str] | None) -> Header:
    delimiters = table.layout.delimiter or DELIMITERS
    if table.layout.header:
        return given_header(head, table.layout.header, delimiters)
    wanted = {column.casefold() for column in table.columns if column not in given}
    whole = find_header(head, lambda names: wanted <= {name.casefold() for name in names}, delimiters)
    if whole is None and defined:
        return given_header(head, defined, delimiters)
    return (
        whole
        or find_header(head, lambda names: any(name.casefold() in wanted for name in names), delimiters)
        or Header(1, ",", [])
    )


def _is_copy_text(data: bytes, header: Header, file: str, table: MappedTable) -> bool:
    if not may_be_copy_text(data):
        return False
    if has_null_cell(data) or (not header.line and b"\\" in data):
        return True
    if b"\\" in data:
        warn(
            f"{shown(file)} has backslashes that may be escapes, and are read as text. In the mapping, give "
            f"the table {quoted(table.name)} `escape: true` or `escape: false`."
        )
    return False


def _with_advice(bad: BadRecord, table: MappedTable) -> BadRecord:
    if table.layout.escape is None and re.search(rb'\\["|,;]', bad.raw):
        advice = (
            f"If a backslash escapes here, give the table {quoted(table.name)} `escape: true` in the mapping"
        )
        return bad._replace(cause=f"{bad.cause}. {advice}")
    return bad

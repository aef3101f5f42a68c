"""A table as JSON, with an object for each row."""

from collections.abc import Collection

from ingest.decoding.errors import EventError, described
from ingest.decoding.values import parse_json, plain_value
from ingest.mapping.model import MappedTable
from ingest.mapping.tables import ROW_DEPTH, Rows, require_columns, spelled
from ingest.text.errors import BadRecord
from ingest.text.infinities import Infinities
from ingest.text.json_objects import json_objects
from ingest.text.utf8 import Chunks


def json_rows(
    chunks: Chunks, file: str, table: MappedTable, properties: Collection[str], given: Collection[str]
) -> Rows:
    """`given` names the columns that the file need not have."""
    spellings: dict[tuple[str, ...], list[str]] = {}
    for line, raw in json_objects(Infinities(file).watch_json(chunks)):
        try:
            if not isinstance(row := plain_value(parse_json(raw), ROW_DEPTH), dict):
                raise EventError(f"a row is a JSON object, but this is {described(row)}")
            if (names := tuple(row)) not in spellings:
                spellings[names] = spelled(names, table, properties)
            if _is_whole_table(row, table):
                raise EventError(
                    'this is a whole table; save an object for each row, as orient="records" does in pandas'
                )
        except EventError as error:
            yield BadRecord(line, error.cause)
        else:
            yield line, dict(zip(spellings[names], row.values(), strict=True))
    if spellings:
        require_columns({*given, *(name for names in spellings.values() for name in names)}, table, None)


def _is_whole_table(row: dict[str, object], table: MappedTable) -> bool:
    """It has an object for each column, or the rows in one member."""
    key = row.get(table.identity[0])
    return type(key) is dict or (key is None and type(row.get("data")) is list)

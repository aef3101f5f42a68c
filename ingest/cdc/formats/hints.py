"""Warns of rows that can be applied, but probably do not mean what the rules will take them for."""

import re
from collections import Counter
from typing import Any

from ingest.cdc.changes import Props
from ingest.decoding.errors import described, quoted
from ingest.mapping.model import MappedTable, TableMapping, name_parts
from ingest.text.notes import warn

_SAMPLE_ROWS = 100  # Of each table.
_PADDED_BASE64 = re.compile(r"([A-Za-z0-9+/]{4}){0,3}([A-Za-z0-9+/][AQgw]==|[A-Za-z0-9+/]{3}=)")
# The years 2001 to 2096.
_COUNTS_SINCE_1970 = {
    unit: range(10**n, 4 * 10**n) for unit, n in (("milliseconds", 12), ("microseconds", 15))
}
_PARTITION = re.compile(r"(.+?)_+(default|(p|y|part_?)?[0-9].*)")


class Hints:
    """Each is given once."""

    def __init__(self, mapping: TableMapping) -> None:
        self._mapping, self._given, self._rows = mapping, set[tuple[str, str]](), Counter[str]()
        self._node_tables = {table.label: table.name for table in mapping.tables if table.ends is None}

    def note_row(self, table: MappedTable, row: Props, *, is_bare: bool, is_binlog: bool) -> None:
        """`is_bare` says that Debezium has sent it without a schema."""
        if self._rows[table.name] >= _SAMPLE_ROWS:
            return
        self._rows[table.name] += 1
        read = row.keys() if table.properties is None else row.keys() & table.properties.values()
        for column in sorted(read - {*table.types, *table.identity}) if is_bare else ():
            if meaning := _lost_type(row[column]):
                subject = f"{quoted(column)} of {quoted(table.name)} is {described(row[column])}"
                self._give(table.name, column, f"{subject}, which looks like {meaning}")
        references = [*(table.ends or ()), *(key.other for key in table.foreign_keys)] if is_binlog else []
        for reference in references:
            for column in () if reference.collations else reference.columns:
                if type(row.get(column)) is str:
                    target = self._node_tables[reference.label]
                    text = (
                        f"{quoted(column)} of {quoted(table.name)} refers to a key of text, in which MySQL "
                        f"may ignore case. Give {quoted(target)} its `collations` in the mapping, or `ab` "
                        "misses `AB`."
                    )
                    self._give(target, "", text)

    def note_merged(self, table: MappedTable, first: str, second: str) -> None:
        text = (
            f"the mapping's {quoted(table.name)} takes the rows of both {quoted(first)} and "
            f"{quoted(second)}. Name each table with its schema, or list them under `partitions` if they are "
            "parts of one."
        )
        self._give(table.name, ".", text)

    def note_unmapped(self, name: str) -> None:
        if advice := self.partition_advice(name):
            self._give(name, "", f"the rows of {quoted(name)} are not read{advice}")

    def partition_advice(self, name: str) -> str:
        *schema, own = name_parts(name)
        found = _PARTITION.fullmatch(own)
        if not (table := found and self._mapping.table(".".join([*schema, found[1]]))):
            return ""
        return (
            f". If it is a partition of {quoted(table.name)}, list it under that table's `partitions` in the "
            "mapping, or set publish.via.partition.root=true."
        )

    def _give(self, table: str, column: str, text: str) -> None:
        if (table, column) not in self._given:
            self._given.add((table, column))
            warn(text)


def _lost_type(value: Any) -> str | None:
    if type(value) is int:
        unit = next((unit for unit, counts in _COUNTS_SINCE_1970.items() if value in counts), None)
        return unit and (
            "a timestamp without its schema. Set schemas.enable=true, or give it a type in the mapping: "
            f"{{type: date, date_format: {unit}}}, or else integer."
        )
    is_scaled = type(value) is dict and value.keys() == {"scale", "value"}
    if is_scaled or (type(value) is str and _PADDED_BASE64.fullmatch(value)):
        return (
            "a decimal without its schema. Set schemas.enable=true or decimal.handling.mode=double, or else "
            "give it the type string in the mapping."
        )
    return None

"""What `apoc.export.csv.all` writes: nodes and relationships in one file, each in columns of their own."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

from ingest.decoding.errors import EventError, quoted
from ingest.decoding.values import parse_json, plain_value
from ingest.graphs.columns import CsvColumn, Parse, common_types, named_for_rules, read_rows
from ingest.graphs.records import DumpRecord, DumpRecords, edge, node
from ingest.text.delimited import Cells, Header, rows
from ingest.text.errors import shown
from ingest.text.infinities import Infinities
from ingest.text.notes import warn
from ingest.text.utf8 import Chunks

_NODE_ROLES, _EDGE_ROLES = ("_id", "_labels"), ("_start", "_end", "_type")
# Java writes a number in just one way, so 2.10 and 007 were text.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_DOUBLE = re.compile(r"-?(?:0|[1-9][0-9]{0,6})\.(?:0|[0-9]*[1-9])(?:E-?[0-9]{1,3})?|-?Infinity")
_PROPERTY_DEPTH = 3


def is_header(names: Sequence[str]) -> bool:
    bare = {name.partition(":")[0] for name in names}
    return bare.issuperset(_NODE_ROLES) or bare.issuperset(_EDGE_ROLES)


def read_apoc_csv(chunks: Chunks, header: Header, file: str, properties: Collection[str]) -> DumpRecords:
    layout = _Layout(header, properties, infinities := Infinities(file))
    yield from read_rows(rows(chunks, header, file), layout.record, infinities)
    for (name, _), examples in layout.examples.items():
        if len(examples) > 1:
            warn(
                f"{shown(file)}: {quoted(name)} is read as a number in {quoted(examples[True])}, and as text "
                f"in {quoted(examples[False])}. Export with `useTypes: true` to settle it."
            )


class _Layout:
    def __init__(self, header: Header, properties: Collection[str], infinities: Infinities) -> None:
        self._infinities = infinities
        self._roles: dict[str, CsvColumn] = {}
        # By untyped property and labels: a value that is a number, and one that is not.
        self.examples: dict[tuple[str, str], dict[bool, str]] = {}
        self._untyped: set[int] = set()
        has_types = any(name in ("_id:id", "_start:id") for name in header.names)
        columns: dict[bool, list[CsvColumn]] = {False: [], True: []}
        for index, cell in enumerate(header.names):
            name, _, type_ = cell.rpartition(":") if has_types and ":" in cell else (cell, "", "string")
            if name in (*_NODE_ROLES, *_EDGE_ROLES) and name not in self._roles:
                self._roles[name] = CsvColumn(index, name, str)
            elif name:
                parse: Parse | None = common_types(header, name, infinities).get(type_) if has_types else None
                self._untyped |= set() if parse else {index}
                columns["_type" in self._roles].append(CsvColumn(index, name, parse or _guessed))
        self._properties = {kind: named_for_rules(each, header, properties) for kind, each in columns.items()}

    def record(self, line: int, row: Cells) -> DumpRecord:
        roles = self._roles
        if roles.keys() >= {*_EDGE_ROLES} and row[roles["_start"].index]:
            source, target, label = (roles[name].required(row) for name in _EDGE_ROLES)
            return DumpRecord(line, edge("", source, label, target, self._props(row, label, of_edge=True)))
        if "_id" not in roles or "_labels" not in roles:
            raise EventError('"_start" is empty')
        labels = row[roles["_labels"].index] or ""
        props = self._props(row, labels, of_edge=False)
        return DumpRecord(line, node(roles["_id"].required(row), labels.split(":"), props))

    def _props(self, row: Cells, labels: str, *, of_edge: bool) -> dict[str, Any]:
        """APOC writes `""` for a property that is absent, and nothing in the other kind's columns."""
        props = {}
        for column in (*self._properties[not of_edge], *self._properties[of_edge]):
            if text := row[column.index]:
                value = column.value(row)
                if isinstance(value, float) and math.isinf(value):
                    self._infinities.add(column.name)
                    continue
                props[column.name] = value
                if column.index in self._untyped and type(value) in (int, float, str):
                    self.examples.setdefault((column.name, labels), {}).setdefault(
                        type(value) is not str, text
                    )
        return props


def _guessed(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DOUBLE.fullmatch(text):
        return float(text)
    if text in ("true", "false") or text[0] + text[-1] in ("[]", "{}"):
        try:
            return plain_value(parse_json(text.encode()), _PROPERTY_DEPTH)
        except EventError:
            pass
    return text

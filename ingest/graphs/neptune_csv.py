"""The Gremlin CSV files of Amazon Neptune's bulk loader."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ingest.decoding.errors import EventError, described, quoted
from ingest.graphs.columns import CsvColumn, Parse, common_types, named_for_rules, properties_of, read_rows
from ingest.graphs.records import DumpRecord, DumpRecords, edge, node
from ingest.text.delimited import Cells, Header, refuse_repeated, rows
from ingest.text.errors import UnreadableError
from ingest.text.infinities import Infinities
from ingest.text.utf8 import Chunks
from snapshots.events.event import Event

_COLUMN = re.compile(
    r"(?P<name>.+?)(?:(?<!\\):\s*(?P<type>\w+)(?:\((?P<cardinality>single|set)\))?(?P<array>\[\])?)?",
    re.IGNORECASE | re.DOTALL,
)
_SEMICOLON = re.compile(r"(?<!\\);")
_ROLES = ("~id", "~label", "~from", "~to")
_NO_LABEL = "vertex"


def is_header(names: Sequence[str]) -> bool:
    return any(name.lower() in _ROLES for name in names)


def read_neptune_csv(chunks: Chunks, header: Header, file: str, properties: Collection[str]) -> DumpRecords:
    infinities = Infinities(file)
    try:
        layout = _Layout(header, properties, infinities)
    except EventError as error:
        raise UnreadableError(f"in the header, {error}", header.line) from None
    return read_rows(rows(chunks, header, file, trim=True), layout.record, infinities)


class _Layout:
    def __init__(self, header: Header, properties: Collection[str], infinities: Infinities) -> None:
        refuse_repeated([name.lower() for name in header.names if name.startswith("~")], header)
        self._roles: dict[str, CsvColumn] = {}
        single: set[int] = set()
        columns = []
        for index, name in enumerate(header.names):
            if name.lower() in _ROLES:
                self._roles[name.lower()] = CsvColumn(index, name, str)
            elif parts := _COLUMN.fullmatch(name):
                columns.append(
                    CsvColumn(index, parts["name"].replace("\\:", ":"), _parser(header, parts, infinities))
                )
                if (parts["cardinality"] or "").lower() == "single":
                    single.add(index)
        self._has_edges = "~from" in self._roles or "~to" in self._roles
        for role in ("~from", "~to") if self._has_edges else ("~id",):
            if role not in self._roles:
                raise EventError(f"the column {role} is missing")
        self._properties = named_for_rules(columns, header, properties)
        self._single = {each.name for each in self._properties if self._has_edges or each.index in single}

    def record(self, line: int, row: Cells) -> DumpRecord:
        props = properties_of(self._properties, row)
        id_ = self._roles["~id"].required(row) if "~id" in self._roles else ""
        label = self._roles["~label"].value(row) if "~label" in self._roles else None
        if self._has_edges:
            source, target = self._roles["~from"].required(row), self._roles["~to"].required(row)
            return DumpRecord(line, edge(id_, source, label or "edge", target, props), self._merge)
        return DumpRecord(line, node(id_, _items(label or _NO_LABEL), props), self._merge)

    def _merge(self, first: Event, second: Event) -> Event:
        """Rows with one id are one element, and a vertex's property is a set unless it is `(single)`."""
        props = first.props | second.props
        for key in first.props.keys() & second.props.keys():
            old, new = first.props[key], second.props[key]
            if old != new and key in self._single:
                raise EventError(f"{quoted(key)} is {described(new)}, but {described(old)} in an earlier row")
            if old != new:
                props[key] = _set(each for value in (old, new) for each in _members(value))
        if not self._has_edges:
            labels = [*(first.labels or ()), *(second.labels or ())]
            return node(first.id, [each for each in labels if each != _NO_LABEL] or labels, props)
        if (first.source, first.label, first.target) != (second.source, second.label, second.target):
            raise EventError(f"the edge {quoted(first.id)} has other ends or another label in an earlier row")
        return edge(first.id, first.source or "", first.label or "", first.target or "", props)


def _parser(header: Header, parts: re.Match[str], infinities: Infinities) -> Parse:
    types = common_types(header, parts["name"], infinities)
    parse = types.get((parts["type"] or "string").lower())
    if parse is None:
        raise EventError(f"{quoted(parts[0])} has an unknown type; the types are {', '.join(types)}")
    return (lambda text: _set(map(parse, _items(text)))) if parts["array"] else parse


def _items(text: str) -> list[str]:
    return [item.replace("\\;", ";").strip() for item in _SEMICOLON.split(text)]


def _members(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _set(values: Iterable[Any]) -> list[Any]:
    """Sorted, so that equal sets are equal lists."""
    return sorted(set(values) - {None}, key=lambda value: (isinstance(value, str), value))

"""The CSV files of `neo4j-admin database import`, and those of Neptune's loader for openCypher."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from ingest.decoding.errors import EventError, quoted
from ingest.graphs.columns import (
    CsvColumn,
    Parse,
    common_types,
    iso_date,
    named_for_rules,
    properties_of,
    read_rows,
)
from ingest.graphs.records import DumpRecord, DumpRecords, edge, node
from ingest.text import cells
from ingest.text.delimited import Cells, Header, rows
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.infinities import Infinities
from ingest.text.notes import inform, warn
from ingest.text.utf8 import Chunks

_COLUMN = re.compile(
    r"""(?P<name>.*?)
    (?: :\s*(?P<type>[+-]?\w+) (?P<array>\[\])? (?:\((?P<space>[^()]*)\))? (?P<options>\{.*\})? )?""",
    re.VERBOSE | re.DOTALL,
)
_ENTRY = re.compile(r"""\s*["']?([\w-]+)["']?\s*:\s*["']?([^"']*?)["']?\s*""")
_ZONE = re.compile(r"(.*?)(?:\[(.+)\])?", re.DOTALL)
_FRACTIONS = re.compile(r":\s*(float|double|vector)", re.IGNORECASE)
_ROLES = ("id", "start_id", "end_id", "label", "type")
_OF_INCREMENTS = ("action", "+label", "-label", "-property")


def is_header(names: Sequence[str]) -> bool:
    return any((_parts(name)["type"] or "").lower() in ("id", "start_id", "end_id") for name in names)


def read_neo4j_csv(
    chunks: Chunks, header: Header, file: str, properties: Collection[str], array_delimiter: str | None
) -> DumpRecords:
    found: Iterable[tuple[int, Cells] | BadRecord] = rows(chunks, header, file)
    if array_delimiter is None:
        array_delimiter = _array_delimiter(header, found := list(found), file)
    infinities = Infinities(file)
    try:
        layout = _Layout(header, properties, array_delimiter, infinities)
    except EventError as error:
        raise UnreadableError(f"in the header, {error}", header.line or None) from None
    return read_rows(found, layout.record, infinities)


def _array_delimiter(header: Header, found: Sequence[tuple[int, Cells] | BadRecord], file: str) -> str:
    """It is a flag of the import, and not in the files. A label or a number holds no mark, but text may."""
    texts: dict[str, set[str]] = {}
    unmarked: list[str] = []
    for index, parts in enumerate(map(_parts, header.names)):
        type_ = (parts["type"] or "").lower()
        if parts["array"] or type_ in ("label", "vector"):
            texts[parts[0]] = {row[1][index] or "" for row in found if not isinstance(row, BadRecord)}
            unmarked += [parts[0]] if type_ not in ("string", "char", "point") else []
    if any(";" in text for column in texts.values() for text in column):
        return ";"
    for mark in "|\t,":
        examples = {
            name: min(each) for name in texts if (each := [text for text in texts[name] if mark in text])
        }
        # A comma may mark decimals.
        proofs = [
            name for name in unmarked if name in examples and (mark != "," or not _FRACTIONS.search(name))
        ]
        if not examples or (mark == "," and not proofs and header.delimiter != ";"):
            continue
        name = (proofs or [*examples])[0]
        start = f"{shown(file)}: {quoted(name)} has {quoted(examples[name])}"
        if proofs or (mark != "," and header.delimiter == ";"):
            inform(f"{start}, so the array delimiter is taken to be {quoted(mark)}.")
            return mark
        if not _FRACTIONS.search(name):
            shown_mark = "TAB" if mark == "\t" else mark
            warn(f"{start}, which is read as one item. Give --array-delimiter '{shown_mark}' or ';'.")
    return ";"


def _parts(name: str) -> re.Match[str]:
    parts = _COLUMN.fullmatch(name)
    assert parts  # Its name may be anything.
    return parts


class _Layout:
    def __init__(
        self, header: Header, properties: Collection[str], array_delimiter: str, infinities: Infinities
    ) -> None:
        self._array_delimiter, self._infinities = array_delimiter, infinities
        self._roles: dict[str, list[CsvColumn]] = {role: [] for role in _ROLES}
        self._spaces: dict[str, str] = {}
        self._labels: list[str] = []
        columns = [self._column(header, index) for index, name in enumerate(header.names) if name]
        self._properties = named_for_rules([*filter(None, columns)], header, properties)
        self._has_edges = bool(self._roles["start_id"] or self._roles["end_id"])
        for role in ("start_id", "end_id", "type") if self._has_edges else ():
            if not self._roles[role]:
                raise EventError(f"the column :{role.upper()} is missing, which relationships need")

    def _column(self, header: Header, index: int) -> CsvColumn | None:
        """Note a column's role. Returns it if it holds a property."""
        parts = _parts(header.names[index])
        name, type_ = parts["name"].strip(), (parts["type"] or "string").lower()
        options = _map(parts["options"] or "{}")
        if type_ in _OF_INCREMENTS:
            raise EventError(f"{quoted(parts[0])} belongs to an incremental import; expected a whole graph")
        if type_ in _ROLES:
            self._roles[type_].append(CsvColumn(index, parts[0], str))
            if parts["space"]:
                self._spaces[type_] = f"{parts['space']}:"
        if type_ == "id":
            self._labels.append(options.get("label", ""))
            type_ = options.get("id-type", "string").lower().replace("integer", "long")
        if type_ in (*_ROLES, "ignore") or (not name and parts["type"].lower() == "id"):
            return None
        types = _types(common_types(header, name, self._infinities), options, self._array_delimiter)
        if type_ not in types or not name:
            raise EventError(f"{quoted(parts[0])} is no name with a type; the types are {', '.join(types)}")
        column = CsvColumn(index, name, types[type_])
        return (
            replace(column, parse=partial(_array, self._array_delimiter, column.parse))
            if parts["array"]
            else column
        )

    def record(self, line: int, row: Cells) -> DumpRecord:
        props = properties_of(self._properties, row)
        if self._has_edges:
            label = self._roles["type"][0].required(row)
            id_ = self._id("id", row) if self._roles["id"] else ""  # Neptune gives relationships one.
            return DumpRecord(
                line, edge(id_, self._id("start_id", row), label, self._id("end_id", row), props)
            )
        labels = [
            each
            for column in self._roles["label"]
            for each in (row[column.index] or "").split(self._array_delimiter)
        ]
        return DumpRecord(line, node(self._id("id", row), map(str.strip, self._labels + labels), props))

    def _id(self, role: str, row: Cells) -> str:
        """Neo4j joins the parts of a composite id with nothing between them."""
        return self._spaces.get(role, "") + "".join([column.required(row) for column in self._roles[role]])


def _types(types: dict[str, Parse], options: dict[str, str], array_delimiter: str) -> dict[str, Parse]:
    return types | {
        **dict.fromkeys(("char", "time", "localtime", "duration"), str),
        "localdatetime": iso_date,
        "datetime": partial(_zoned, options.get("timezone")),
        "point": partial(_point, options.get("crs")),
        "vector": partial(_array, array_delimiter, types["double"]),
    }


def _array(delimiter: str, parse: Parse, text: str) -> list[Any]:
    return [parse(item) for item in text.split(delimiter)]


def _map(text: str) -> dict[str, str]:
    """A flat map as Cypher writes it."""
    entries = [_ENTRY.fullmatch(entry) for entry in text[1:-1].split(",") if entry.strip()]
    if not (text.startswith("{") and text.endswith("}") and all(entries)):
        raise EventError(f"{quoted(text)} is no map, such as {{x: 1, y: 2}}")
    return {entry[1].lower(): entry[2] for entry in entries if entry}


def _point(crs: str | None, text: str) -> dict[str, Any]:
    entries = ({"crs": crs} if crs else {}) | _map(text.strip())
    return {key: value.lower() if key == "crs" else cells.Decimals()(value) for key, value in entries.items()}


def _zoned(default_zone: str | None, text: str) -> str:
    """Give a time in a named zone its offset, without which a rule would take it for UTC."""
    parts = _ZONE.fullmatch(text := iso_date(text))
    if parts is None or (zone := parts[2] or default_zone) is None:
        return text
    try:
        moment = datetime.fromisoformat(parts[1])
        if moment.tzinfo is not None:
            return text
        if zone.startswith(("+", "-")):
            return moment.isoformat() + zone
        return f"{moment.replace(tzinfo=ZoneInfo(zone)).isoformat()}[{zone}]"
    except (ValueError, KeyError, OSError):
        raise EventError(f"expected an ISO 8601 date-time, and a known zone for {quoted(zone)}") from None

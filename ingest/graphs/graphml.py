"""GraphML, with labels where TinkerPop, APOC, networkx, Gephi or yEd put them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.parsers import expat

from msgspec.structs import replace

from ingest.decoding.errors import EventError, quoted, wrong
from ingest.decoding.values import parse_json, plain_value
from ingest.graphs.identities import edge_id, parallel_edge_id
from ingest.graphs.records import NO_LABEL, Dropped, DumpRecord, DumpRecords, edge, node
from ingest.text import cells
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.infinities import Infinities
from ingest.text.notes import warn
from ingest.text.utf8 import Chunks, peek

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
JSON_KEY = "JSON"  # As a key's `desc`: its values are JSON, since GraphML has no type for them.

_LABEL_KEYS = {
    "node": ("labelV", "labels", "label"),
    "edge": ("labelE", "label", "Edge Label"),
}  # The last is Gephi's.
_CAPTIONS = ("NodeLabel", "EdgeLabel", "Label.Text")  # The text that yEd draws on a shape or an arrow.
_PROPERTY_DEPTH = 3
_LATE_DECLARATION = re.compile(
    rb"\A(?:\xef\xbb\xbf)?(\s++)(<\?xml[^>]*+>)"
)  # XML allows no blank line there.


def _json(text: str) -> Any:
    return plain_value(parse_json(text.encode()), _PROPERTY_DEPTH)


def _boolean(text: str) -> bool:
    return text.strip() == "1" if text.strip() in ("0", "1") else cells.boolean(text)


@dataclass
class _Key:
    name: str | None  # None for a drawing's details.
    kind: str
    parse: Callable[[str], Any]
    default: str | None = None


@dataclass
class _Element:
    kind: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)
    captions: list[str] | None = None
    has_markup: bool = False  # Whether it is data with XML inside.


def read_graphml(chunks: Chunks, file: str) -> DumpRecords:
    """Nested graphs are flattened, and an undirected edge runs from its `source`."""
    reader = _Reader(file)
    try:
        for number, chunk in enumerate(peek(chunks)[1]):
            text = chunk if number else _LATE_DECLARATION.sub(rb"\2\1", chunk)
            yield from reader.feed(text, is_last=False)
        yield from reader.feed(b"", is_last=True)
        yield from reader.finish()
    except expat.ExpatError as error:
        raise UnreadableError(f"not valid XML: {expat.ErrorString(error.code)}", error.lineno) from None


class _Reader:
    def __init__(self, file: str) -> None:
        self._file = file
        self._parser = expat.ParserCreate("utf-8", " ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity
        self._keys: dict[tuple[str, str], _Key] = {}  # APOC gives a node's key and an edge's the same id.
        self._label_keys: dict[str, str | None] = {}
        self._open: list[_Element] = []
        self._text: list[str] = []
        self._undeclared: set[str] = set()
        self._infinities = Infinities(file)
        self._graph_count = 0
        self._named_edges: list[DumpRecord] = []
        self._is_like_networkx = True  # Which writes an edge's id after its ends.
        self._records: list[DumpRecord | BadRecord | Dropped] = []

    def feed(self, chunk: bytes, *, is_last: bool) -> list[DumpRecord | BadRecord | Dropped]:
        self._parser.Parse(chunk, is_last)
        records, self._records = self._records, []
        return records

    def finish(self) -> DumpRecords:
        """In a multigraph of networkx an edge's id is its key, which tells it only from parallel edges."""
        self._infinities.tell()
        edges = [record.event for record in self._named_edges]
        pairs = {(each.source, each.target) for each in edges}
        are_numbers, repeat = (
            all(each.id.isdecimal() for each in edges),
            len({each.id for each in edges}) < len(edges),
        )
        is_one_pair = len(pairs) == 1 and self._is_like_networkx and any(each.id == "0" for each in edges)
        if not ((are_numbers and is_one_pair) or (repeat and (are_numbers or self._is_like_networkx))):
            yield from self._named_edges
            return
        for line, event, *_ in self._named_edges:
            name, key = edge_id(event.source, event.label, event.target), event.id
            is_number = key.isascii() and key.isdecimal() and len(key) < 19
            yield DumpRecord(
                line,
                replace(event, id=parallel_edge_id(name, int(key) + 1) if is_number else f"{name}#{key}"),
            )

    def _refuse_entity(self, *_declaration: object) -> None:
        raise UnreadableError(
            "XML entities are not expanded; write their text", self._parser.CurrentLineNumber
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        line = self._parser.CurrentLineNumber
        if not self._open and tag != "graphml":
            raise UnreadableError(f"this is XML, but not GraphML: its root is {quoted(tag)}")
        kind = tag if not namespace or namespace.startswith(NAMESPACE) else ""
        if kind == "hyperedge":
            self._records.append(
                BadRecord(line, "a hyperedge has no counterpart here; make it a node with edges")
            )
        elif kind == "locator":
            self._records.append(Dropped(line, "a locator points to another file, which is not read"))
        elif kind == "graph":
            self._graph_count += 1
            if self._graph_count > 1:
                self._records.append(Dropped(line, "this graph is merged into the first", is_warning=False))
        elif not kind:
            self._start_markup(tag, attributes)
            kind = "caption" if tag in _CAPTIONS else ""
        self._open.append(_Element(kind, line, attributes))
        self._text.clear()

    def _start_markup(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else None
        if parent and parent.kind == "caption":  # Its text comes before its layout.
            self._add_caption("".join(self._text))
            parent.kind = ""
        elif parent and parent.kind == "data":
            parent.has_markup = True
        if tag == "Label":
            self._add_caption(attributes.get("Text", ""))

    def _add_caption(self, text: str) -> None:
        owner = next((each for each in reversed(self._open) if each.kind in _LABEL_KEYS), None)
        if owner and text.strip():
            owner.captions = [*(owner.captions or ()), text.strip()]

    def _characters(self, text: str) -> None:
        if self._open[-1].kind in ("data", "default", "desc", "caption"):
            self._text.append(text)

    def _end(self, _name: str) -> None:
        element = self._open.pop()
        if element.kind == "data":
            self._end_data(element, self._open[-1])
        elif element.kind == "caption":
            self._add_caption("".join(self._text))
        elif element.kind in ("default", "desc") and self._open[-1].kind == "key":
            self._open[-1].data[element.kind] = "".join(self._text)
        elif element.kind == "key":
            self._declare(element)
        elif element.kind in _LABEL_KEYS:
            try:
                record = self._record(element)
                (self._named_edges if element.kind == "edge" and record.event.id else self._records).append(
                    record
                )
            except EventError as error:
                self._records.append(BadRecord(element.line, error.cause))

    def _end_data(self, data: _Element, owner: _Element) -> None:
        id_, text = data.attributes.get("key", ""), "".join(self._text)
        if owner.kind not in _LABEL_KEYS:
            if text.strip():
                cause = f"data of a <{owner.kind}> has no place in the graph, and is left out"
                self._records.append(Dropped(data.line, cause, is_warning=False))
        elif not data.has_markup:
            owner.data[id_] = text
        elif (key := self._keys.get((owner.kind, id_))) is None or key.name is not None:
            name = key.name if key and key.name else id_
            self._records.append(Dropped(data.line, f"{quoted(name)} holds XML, and is left out"))

    def _declare(self, key: _Element) -> None:
        id_, type_ = key.attributes.get("id", ""), key.attributes.get("attr.type", "string").lower()
        is_drawing = any(each == "yfiles.type" or each.endswith(" attr.uri") for each in key.attributes)
        name = None if is_drawing else key.attributes.get("attr.name", id_)
        types: dict[str, Callable[[str], Any]] = {
            "string": str,
            "boolean": _boolean,
            **dict.fromkeys(("int", "integer", "long"), cells.integer),
            **dict.fromkeys(
                ("float", "double"), cells.Decimals(",", partial(self._infinities.add, name or id_))
            ),
        }
        is_json = "attr.list" in key.attributes or key.data.get("desc") == JSON_KEY
        if not is_json and type_ not in types:
            expected = "boolean, int, long, float, double or string"
            raise UnreadableError(wrong("attr.type", type_, expected).cause, key.line)
        for kind in _LABEL_KEYS:
            if key.attributes.get("for", "all") in (kind, "all"):
                parse = _json if is_json else types[type_]
                self._keys[kind, id_] = _Key(name, kind, parse, key.data.get("default"))
        self._label_keys.clear()

    def _label_key(self, kind: str) -> str | None:
        if kind not in self._label_keys:
            keys = [(id_, key.name) for (_, id_), key in self._keys.items() if key.kind == kind]
            keys.sort(key=lambda each: each[0] != each[1])  # One that has the name as its id too is meant.
            found = (id_ for wanted in _LABEL_KEYS[kind] for id_, name in keys if name == wanted)
            self._label_keys[kind] = next(found, None)
        return self._label_keys[kind]

    def _record(self, element: _Element) -> DumpRecord:
        kind, attributes = element.kind, element.attributes
        for needed in ("id",) if kind == "node" else ("source", "target"):
            if needed not in attributes:
                raise EventError(f'the {kind} has no "{needed}"')
        defaults = {
            id_: key.default
            for (_, id_), key in self._keys.items()
            if key.kind == kind and key.default is not None
        }
        data = defaults | element.data
        # APOC has labels in an attribute, and repeats them as data under the same name.
        own = "labels" if kind == "node" else "label"
        label_key = own if own in attributes else self._label_key(kind)
        label = attributes.get(own, data.pop(label_key, "") if label_key else "").strip()
        props = dict(self._property(element, id_, text) for id_, text in data.items())
        props.pop("", None)
        if element.captions:
            caption, *others = element.captions
            if label:
                props.setdefault("label", caption)
            label = label or caption
            if others and "yfiles.foldertype" not in attributes:  # A group has a second look, when closed.
                cause = "yEd draws several texts here, and all but the first are left out"
                self._records.append(Dropped(element.line, cause))
        if kind == "node":
            labels = label.split(":" if label.startswith(":") else "::")
            return DumpRecord(element.line, node(attributes["id"], labels, props))
        source, target, id_ = attributes["source"], attributes["target"], attributes.get("id", "")
        if id_ and self._is_like_networkx:
            self._is_like_networkx = list(attributes) == ["source", "target", "id"]
        return DumpRecord(element.line, edge(id_, source, label or NO_LABEL, target, props))

    def _property(self, element: _Element, id_: str, text: str) -> tuple[str, Any]:
        key = self._keys.get((element.kind, id_))
        if key is None:
            if id_ not in self._undeclared:
                self._undeclared.add(id_)
                place = f"{shown(self._file)}:{element.line}"
                warn(f"{place}: no <key> declares {quoted(id_)}, so its values are text.")
            return id_, text
        if key.name is None or (key.parse is not str and not text.strip()):
            return "", None
        try:
            return key.name, key.parse(text)
        except EventError as error:
            raise EventError(f"{quoted(key.name)} is {quoted(text)}; {error}") from None

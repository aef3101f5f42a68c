"""From a YAML file to a mapping. Every scalar is text, so a column may be named `no` or `null`."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from ingest.decoding.errors import EventError, likely_meant, printable, quoted
from ingest.decoding.values import plain_text
from ingest.mapping.model import ForeignKey, MappedTable, Reference, TableMapping, name_parts
from ingest.text.errors import InputError, UnreadableError, reading
from ingest.text.utf8 import decoded

TYPES = ("string", "integer", "number", "boolean")

# A tab or a no-break space where YAML needs a plain one: in an indent, or after a colon or a dash.
_ODD_SPACE = re.compile(r"^ *+(?:-|[^#:\n]*+:)??([^\S \r\n])", re.MULTILINE)

_Fields = dict[str, Node]


def load_mapping(path: Path) -> TableMapping:
    """Raises `InputError`."""
    try:
        text = decoded(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(str(path), None, f"cannot read the mapping: {error.strerror}") from None
    with reading(str(path)):
        return _mapping(_composed(text))


def _composed(text: str) -> Node:
    try:
        root: Node | None = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        if odd := _ODD_SPACE.search(text):
            found = "a tab" if odd[1] == "\t" else f"the character U+{ord(odd[1]):04X}"
            cause = f"not valid YAML: {found} is not taken for a space; use plain spaces"
            raise UnreadableError(cause, text.count("\n", 0, odd.start()) + 1) from None
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise UnreadableError(f"not valid YAML: {printable(str(error.problem), 200)}", line) from None
    except yaml.YAMLError:
        raise UnreadableError("not valid YAML: it holds a control character") from None
    except RecursionError:
        raise UnreadableError("not a mapping: it is nested too deeply") from None
    if root is None:
        raise UnreadableError('the mapping is empty; expected "tables"')
    return root


def _mapping(root: Node) -> TableMapping:
    top = _fields(root, ("tables",), ("nulls",))
    entries = _entries(top["tables"])
    if not entries:
        raise _fault(top["tables"], "expected at least one table")
    nodes: dict[str, Reference] = {}
    seen: dict[tuple[str, ...], str] = {}
    for name, entry in entries.items():
        if (twin := seen.setdefault(tuple(name_parts(name)), name)) != name:
            raise _fault(entry, f"{quoted(name)} and {quoted(twin)} name the same table")
        if "edge" not in _entries(entry):
            fields = _node_fields(entry)
            label = _text(fields["node"])
            if any(label == other.label for other in nodes.values()):
                raise _fault(fields["node"], f"two tables make {quoted(label)} nodes, whose ids would clash")
            nodes[name] = Reference(label, _texts(fields["key"]))
    tables = [_table(name, entry, nodes) for name, entry in entries.items()]
    return TableMapping(tables, frozenset(_texts(top["nulls"]) if "nulls" in top else ()))


def _node_fields(entry: Node) -> _Fields:
    return _fields(entry, ("node", "key"), ("edges", "properties", "types"))


def _table(name: str, entry: Node, nodes: dict[str, Reference]) -> MappedTable:
    if name in nodes:
        fields = _node_fields(entry)
        keys = [_foreign_key(each, nodes) for each in _items(fields["edges"])] if "edges" in fields else []
        if len({key.suffix for key in keys}) < len(keys):
            raise _fault(fields["edges"], "two edges have the same label and column")
        own = nodes[name]
        return MappedTable(name, own.label, own.columns, _properties(fields), _types(fields), tuple(keys))
    fields = _fields(entry, ("edge", "from", "to"), ("key", "properties", "types"))
    source, target = (_fields(fields[end], ("table", "column")) for end in ("from", "to"))
    ends = (
        _reference(source["table"], source["column"], nodes),
        _reference(target["table"], target["column"], nodes),
    )
    key = _texts(fields["key"]) if "key" in fields else ()
    return MappedTable(name, _text(fields["edge"]), key, _properties(fields), _types(fields), ends=ends)


def _foreign_key(entry: Node, nodes: dict[str, Reference]) -> ForeignKey:
    fields = _fields(entry, ("label", "column"), ("to", "from"))
    if ("to" in fields) == ("from" in fields):
        raise _fault(entry, 'expected either "to" or "from", with the table that the column refers to')
    other = _reference(fields["to" if "to" in fields else "from"], fields["column"], nodes)
    return ForeignKey(_text(fields["label"]), other, "to" in fields)


def _reference(table: Node, column: Node, nodes: dict[str, Reference]) -> Reference:
    name, columns = _text(table), _texts(column)
    if name not in nodes:
        raise _fault(table, f"{quoted(name)} is no table of nodes in this mapping{_hint(name, nodes)}")
    if len(columns) != len(key := nodes[name].columns):
        raise _fault(
            column, f"expected a column for each part of that table's key: {', '.join(map(quoted, key))}"
        )
    return Reference(nodes[name].label, columns)


def _properties(fields: _Fields) -> dict[str, str] | None:
    if (listed := fields.get("properties")) is None:
        return None
    if isinstance(listed, MappingNode):
        return {name: _text(column) for name, column in _entries(listed).items()}
    return {name: name for name in map(_text, _items(listed))}


def _types(fields: _Fields) -> dict[str, str]:
    entries = _entries(fields["types"]) if "types" in fields else {}
    for type_ in entries.values():
        if _text(type_) not in TYPES:
            raise _fault(type_, f"{quoted(_text(type_))} is no type; the types are {', '.join(TYPES)}")
    return {column: _text(type_) for column, type_ in entries.items()}


def _fields(node: Node, required: Sequence[str], optional: Sequence[str] = ()) -> _Fields:
    fields, known = _entries(node), [*required, *optional]
    for key, _ in node.value:
        if key.value not in known:
            hint = _hint(key.value, known) or f"; expected {', '.join(known)}"
            raise _fault(key, f"{quoted(key.value)} is unknown here{hint}")
    for name in required:
        if name not in fields:
            raise _fault(node, f'"{name}" is missing')
    return fields


def _entries(node: Node) -> _Fields:
    if not isinstance(node, MappingNode):
        raise _fault(node, "expected entries of the form `name: value`")
    entries: _Fields = {}
    for key, value in node.value:
        if _text(key) in entries:
            raise _fault(key, f"{quoted(key.value)} is given twice")
        entries[key.value] = value
    return entries


def _items(node: Node) -> list[Node]:
    return list(node.value) if isinstance(node, SequenceNode) else [node]


def _texts(node: Node) -> tuple[str, ...]:
    if not _items(node):
        raise _fault(node, "expected at least one name")
    return tuple(map(_text, _items(node)))


def _text(node: Node) -> str:
    if not isinstance(node, ScalarNode) or not node.value:
        raise _fault(node, "expected a name")
    try:
        return plain_text(node.value)
    except EventError as error:
        raise _fault(node, error.cause) from None


def _hint(word: str, choices: Collection[str]) -> str:
    meant = likely_meant(word, choices, {}) if choices else None
    return f". Did you mean {quoted(meant)}?" if meant else ""


def _fault(node: Node, cause: str) -> UnreadableError:
    return UnreadableError(cause, node.start_mark.line + 1)

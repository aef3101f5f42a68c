"""Reading a mapping file, which says how tables become a graph."""

from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.reader import read_document
from graphwarden.config.documents.scalars import choice
from graphwarden.config.table_formats import FORMAT_KEYS, TABLE_KEYS, with_formats, word
from ingest.mapping.collations import is_collation
from ingest.mapping.model import Action, ForeignKey, MappedTable, Reference, TableMapping, name_parts
from monitor.language.errors import quoted
from monitor.language.suggestions import nearest

_ACTIONS = ["on_delete", "on_update"]

_Fields = dict[str, Entry]
_Nodes = dict[str, Reference]  # By table: the label and the key of its nodes.


def load_mapping(path: Path) -> TableMapping:
    """Raises `DocumentError`."""
    top = read_document(path, "the mapping").fields(["tables"], FORMAT_KEYS)
    if not (entries := top["tables"].members()):
        raise top["tables"].error("expected at least one table")
    nodes: _Nodes = {}
    seen: dict[tuple[str, ...], str] = {}
    for name, entry in entries.items():
        if (twin := seen.setdefault(tuple(name_parts(name)), name)) != name:
            raise entry.error(f"{quoted(name)} and {quoted(twin)} name the same table")
        if "edge" not in entry.members():
            fields = entry.fields(
                ["node", "key"], ["edges", "properties", "types", "collations", "partitions", *TABLE_KEYS]
            )
            label = word(fields["node"])
            if any(label == other.label for other in nodes.values()):
                raise fields["node"].error(f"two tables make {quoted(label)} nodes, whose ids would clash")
            nodes[name] = Reference(label, _names(fields["key"]), _collations(fields))
    tables = [(_node_table if name in nodes else _edge_table)(name, entries[name], nodes) for name in entries]
    return TableMapping(with_formats(tables, entries, top))


def _node_table(name: str, entry: Entry, nodes: _Nodes) -> MappedTable:
    fields, own = entry.members(), nodes[name]
    keys = [_foreign_key(each, nodes) for each in _items(fields["edges"])] if "edges" in fields else []
    if len({key.suffix for key in keys}) < len(keys):
        raise fields["edges"].error("two edges have the same label and column")
    table = MappedTable(name, own.label, own.columns, _properties(fields), {}, tuple(keys))
    return replace(table, collations=own.collations, partitions=_partitions(fields))


def _edge_table(name: str, entry: Entry, nodes: _Nodes) -> MappedTable:
    fields = entry.fields(["edge", "from", "to"], ["key", "properties", "types", "partitions", *TABLE_KEYS])
    ends = (fields[end].fields(["table", "column"], _ACTIONS) for end in ("from", "to"))
    source, target = (_reference(end["table"], end, nodes) for end in ends)
    label, key = word(fields["edge"]), _names(fields["key"]) if "key" in fields else ()
    table = MappedTable(name, label, key, _properties(fields), {}, ends=(source, target))
    return replace(table, partitions=_partitions(fields))


def _foreign_key(entry: Entry, nodes: _Nodes) -> ForeignKey:
    fields = entry.fields(["label", "column"], ["to", "from", *_ACTIONS])
    if ("to" in fields) == ("from" in fields):
        raise entry.error("expected either `to` or `from`, with the table that the column refers to")
    other = _reference(fields["to" if "to" in fields else "from"], fields, nodes)
    return ForeignKey(word(fields["label"]), other, "to" in fields)


def _reference(table: Entry, fields: _Fields, nodes: _Nodes) -> Reference:
    column = fields["column"]
    name, columns = word(table), _names(column)
    if name not in nodes:
        fix = (meant := nearest(name, nodes)) and f"did you mean {quoted(meant)}?"
        raise table.error(f"{quoted(name)} is no table of nodes in this mapping", fix)
    if len(columns) != len(key := nodes[name].columns):
        parts = ", ".join(map(quoted, key))
        raise column.error(f"expected a column for each part of that table's key: {parts}")
    actions: dict[str, Any] = {
        when: choice(fields[when], get_args(Action)) for when in _ACTIONS if when in fields
    }
    return replace(nodes[name], columns=columns, **actions)


def _collations(fields: _Fields) -> tuple[str, ...]:
    if "collations" not in fields:
        return ()
    key = _names(fields["key"])
    entries = fields["collations"].members()
    for column, entry in entries.items():
        if column not in key:
            raise entry.error(f"{quoted(column)} is no part of the key, and only keys have a collation")
        if not is_collation(word(entry)):
            fix = "name it as the database does, as in `utf8mb4_0900_ai_ci`, or write `citext` or `binary`"
            raise entry.error(f"{quoted(word(entry))} is no collation", fix)
    return tuple(word(entries[column]) if column in entries else "binary" for column in key)


def _partitions(fields: _Fields) -> tuple[str, ...]:
    return _names(fields["partitions"]) if "partitions" in fields else ()


def _properties(fields: _Fields) -> dict[str, str] | None:
    if (listed := fields.get("properties")) is None:
        return None
    if isinstance(listed.value, dict):
        return {name: word(column) for name, column in listed.value.items()}
    return {name: name for name in map(word, _items(listed))}


def _items(entry: Entry) -> list[Entry]:
    return [] if entry.value == [] else entry.one_or_more()


def _names(entry: Entry) -> tuple[str, ...]:
    return tuple(map(word, entry.one_or_more()))

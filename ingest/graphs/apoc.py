"""What `apoc.export.json` writes, in each of its four forms, and for queries too."""

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ingest.decoding.errors import EventError, quoted
from ingest.decoding.objects import event_of
from ingest.decoding.values import parse_json
from ingest.graphs.records import Dropped, DumpRecord, DumpRecords, edge, node
from ingest.text.errors import BadRecord
from ingest.text.json_objects import json_objects
from ingest.text.utf8 import Chunks, peek
from snapshots.events.event import Event

WRAPPER = re.compile(rb'\{\s*+"(nodes|rels)"\s*+:\s*+[\[{]')

_OF_AN_EVENT = frozenset(("op", "ts", "props"))


def is_export(sample: Sequence[Any]) -> bool:
    """Whether a file's first objects are an export's, and not events that lack their `op`."""
    is_log = any(isinstance(each, dict) and _OF_AN_EVENT & each.keys() for each in sample)
    return not is_log and any(_entities(list(sample)))


def read_apoc(chunks: Chunks) -> DumpRecords:
    head, chunks = peek(chunks)
    wrapped = bool(WRAPPER.match(head.removeprefix(codecs.BOM_UTF8).lstrip()))
    seen: set[str] = set()  # Nodes, whose mentions need no decoding.
    for line, raw in json_objects(chunks, wrapped=wrapped):
        try:
            entities = list(_entities(value := parse_json(raw)))
            if not entities:
                raise EventError(
                    'expected an object whose "type" is "node" or "relationship", as APOC writes'
                )
            records = [DumpRecord(line, _event(each)) for each in entities]
            seen.update(each.event.id for each in records if each.event.labels is not None)
            ends = (end for end in _described_ends(entities) if str(end["id"]) not in seen)
            records += [DumpRecord(line, _event(end), is_mention=True) for end in ends]
        except EventError as error:
            yield BadRecord(line, error.cause, raw)
            continue
        yield from records
        for name, item in value.items() if isinstance(value, dict) and value is not entities[0] else ():
            if item not in (None, []) and not any(_entities(item)):
                yield Dropped(
                    line, f"the column {quoted(name)} holds no node or relationship, and is left out"
                )


def _described_ends(entities: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """An export of relationships alone has its nodes only there."""
    for entity in entities:
        for end in (entity["start"], entity["end"]) if entity["type"] == "relationship" else ():
            if "labels" in end or "properties" in end:
                yield end | {"type": "node"}


def _entities(value: Any) -> Iterator[dict[str, Any]]:
    """A query's export has them under its columns' names, also in lists and paths."""
    if isinstance(value, dict) and value.get("type") in ("node", "relationship") and "id" in value:
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _entities(item)


def _event(entity: dict[str, Any]) -> Event:
    fields = entity | {"op": "put", "ts": 0, "props": entity.get("properties")}
    if entity["type"] == "node":
        put = event_of(fields, 0)
        return node(put.id, put.labels or (), put.props)
    for theirs, ours in (("start", "from"), ("end", "to")):
        if not isinstance(end := entity.get(theirs), dict) or "id" not in end:
            raise EventError(f'a relationship needs "{theirs}", an object with the "id" of a node')
        fields[ours] = end["id"]
    put = event_of(fields | {"type": "edge"}, 0)
    return edge(put.id, put.source or "", put.label or "", put.target or "", put.props)

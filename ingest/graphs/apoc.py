"""What `apoc.export.json` writes, in each of its four forms, and for queries too."""

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ingest.decoding.errors import EventError
from ingest.decoding.objects import event_of
from ingest.decoding.values import parse_json
from ingest.graphs.records import DumpRecord, DumpRecords, edge, node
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
    for line, raw in json_objects(chunks, wrapped=wrapped):
        try:
            events = list(map(_event, _entities(parse_json(raw))))
            if not events:
                raise EventError(
                    'expected an object whose "type" is "node" or "relationship", as APOC writes'
                )
        except EventError as error:
            yield BadRecord(line, error.cause, raw)
        else:
            yield from (DumpRecord(line, event) for event in events)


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

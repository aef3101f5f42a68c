"""Neo4j's change data capture: the 5.x connector and `db.cdc.query`, and the legacy Streams plugin."""

import re
from typing import Any, Literal

import msgspec
from msgspec import Struct

from ingest.cdc.changes import Change, EdgeStates, Edit, End, Image, NodeStates, Place, Position, Props
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.errors import EventError, described, wrong
from ingest.decoding.values import plain_value
from ingest.mapping.tables import ROW_DEPTH
from ingest.stream.source import Headers
from snapshots.events.times import parse_time

_SLOTS = frozenset(
    "B I64 F64 S BA TLD TLDT TLT TZDT TOT TD SP LB LI64 LF64 LS LTLD LTLDT LTLT LZDT LTOT LTD LSP".split()  # noqa: SIM905
)
_ZONE_NAME = re.compile(r"\[[^\]]*\]$")


class _State(Struct):
    labels: list[str] | None = None
    properties: Props | list[Props] | None = None  # Avro writes some maps as lists of entries.


class _States(Struct):
    before: _State | None = None
    after: _State | None = None


class _End(Struct, rename="camel"):
    element_id: str
    labels: list[str] | None = None
    keys: dict[str, list[Props] | Props | None] | None = None


class _Event(Struct, rename="camel"):
    element_id: str
    event_type: Literal["NODE", "RELATIONSHIP", "n", "r"]
    operation: Literal["CREATE", "UPDATE", "DELETE", "c", "u", "d"]
    state: _States
    labels: list[str] | None = None
    keys: Any = None
    type: str | None = None
    start: _End | None = None
    end: _End | None = None


class _Record(Struct, rename="camel"):
    event: _Event | None = None
    tx_id: int | None = None
    seq: int = 0
    metadata: Props = {}


_RECORD, _EVENT = msgspec.json.Decoder(_Record), msgspec.json.Decoder(_Event)


class Neo4jCdc:
    def __init__(self, framing: Framing, *, keeps_raw: bool) -> None:
        self._framing, self._keeps_raw = framing, keeps_raw

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            return []
        text, _ = self._framing.opened(value)
        record = typed(_RECORD, text, "a record of Neo4j CDC")
        event = record.event or typed(_EVENT, text, "a record of Neo4j CDC")
        committed = _value(record.metadata.get("txCommitTime"))
        edit = _edit(event, is_full=record.metadata.get("captureMode") == "FULL")
        change = Change(place, place.timestamp if committed is None else _time(committed), edit)
        change.element, change.raw = event.element_id, value if self._keeps_raw else b""
        if position := _position_in(headers) if record.tx_id is None else (record.tx_id, record.seq):
            change.log, change.position, change.transaction = "neo4j", position, f"neo4j/{position[0]}"
            change.is_timed = committed is not None
        return [change]


def _position_in(headers: Headers) -> Position:
    """With the connector's payload strategy ENTITY_EVENT, only the headers hold the position."""
    parts = [headers.get(name, b"") for name in (b"neo4j.source.cdc.tx-id", b"neo4j.source.cdc.tx-seq")]
    return tuple(map(int, parts)) if all(part.isdigit() and len(part) < 20 for part in parts) else ()


def _edit(event: _Event, *, is_full: bool) -> Edit:
    """Without `captureMode` an update is read as a difference, which whole states also are."""
    verb = event.operation[0].lower()
    is_diff = verb == "u" and not is_full
    before = None if verb == "c" else _state(event.state.before or _State())
    if verb != "d" and event.state.after is None:
        raise wrong("after", None, "the new state")
    after = None if verb == "d" or event.state.after is None else _state(event.state.after)
    if event.event_type in ("NODE", "n"):
        keys = event.keys if isinstance(event.keys, dict) else None
        return NodeStates(_end(_End(event.element_id, event.labels, keys)), before, after, is_diff)
    if event.type is None or event.start is None or event.end is None:
        raise EventError('a relationship needs "type", "start" and "end"')
    ends = _end(event.start), _end(event.end)
    return EdgeStates(event.element_id, event.type, *ends, before, after, is_diff)


def _end(end: _End) -> End:
    keys: Props = {}
    for listed in (end.keys or {}).values():
        for key in listed if isinstance(listed, list) else [listed]:
            keys |= _props(key) if isinstance(key, dict) else {}
    return End(end.element_id, end.labels or [], keys)


def _state(state: _State) -> Image:
    props = state.properties or {}
    if isinstance(props, list):
        props = {str(entry.get("key")): entry.get("value") for entry in props}
    return Image(state.labels or [], _props(props))


def _props(props: Props) -> Props:
    found = {name: _value(value) for name, value in plain_value(props, ROW_DEPTH - 1).items()}
    return {name: value for name, value in found.items() if value is not None}


def _value(value: Any) -> Any:
    """No property of Neo4j is a map, so an object is a point, a duration, or EXTENDED's tagged value."""
    if isinstance(value, list):
        return [_value(item) for item in value]
    if not isinstance(value, dict):
        return value
    if _SLOTS.isdisjoint(value):
        return {name: item for name, item in value.items() if item is not None}
    if isinstance(slot := value.get("type"), str):
        return _value(value.get(slot))
    filled = [item for item in value.values() if item is not None]
    return _value(next((item for item in filled if item != []), [] if filled else None))


def _time(text: Any) -> int:
    try:
        return parse_time(_ZONE_NAME.sub("", text))
    except (ValueError, TypeError):
        raise EventError(f'"txCommitTime" is {described(text)}; expected an ISO 8601 date-time') from None


class _LegacyEnd(Struct):
    id: str | int
    labels: list[str] | None = None
    ids: Props | None = None


class _LegacyPayload(Struct):
    id: str | int
    type: Literal["node", "relationship"]
    before: _State | None = None
    after: _State | None = None
    label: str | None = None
    start: _LegacyEnd | None = None
    end: _LegacyEnd | None = None


class _LegacyMeta(Struct):
    """The plugin writes camel case, and its manual snake case."""

    timestamp: int
    operation: Literal["created", "updated", "deleted"]
    txId: int | None = None
    txEventId: int | None = None
    txEventsCount: int | None = None
    tx_id: int | None = None
    tx_event_id: int | None = None
    tx_events_count: int | None = None


class _LegacyRecord(Struct):
    meta: _LegacyMeta
    payload: _LegacyPayload


_LEGACY = msgspec.json.Decoder(_LegacyRecord)


class Neo4jStreams:
    def __init__(self, framing: Framing, *, keeps_raw: bool) -> None:
        self._framing, self._keeps_raw = framing, keeps_raw

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            raise EventError(
                "a delete without a value names no relationship exactly: "
                "set kafka.streams.log.compaction.strategy=delete"
            )
        record = typed(_LEGACY, self._framing.opened(value)[0], "a record of Neo4j Streams")
        meta, payload = record.meta, record.payload
        change = Change(place, meta.timestamp, _legacy_edit(meta.operation, payload))
        change.element, change.raw = f"{payload.type}/{payload.id}", value if self._keeps_raw else b""
        camel = meta.txId, meta.txEventId, meta.txEventsCount
        tx, index, size = (meta.tx_id, meta.tx_event_id, meta.tx_events_count) if meta.txId is None else camel
        if tx is not None and index is not None:
            change.log, change.position, change.transaction = "streams", (tx, index), f"streams/{tx}"
            change.is_timed = True
            if size is not None:
                change.index, change.size = index, size
        return [change]


def _legacy_edit(operation: str, payload: _LegacyPayload) -> Edit:
    if operation != "deleted" and payload.after is None:
        raise wrong("after", None, "the new state")
    before = None if operation == "created" else _state(payload.before or _State())
    after = None if operation == "deleted" or payload.after is None else _state(payload.after)
    if payload.type == "node":
        labels = (after or before or Image([], {})).labels
        return NodeStates(End(str(payload.id), labels, {}), before, after)
    if payload.label is None or payload.start is None or payload.end is None:
        raise EventError('a relationship needs "label", "start" and "end"')
    source, target = (
        End(str(end.id), end.labels or [], _props(end.ids or {})) for end in (payload.start, payload.end)
    )
    return EdgeStates(str(payload.id), payload.label, source, target, before, after)

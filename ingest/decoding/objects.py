"""What a valid event is. The scanner is only a faster way to the answers given here.

A field that is null is absent, and one that means nothing to the event's kind is ignored.
"""

from collections.abc import Collection, Mapping
from datetime import date
from numbers import Integral
from typing import Any

import msgspec

from ingest.decoding.errors import EventError, described, likely_meant, quoted, wrong
from ingest.decoding.values import plain_key, plain_value
from snapshots.events.event import NO_SEQ, TIME_LIMIT, Event, Op
from snapshots.events.times import parse_time

__all__ = ["NO_TS", "EventError", "encode_event", "event_of", "object_of"]

NO_TS = -(2**63)  # Stands in for the time of an event that has none, until its reader supplies one.

_OPS = {
    ("put", "node"): Op.PUT_NODE,
    ("patch", "node"): Op.PATCH_NODE,
    ("delete", "node"): Op.DELETE_NODE,
    ("put", "edge"): Op.PUT_EDGE,
    ("patch", "edge"): Op.PATCH_EDGE,
    ("delete", "edge"): Op.DELETE_EDGE,
}
_NAMES = {op: names for names, op in _OPS.items()} | {Op.DETACH_NODE: ("delete", "node")}
_SYNONYMS = {
    "op": {
        **dict.fromkeys(("add", "create", "insert", "replace", "upsert"), "put"),
        **dict.fromkeys(("merge", "modify", "set", "update"), "patch"),
        **dict.fromkeys(("del", "drop", "remove"), "delete"),
    },
    "type": {"vertex": "node", **dict.fromkeys(("link", "rel", "relation", "relationship"), "edge")},
}
_PROPERTY_DEPTH = 3  # Inside the event, and inside its "props".

_encode = msgspec.json.Encoder().encode


def event_of(obj: Mapping[str, Any], default_ts: int) -> Event:
    """The event that a JSON object describes. Raises `EventError`."""
    if not isinstance(obj, Mapping):
        raise EventError(f"an event is a JSON object, but this is {described(obj)}")
    verb = _choice(obj, "op", ("put", "patch", "delete", "tick"))
    ts, seq = _time(obj.get("ts"), default_ts), _seq(obj.get("seq"))
    if verb == "tick":
        return Event(ts, Op.TICK, seq=seq)
    op = _OPS[verb, _choice(obj, "type", ("node", "edge"))]
    return _node_event(obj, ts, op, seq) if op < Op.PUT_EDGE else _edge_event(obj, ts, op, seq)


def object_of(event: Event) -> dict[str, Any]:
    """The inverse of `event_of`."""
    verb, kind = _NAMES.get(event.op, ("tick", None))
    members = {
        "ts": None if event.ts == NO_TS else event.ts,
        "seq": None if event.seq == NO_SEQ else event.seq,
        "op": verb,
        "type": kind,
        "id": event.id if kind else None,
        "labels": None if event.labels is None else list(event.labels),
        "label": event.label,
        "from": event.source,
        "to": event.target,
        "props": event.props or None,
        "detach": event.op == Op.DETACH_NODE or None,
    }
    return {name: value for name, value in members.items() if value is not None}


def encode_event(event: Event) -> bytes:
    """One line of a log, without its newline."""
    return _encode(object_of(event))


def _node_event(obj: Mapping[str, Any], ts: int, op: Op, seq: int) -> Event:
    node = _id(obj, "id")
    if node is None:
        raise wrong("id", None, "the node's id, a string or an integer")
    if op != Op.DELETE_NODE:
        return Event(ts, op, node, _labels(obj.get("labels")), props=_props(obj.get("props")), seq=seq)
    detach = obj.get("detach")
    if detach is not None and not isinstance(detach, bool):
        raise wrong("detach", detach, "true or false")
    return Event(ts, Op.DETACH_NODE if detach else op, node, seq=seq)


def _edge_event(obj: Mapping[str, Any], ts: int, op: Op, seq: int) -> Event:
    edge, source, label, target = _id(obj, "id"), _id(obj, "from"), _label(obj.get("label")), _id(obj, "to")
    is_placed = source is not None and label is not None and target is not None
    if not is_placed and (op == Op.PUT_EDGE or edge is None):
        missing = [f'"{name}"' for name in ("from", "label", "to") if obj.get(name) is None]
        who = "putting an edge" if op == Op.PUT_EDGE else 'an edge without "id"'
        raise EventError(
            f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing; "
            f'{who} needs "from", "label" and "to"'
        )
    if edge is None:
        edge = f"{source}-[{label}]->{target}"
    if op == Op.DELETE_EDGE:
        return Event(ts, op, edge, seq=seq)
    if not is_placed:
        source = label = target = None
    return Event(ts, op, edge, None, label, source, target, _props(obj.get("props")), seq)


def _choice(obj: Mapping[str, Any], name: str, choices: Collection[str]) -> str:
    value = obj.get(name)
    if isinstance(value, str) and value in choices:
        return value
    *others, last = map(quoted, choices)
    expected = f"{', '.join(others)} or {last}"
    if meant := likely_meant(value, choices, _SYNONYMS[name]):
        expected += f'. Did you mean "{meant}"?'
    raise wrong(name, value, expected)


def _is_integer(value: Any) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def _spelling_hint(value: Any) -> str:
    """How a value that may be meant as an integer must be written."""
    if isinstance(value, float):
        return ", without a point or an exponent"
    return ", without quotes" if isinstance(value, str) and value.removeprefix("-").isdigit() else ""


def _time(value: Any, default: int) -> int:
    if value is None:
        return default
    if _is_integer(value):
        if not -TIME_LIMIT <= value <= TIME_LIMIT:
            raise wrong("ts", value, "milliseconds since 1970, between -2^60 and 2^60")
        return int(value)
    if not isinstance(value, str | date):
        integer = f"an integer of milliseconds since 1970{_spelling_hint(value)}"
        raise wrong("ts", value, f"{integer}, or an ISO 8601 date or date-time")
    text = value if isinstance(value, str) else value.isoformat()
    try:
        return parse_time(text)
    except ValueError as error:
        hint = ". Write milliseconds without quotes" if text.removeprefix("-").isdigit() else ""
        raise EventError(f'"ts" is {quoted(text)}; {error}{hint}') from None


def _seq(value: Any) -> int:
    if value is None:
        return NO_SEQ
    if not (_is_integer(value) and NO_SEQ < value < 2**63):
        raise wrong("seq", value, f"an integer that fits 64 bits{_spelling_hint(value)}")
    return int(value)


def _text(name: str, value: Any) -> str:
    try:
        return str(plain_value(value, 0))
    except EventError as error:
        raise EventError(f'in "{name}", {error}') from None


def _id(obj: Mapping[str, Any], name: str) -> str | None:
    value = obj.get(name)
    if value is None:
        return None
    if not (isinstance(value, str) or _is_integer(value)):
        # 7.0 may stand for "7" or "7.0", and a large id has already lost digits as a double.
        raise wrong(name, value, f"a string or an integer{_spelling_hint(value)}")
    return _text(name, value)


def _label(value: Any) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str):
        raise wrong("label", value, "a string: an edge has one label")
    return _text("label", value)


def _labels(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple | set | frozenset):
        example = value if isinstance(value, str) else "Person"
        raise wrong("labels", value, f"a list of strings, such as [{quoted(example)}]")
    for label in value:
        if not isinstance(label, str):
            raise EventError(f'"labels" holds {described(label)}; expected only strings')
    in_order = value if isinstance(value, list | tuple) else sorted(value)
    return tuple(dict.fromkeys(_text("labels", label) for label in in_order))


def _props(value: Any) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise wrong("props", value, 'an object, such as {"name": "Ada"}')
    props = {}
    for key, item in value.items():
        try:
            props[plain_key(key)] = plain_value(item, _PROPERTY_DEPTH)
        except EventError as error:
            raise EventError(f"in the property {described(key)}, {error}") from None
    return props

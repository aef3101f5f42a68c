"""Which format a message is in."""

from typing import Any

_DEBEZIUM_OPS = ("c", "u", "d", "r", "t", "m")
_EVENT_VERBS = ("put", "patch", "delete", "tick")


def format_of(message: Any, *, is_mapped: bool) -> str | None:
    """`is_mapped` says that the mapping has a table of the topic's name."""
    if not isinstance(message, dict):
        return None
    names, op, type_ = message.keys(), message.get("op"), str(message.get("type")).lower()
    if isinstance(message.get("source"), dict) and (
        op in _DEBEZIUM_OPS or names >= {"op", "before", "after"}
    ):
        return "debezium"
    if message.get("status") in ("BEGIN", "END") and "event_count" in names:
        return "debezium"
    event = message.get("event", message)
    if isinstance(event, dict) and event.keys() >= {"elementId", "eventType", "state"}:
        return "neo4j-cdc"
    if isinstance(meta := message.get("meta"), dict) and "operation" in meta and "payload" in names:
        return "neo4j-streams"
    if names >= {"eventId", "data", "op"} or names >= {"lastEventId", "records"}:
        return "neptune"
    is_command = str(op).lower() in ("create", "update", "merge", "delete") and "id" not in names
    if is_command and type_ in ("node", "relationship") and names & {"ids", "properties", "rel_type"}:
        return "cud"
    if op == "tick" or (op in _EVENT_VERBS and type_ in ("node", "edge")):
        return "events"
    return "rows" if is_mapped or names & {"__op", "__deleted", "__table"} else None

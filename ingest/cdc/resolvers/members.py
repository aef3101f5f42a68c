"""Neptune's labels and values, which come and go one at a time."""

from collections.abc import Hashable
from typing import Any

from ingest.cdc.changes import Member
from ingest.cdc.resolvers.overlay import GraphOverlay, comparable
from snapshots.events.event import Event, Op
from snapshots.events.times import parse_time


def resolve_member(overlay: GraphOverlay, ts: int, edit: Member) -> None:
    if event := (_of_node if edit.kind in ("vl", "vp") else _of_edge)(overlay, ts, edit):
        overlay.events.append(event)


def _of_node(overlay: GraphOverlay, ts: int, edit: Member) -> Event | None:
    node = overlay.node(edit.id)
    if node is None and not edit.adds:
        return None
    if edit.kind == "vl":
        labels = _changed(list(node.labels or ()) if node else [], edit)
        return (
            Event(ts, Op.PATCH_NODE, edit.id, tuple(labels)) if labels else Event(ts, Op.DELETE_NODE, edit.id)
        )
    held = node.props.get(edit.key) if node else None
    values = _changed([] if held is None else held if isinstance(held, list) else [held], edit)
    return Event(
        ts, Op.PATCH_NODE, edit.id, props={edit.key: values if values[1:] else next(iter(values), None)}
    )


def _of_edge(overlay: GraphOverlay, ts: int, edit: Member) -> Event | None:
    if edit.kind == "e":
        if edit.adds:
            return Event(ts, Op.PATCH_EDGE, edit.id, None, edit.value, edit.source, edit.target)
        return Event(ts, Op.DELETE_EDGE, edit.id)
    if edit.adds:
        return Event(ts, Op.PATCH_EDGE, edit.id, props={edit.key: edit.value})
    return Event(ts, Op.PATCH_EDGE, edit.id, props={edit.key: None})


def _changed(members: list[Any], edit: Member) -> list[Any]:
    identity = _instant if edit.is_date else comparable
    others = [each for each in members if identity(each) != identity(edit.value)]
    if edit.adds and edit.value is not None:
        others.append(edit.value)
    return sorted(others, key=_order)


def _instant(value: Any) -> Hashable:
    try:
        return "instant", parse_time(value)
    except (ValueError, TypeError):
        return comparable(value)


def _order(value: Any) -> tuple[bool, Any]:
    """The order in which a Neptune CSV dump has the values of a set."""
    return (False, value) if isinstance(value, int | float) else (True, str(value))

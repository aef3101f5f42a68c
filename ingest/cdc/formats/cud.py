"""Neo4j's CUD format: commands, without time, position or transaction."""

import msgspec

from ingest.cdc.changes import Change, EdgeCommand, Edit, NodeCommand, Place, Props, Selector
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.errors import EventError, wrong
from ingest.decoding.values import plain_value
from ingest.mapping.tables import ROW_DEPTH
from ingest.stream.source import Headers


class _End(msgspec.Struct):
    ids: Props
    labels: list[str] | None = None
    op: str | None = None


class _Command(msgspec.Struct):
    type: str
    op: str
    labels: list[str] | None = None
    ids: Props | None = None
    properties: Props | None = None
    detach: bool | None = None
    rel_type: str | None = None
    source: _End | None = msgspec.field(name="from", default=None)
    target: _End | None = msgspec.field(name="to", default=None)


_COMMAND = msgspec.json.Decoder(_Command)


class Cud:
    def __init__(self, framing: Framing) -> None:
        self._framing = framing

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            return []
        command = typed(_COMMAND, self._framing.opened(value)[0], "a CUD command")
        # What a command changes is not yet known, so all those of a partition keep their order.
        return [
            Change(place, place.timestamp, _edit(command), f"{place.topic}[{place.partition}]", raw=value)
        ]


def _edit(command: _Command) -> Edit:
    kind, verb = command.type.lower(), command.op.lower()
    if verb not in ("create", "update", "merge", "delete"):
        raise wrong("op", command.op, '"create", "update", "merge" or "delete"')
    ids, props = _plain(command.ids), _plain(command.properties)
    if kind == "node":
        if verb != "create" and not ids:
            raise wrong("ids", None, "the properties that select the node")
        nodes = Selector(command.labels or [], ids, verb == "merge")
        return NodeCommand("update" if verb == "merge" else verb, nodes, props, bool(command.detach))
    if kind != "relationship":
        raise wrong("type", command.type, '"node" or "relationship"')
    if command.rel_type is None or command.source is None or command.target is None:
        raise EventError('a relationship needs "rel_type", "from" and "to"')
    source, target = (_selector(end, verb) for end in (command.source, command.target))
    return EdgeCommand(verb, command.rel_type, source, target, ids, props)


def _selector(end: _End, verb: str) -> Selector:
    op = (end.op or "match").lower()
    if op not in ("match", "merge"):
        raise wrong("op", end.op, '"match" or "merge" at an end of a relationship')
    if not end.ids:
        raise EventError('an end of a relationship has empty "ids"')
    return Selector(end.labels or [], _plain(end.ids), op == "merge" and verb != "delete")


def _plain(props: Props | None) -> Props:
    return dict(plain_value(props or {}, ROW_DEPTH - 1))

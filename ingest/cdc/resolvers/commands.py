"""CUD commands, as Neo4j's sink would carry them out."""

from itertools import product

from ingest.cdc.changes import EdgeCommand, NodeCommand, Place, Props, Selector
from ingest.cdc.resolvers.overlay import GraphOverlay, comparable, patched
from ingest.decoding.errors import EventError, quoted
from ingest.graphs.identities import Keys, edge_id
from snapshots.events.event import Event, Op

_INTERNAL_IDS = ("_id", "_elementId")


class CommandResolver:
    """A command that raises `EventError` has added no event."""

    def __init__(self, overlay: GraphOverlay, keys: Keys) -> None:
        self._overlay, self._keys = overlay, keys

    def node(self, ts: int, place: Place, command: NodeCommand) -> None:
        overlay, selector = self._overlay, command.nodes
        found = [] if command.verb == "create" else self._select(selector)
        if command.verb == "delete":
            for id_ in () if command.detaches else found:
                if overlay.edges_at(id_):
                    raise EventError(f'{quoted(id_)} has relationships, and "detach" is not true')
            overlay.events += [Event(ts, Op.DETACH_NODE, id_) for id_ in found]
        elif found:
            overlay.events += [Event(ts, Op.PATCH_NODE, id_, props=command.props) for id_ in found]
        elif command.verb == "create" or _may_create(selector):
            overlay.events.append(self._new_node(ts, _name(place), selector, command.props))

    def edge(self, ts: int, place: Place, command: EdgeCommand) -> None:
        made: list[Event] = []
        ends = []
        for side, selector in (("from", command.source), ("to", command.target)):
            found = self._select(selector)
            if not found and _may_create(selector):
                if not (made and selector == command.source):
                    made.append(self._new_node(ts, f"{_name(place)}/{side}", selector, {}))
                found = [made[-1].id]
            ends.append(found)
        if all(ends):
            self._overlay.events += made
        for source, target in product(*ends):
            self._edge_between(ts, command, source, target)

    def _edge_between(self, ts: int, command: EdgeCommand, source: str, target: str) -> None:
        overlay, label = self._overlay, command.label
        found = [
            edge.id
            for edge in (() if command.verb == "create" else overlay.edges_at(source))
            if (edge.source, edge.label, edge.target) == (source, label, target) and _fits(edge, command.ids)
        ]
        if command.verb == "delete":
            overlay.events += [Event(ts, Op.DELETE_EDGE, id_) for id_ in found]
        elif found:
            overlay.events += [Event(ts, Op.PATCH_EDGE, id_, props=command.props) for id_ in found]
        elif command.verb != "update" and _internal_id(command.ids) is None:
            id_ = overlay.unused_edge_id(edge_id(source, label, target))
            props = patched(command.ids, command.props)
            overlay.events.append(Event(ts, Op.PUT_EDGE, id_, None, label, source, target, props))

    def _select(self, selector: Selector) -> list[str]:
        if (id_ := _internal_id(selector.ids)) is not None:
            return [id_] if self._overlay.node(id_) else []
        return self._overlay.nodes_where(selector.labels, selector.ids)

    def _new_node(self, ts: int, name: str, selector: Selector, props: Props) -> Event:
        labels, props = tuple(dict.fromkeys(selector.labels)), patched(selector.ids, props)
        id_ = self._keys.id_of(Event(ts, Op.PUT_NODE, name, labels, props=props)) or name
        return Event(ts, Op.PUT_NODE, id_, labels, props=props)


def _name(place: Place) -> str:
    return f"{place.topic}:{place.partition}:{place.offset}"


def _internal_id(ids: Props) -> str | None:
    return next((str(ids[name]) for name in _INTERNAL_IDS if name in ids), None)


def _may_create(selector: Selector) -> bool:
    return selector.merges and _internal_id(selector.ids) is None


def _fits(edge: Event, ids: Props) -> bool:
    if (id_ := _internal_id(ids)) is not None:
        return edge.id == id_
    return all(
        value is not None and comparable(edge.props.get(name)) == comparable(value)
        for name, value in ids.items()
    )

"""The graph as it will be once the events of this step are applied, for changes that depend on it."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any

from msgspec.structs import replace

from ingest.cdc.changes import Props
from ingest.graphs.identities import parallel_edge_id
from snapshots.events.event import Event, Op
from snapshots.graph.lookup import Lookup

_Index = dict[Hashable, dict[str, None]]


class GraphOverlay:
    """Append to `events`. They are indexed only when a lookup needs them, which most rows never do."""

    def __init__(self, graph: Lookup) -> None:
        self._graph = graph
        self._indexes: dict[tuple[frozenset[str], tuple[str, ...]], _Index] = {}
        self._begin()

    def _begin(self) -> None:
        self.events: list[Event] = []
        self._noted = 0
        self._nodes: dict[str, Event | None] = {}
        self._edges: dict[str, Event | None] = {}
        self._edges_at: dict[str, list[str]] = {}

    @property
    def has_indexes(self) -> bool:
        """With an index by property, it must `observe` plain events too."""
        return bool(self._indexes)

    def observe(self, events: Iterable[Event]) -> None:
        """Take in events that reach the graph by another way."""
        self._catch_up()
        for event in events:
            self._note(event)

    def take(self) -> list[Event]:
        """Hand over the events. They must be applied to the graph before the next lookup."""
        if self._indexes:
            self._catch_up()
        events = self.events
        self._begin()
        return events

    def node(self, id_: str) -> Event | None:
        self._catch_up()
        return self._nodes[id_] if id_ in self._nodes else self._graph.node(id_)

    def edge(self, id_: str) -> Event | None:
        self._catch_up()
        return self._edges[id_] if id_ in self._edges else self._graph.edge(id_)

    def unused_edge_id(self, name: str) -> str:
        ids = (parallel_edge_id(name, number) for number in count(1))
        return next(id_ for id_ in ids if self.edge(id_) is None)

    def edges_at(self, node: str) -> list[Event]:
        self._catch_up()
        found = {edge.id: edge for edge in self._graph.edges_at(node) if edge.id not in self._edges}
        for id_ in self._edges_at.get(node, ()):
            if (edge := self._edges[id_]) and node in (edge.source, edge.target):
                found[id_] = edge
        return [found[id_] for id_ in sorted(found)]

    def ids_starting(self, prefix: str) -> tuple[list[str], list[str]]:
        self._catch_up()
        nodes, edges = self._graph.ids_starting(prefix)
        return _amended(nodes, self._nodes, prefix), _amended(edges, self._edges, prefix)

    def nodes_where(self, labels: Sequence[str], props: Props) -> list[str]:
        """The first lookup by these labels and property names builds an index on them."""
        self._catch_up()
        shape = frozenset(labels), tuple(sorted(props))
        if shape not in self._indexes:
            index = self._indexes[shape] = _Index()
            for id_ in _amended(self._graph.nodes_where(labels, {}), self._nodes, ""):
                if (key := _key(self.node(id_), *shape)) is not None:
                    index.setdefault(key, {})[id_] = None
        return sorted(self._indexes[shape].get(tuple(comparable(props[name]) for name in shape[1]), ()))

    def _catch_up(self) -> None:
        if self._noted < len(self.events):
            unseen, self._noted = self.events[self._noted :], len(self.events)
            for event in unseen:
                self._note(event)

    def _note(self, event: Event) -> None:
        op, id_ = event.op, event.id
        if op == Op.PUT_NODE:
            self._set_node(id_, event)
        elif op == Op.PATCH_NODE:
            old = self.node(id_) or event
            labels = old.labels if event.labels is None else event.labels
            self._set_node(id_, Event(0, Op.PUT_NODE, id_, labels, props=patched(old.props, event.props)))
        elif op in (Op.DELETE_NODE, Op.DETACH_NODE):
            self._set_node(id_, None)
            self._edges |= {edge.id: None for edge in (self.edges_at(id_) if op == Op.DETACH_NODE else ())}
        elif op == Op.DELETE_EDGE:
            self._edges[id_] = None
        elif op != Op.TICK:
            old = (op == Op.PATCH_EDGE and self.edge(id_)) or event
            if old.source is not None and old.target is not None:
                self._edges[id_] = replace(old, op=Op.PUT_EDGE, props=patched(old.props, event.props))
                for end in (old.source, old.target):
                    self._edges_at.setdefault(end, []).append(id_)

    def _set_node(self, id_: str, node: Event | None) -> None:
        old = self.node(id_) if self._indexes else None
        for shape, index in self._indexes.items():
            if (key := _key(old, *shape)) is not None:
                del index[key][id_]
                if not index[key]:
                    del index[key]
            if (key := _key(node, *shape)) is not None:
                index.setdefault(key, {})[id_] = None
        self._nodes[id_] = node


def patched(props: Props, patch: Props) -> Props:
    return {name: value for name, value in (props | patch).items() if value is not None}


def comparable(value: Any) -> Hashable:
    """Equal just if the values are: 1 is 1.0, but not true."""
    if isinstance(value, list):
        return "list", *map(comparable, value)
    if isinstance(value, dict):
        return frozenset((name, comparable(item)) for name, item in value.items())
    if isinstance(value, bool):
        return "boolean", value
    hashable: Hashable = value
    return hashable


def _key(node: Event | None, labels: frozenset[str], names: tuple[str, ...]) -> Hashable:
    if node is None or not labels.issubset(node.labels or ()):
        return None
    values = [node.props.get(name) for name in names]
    return None if None in values else tuple(map(comparable, values))


def _amended(ids: list[str], changed: dict[str, Event | None], prefix: str) -> list[str]:
    """Sorted, so that no result depends on where a batch ended."""
    added = [id_ for id_, element in changed.items() if element and id_.startswith(prefix)]
    return sorted([*(id_ for id_ in ids if id_ not in changed), *added])

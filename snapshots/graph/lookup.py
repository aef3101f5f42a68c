"""Reads single elements of the committed graph from Python. Nothing may be applied meanwhile."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snapshots.events.event import Event, Op
from snapshots.graph.graph import Graph
from snapshots.graph.id_index import elements_named
from snapshots.graph.model import ABSENT


class Lookup:
    """An element comes as the event, at time 0, that would put it."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._data, self._codec = graph, graph.data, graph.codec

    def node(self, name: str) -> Event | None:
        slot, _ = self._slots(name)
        state = self._data.nodes[slot].state
        if state.labels == ABSENT:
            return None
        labels = tuple(sorted(self._graph.label_sets()[state.labels]))
        return Event(0, Op.PUT_NODE, name, labels, props=self._properties(state.properties))

    def edge(self, name: str) -> Event | None:
        _, slot = self._slots(name)
        return self._edge(slot) if slot else None

    def edges_at(self, name: str) -> list[Event]:
        """The edges at a node, including the dormant ones, of which an end does not exist."""
        node, _ = self._slots(name)
        return list(map(self._edge, dict.fromkeys(self._edge_slots(node))))

    def nodes_where(self, labels: Collection[str], props: Mapping[str, Any]) -> list[str]:
        """The ids of the nodes with all these labels and property values. It scans the whole graph."""
        nodes, stored = self._data.nodes.array(), self._data.properties.array()
        has_labels = np.array([held.issuperset(labels) for held in self._graph.label_sets()])
        has_labels[ABSENT] = False
        found = nodes[has_labels[nodes["state"]["labels"]]]
        for key, value in props.items():
            fits = (stored["key"] == self._graph.name(key)) & np.isin(
                stored["value"], self._words_equal_to(value)
            )
            before, records = np.cumsum(fits), found["state"]["properties"]
            found = found[before[records + stored["key"][records]] > before[records]]
        return list(map(self._text, found["id"].tolist()))

    def ids_starting(self, prefix: str) -> tuple[list[str], list[str]]:
        """The node ids and the edge ids that start with `prefix`. It scans the whole graph."""
        nodes, edges = (
            self._starting(elements["id"][elements["state"]["labels"] != ABSENT], prefix.encode())
            for elements in (self._data.nodes.array(), self._data.edges.array())
        )
        return nodes, edges

    def _starting(self, symbols: NDArray[np.int32], prefix: bytes) -> list[str]:
        entries, text = self._data.symbols.entries.array(), self._data.symbols.text.array()
        symbols = symbols[entries["length"][symbols] >= len(prefix)]
        for offset, byte in enumerate(prefix):
            symbols = symbols[text[entries["start"][symbols] + offset] == byte]
        return list(map(self._text, symbols.tolist()))

    def _words_equal_to(self, value: Any) -> list[int]:
        alike = [] if value is None else [value]
        if type(value) is float and value.is_integer():
            alike.append(int(value))
        elif type(value) is int and abs(value) < 2**1023 and float(value) == value:
            alike.append(float(value))
        return list(map(self._codec.word, alike))

    def _slots(self, name: str) -> tuple[int, int]:
        return elements_named(self._data, self._codec.symbol(name.encode()))

    def _text(self, symbol: int) -> str:
        return self._codec.text(symbol).decode()

    def _edge_slots(self, node: int) -> Iterator[int]:
        edges, number = self._data.adjacency.owners.array(), self._data.nodes[node].bundles
        while number:
            neighbours = self._data.bundles[number].neighbours
            yield from edges[neighbours.start : neighbours.start + neighbours.size].tolist()
            number = self._data.bundles[number].next

    def _edge(self, slot: int) -> Event:
        edge, nodes = self._data.edges[slot], self._data.nodes
        return Event(
            0,
            Op.PUT_EDGE,
            self._text(edge.id),
            label=self._graph.names()[edge.state.labels],
            source=self._text(nodes[edge.source].id),
            target=self._text(nodes[edge.target].id),
            props=self._properties(edge.state.properties),
        )

    def _properties(self, record: int) -> dict[str, Any]:
        stored, names = self._data.properties, self._graph.names()
        held = stored.array()[record + 1 : record + 1 + stored[record].key].tolist()
        return {names[key]: self._codec.value(word) for key, word in held}

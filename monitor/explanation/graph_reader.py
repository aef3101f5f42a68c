"""The engine's graph, read element by element. Nothing may be applied while a reader is in use."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from monitor.expressions.values import Element
from snapshots.events.batch import Int64s
from snapshots.graph.change_times import UNDATED
from snapshots.graph.graph import Graph
from snapshots.graph.id_index import elements_named
from snapshots.graph.model import ABSENT, Bundle, State
from snapshots.values import words

_MOST_SCANS = 100


class GraphReader:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._data, self._codec = graph, graph.data, graph.codec
        self._properties = graph.data.properties.array()
        self._names, self._label_sets = graph.names(), graph.label_sets()
        self._numbers = {name: number for number, name in enumerate(self._names) if number}
        self._slots: dict[Element, int] = {}
        self._columns: dict[str, tuple[Int64s, Int64s]] = {}  # By key: the nodes' values, and their slots.
        self._labelled: dict[frozenset[str], Int64s] = {}
        self._scans = Counter[str]()

    def value(self, element: Element, key: str) -> Any:
        return self._codec.value(self._record(element).get(self._numbers.get(key, -1), words.NULL))

    def keys(self, element: Element) -> list[str]:
        return sorted(self._names[key] for key in self._record(element))

    def labels(self, element: Element) -> Collection[str]:
        labels = self._state(element).labels
        return [self._names[labels]] if element.is_edge else self._label_sets[labels]

    def updated(self, element: Element) -> int:
        dates = self._data.dates.edges if element.is_edge else self._data.dates.nodes
        return dates[self._slot(element)] + UNDATED

    def ends(self, edge: Element) -> tuple[Element, Element]:
        found = self._data.edges[self._slot(edge)]
        return self._element(False, found.source), self._element(False, found.target)

    def edges_at(
        self, node: Element, labels: Collection[str], directions: int
    ) -> Iterator[tuple[Element, Element]]:
        """Each edge with its other end. Dormant edges are left out, and a self-loop comes once."""
        adjacency, own, loops = self._data.adjacency, self._slot(node), set()
        for bundle in self._bundles(node, labels, directions):
            for position in range(bundle.neighbours.start, bundle.neighbours.start + bundle.neighbours.size):
                edge, other = adjacency.owners[position], adjacency.items[position]
                if self._data.nodes[other].state.labels != ABSENT and edge not in loops:
                    if other == own:
                        loops.add(edge)
                    yield self._element(True, edge), self._element(False, other)

    def degree(self, node: Element, labels: Collection[str], directions: int) -> int:
        return sum(bundle.neighbours.size for bundle in self._bundles(node, labels, directions))

    def nodes(self, labels: Collection[str]) -> Iterator[Element]:
        """Those with any of the labels, or all."""
        if (key := frozenset(labels)) not in self._labelled:
            fits = np.array([not labels or not held.isdisjoint(labels) for held in self._label_sets])
            fits[ABSENT] = False
            self._labelled[key] = np.flatnonzero(fits[self._data.nodes.array()["state"]["labels"]])
        return (self._element(False, int(slot)) for slot in self._labelled[key])

    def nodes_with(self, key: str, value: Any) -> Iterator[Element]:
        """It scans the key's values, and sorts them once that pays."""
        if key not in self._columns:
            self._columns[key] = self._column(key)
        values, slots = self._columns[key]
        [word] = canonical(np.array([self._codec.word(value)]))
        self._scans[key] += 1
        if self._scans[key] == _MOST_SCANS:
            order = values.argsort(kind="stable")
            values, slots = self._columns[key] = values[order], slots[order]
        if self._scans[key] < _MOST_SCANS:
            found = slots[values == word]
        else:
            found = slots[values.searchsorted(word) : values.searchsorted(word, "right")]
        return (self._element(False, int(slot)) for slot in found)

    def _column(self, key: str) -> tuple[Int64s, Int64s]:
        states, keys = self._data.nodes.array()["state"], self._properties["key"]
        slots = np.flatnonzero(states["labels"] != ABSENT)
        heads = states["properties"][slots]
        # The first entry with this key after a record's head is the record's own, if it is near enough.
        entries = np.append(np.flatnonzero(keys == self._numbers.get(key, -1)), 2**62)
        first = entries[entries.searchsorted(heads, "right")]
        has_key = first <= heads + keys[heads]
        return canonical(self._properties["value"][first[has_key]]), slots[has_key]

    def _bundles(self, node: Element, labels: Collection[str], directions: int) -> Iterator[Bundle]:
        number = self._data.nodes[self._slot(node)].bundles
        while number:
            bundle = self._data.bundles[number]
            if bundle.direction & directions and (not labels or self._names[bundle.label] in labels):
                yield bundle
            number = bundle.next

    def _record(self, element: Element) -> dict[int, int]:
        head = self._state(element).properties
        return dict(self._properties[head + 1 : head + 1 + self._data.properties[head].key].tolist())

    def _state(self, element: Element) -> State:
        slot = self._slot(element)
        return self._data.edges[slot].state if element.is_edge else self._data.nodes[slot].state

    def _slot(self, element: Element) -> int:
        """0, which holds nothing, for an element that does not exist."""
        if element not in self._slots:
            slots = elements_named(self._data, self._codec.symbol(element.id.encode()))
            self._slots[element] = slots[element.is_edge]
        return self._slots[element]

    def _element(self, is_edge: bool, slot: int) -> Element:
        symbol = self._data.edges[slot].id if is_edge else self._data.nodes[slot].id
        element = Element(is_edge, self._codec.text(symbol).decode())
        self._slots[element] = slot
        return element


def canonical(column: Int64s) -> Int64s:
    """With 1 for 1.0, so that equal values have one word."""
    is_double = (column >= words.SMALL_END) & ((column < 0) | (column >= words.TAGGED_END))
    if not is_double.any():
        return column
    at = np.flatnonzero(is_double)
    doubles = (column[at] ^ words.EXPONENT).view(np.float64)
    is_whole = (doubles == np.floor(doubles)) & (np.abs(doubles) < words.SMALL_LIMIT)
    result = column.copy()
    result[at[is_whole]] = words.ZERO + doubles[is_whole].astype(np.int64)
    return result

"""A committed graph as columns: the histograms of its labels, edges and properties, and its adjacency."""

from collections import Counter
from collections.abc import Hashable
from enum import Enum
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mining.columns import Flags, Floats, Ints, combined, distinct, flagged, numbered, ordering, ranges
from mining.patterns.shapes import ANY, Shape
from monitor.expressions.values import identity
from monitor.language.errors import RuleError
from monitor.language.validation import check_name
from snapshots.graph.graph import Graph
from snapshots.graph.model import ABSENT
from snapshots.values import words

EdgeKind = tuple[str, str, str]  # The labels of the source, the edge and the target.


class Direction(Enum):
    OUT, IN, EITHER, LOOP = range(4)


class Adjacency:
    """The edges of one kind as seen from their near ends, in order of near end and then of far end."""

    def __init__(self, near: Ints, far: Ints, edges: Ints, node_slots: int) -> None:
        self._node_slots = node_slots
        keys = near.astype(np.int64) * node_slots + far
        order = ordering(keys)
        self.keys, self.near, self.far, self.edges = keys[order], near[order], far[order], edges[order]
        self._starts = np.zeros(node_slots + 1, np.int32)
        np.cumsum(np.bincount(near, minlength=node_slots), out=self._starts[1:])

    def at(self, near: Ints) -> tuple[Ints, Ints]:
        """Where the edges of each node start, and how many they are."""
        starts = self._starts[near]
        return starts, self._starts[near + 1] - starts

    def between(self, near: Ints, far: Ints) -> tuple[Ints, Ints]:
        keys = near.astype(np.int64) * self._node_slots + far
        starts = np.searchsorted(self.keys, keys)
        return starts, np.searchsorted(self.keys, keys, "right") - starts


class PropertyColumn(NamedTuple):
    """One property of all nodes or all edges. Equal values have equal words and codes; absent is 0."""

    codes: Ints  # By slot.
    words: Ints  # By code.


class _Properties(NamedTuple):
    slots: Ints
    keys: Ints
    words: Ints


class GraphTables:
    """Valid while the graph does not change. Labels that fewer than `support` nodes have are left out."""

    def __init__(self, graph: Graph, support: int) -> None:
        self.graph, self._support = graph, support
        nodes, edges = graph.data.nodes.array(), graph.data.edges.array()
        self.node_slots, self.edge_slots = len(nodes), len(edges)
        self.sources, self.targets = edges["source"].copy(), edges["target"].copy()
        node_labels, edge_labels = nodes["state"]["labels"].copy(), edges["state"]["labels"].copy()
        self.is_node: Flags = node_labels != ABSENT
        self.is_edge: Flags = (
            (edge_labels != ABSENT) & self.is_node[self.sources] & self.is_node[self.targets]
        )

        self.nodes = self._frequent_labels(node_labels)
        self.edges: dict[str, Ints] = {
            graph.names()[label]: np.flatnonzero(self.is_edge & (edge_labels == label)).astype(np.int32)
            for label in distinct(edge_labels[self.is_edge]).tolist()
            if _can_be_written(graph.names()[label])
        }
        self.edge_kinds = self._count_edge_kinds(node_labels)

        self._states = {False: (nodes["state"], self.is_node), True: (edges["state"], self.is_edge)}
        self._first_words: dict[Hashable, int] = {}
        self._properties, self._adjacency = cache(self._list_properties), cache(self._build_adjacency)
        self.column, self.keys = cache(self._build_column), cache(self._frequent_keys)
        self.domain, self.overlap = cache(self._find_domain), cache(self._labels_overlap)

    def slots(self, is_edge: bool, label: str) -> Ints:
        return self.edges[label] if is_edge else np.flatnonzero(self.nodes[label]).astype(np.int32)

    def adjacency(self, shape: Shape, edge: int, near: int) -> Adjacency:
        """The edges that could match an edge of a shape, indexed by the end `near`."""
        source, target, label = shape.link(edge)
        way = Direction.EITHER if not shape.directed else Direction.OUT if near == source else Direction.IN
        far = target if near == source else source
        return self._adjacency(
            shape.labels[near], label, shape.labels[far], Direction.LOOP if near == far else way
        )

    def key_counts(self, is_edge: bool, label: str) -> dict[str, int]:
        properties, names = self._properties(is_edge), self.graph.names()
        owned = flagged(self.slots(is_edge, label), self.edge_slots if is_edge else self.node_slots)
        counts = enumerate(np.bincount(properties.keys[owned[properties.slots]]).tolist())
        return {names[key]: count for key, count in counts if count and _can_be_written(names[key])}

    def value(self, word: int) -> Any:
        return self.graph.codec.value(int(word))

    def _frequent_labels(self, node_labels: Ints) -> dict[str, Flags]:
        label_sets, counts = self.graph.label_sets(), Counter[str]()
        for number, count in enumerate(np.bincount(node_labels).tolist()):
            counts.update(dict.fromkeys(label_sets[number], count))
        if not counts.total():
            return {ANY: self.is_node} if self.is_node.sum() >= self._support else {}
        return {
            label: np.array([label in labels for labels in label_sets])[node_labels]
            for label in sorted(counts)
            if counts[label] >= self._support and _can_be_written(label)
        }

    def _count_edge_kinds(self, node_labels: Ints) -> Counter[EdgeKind]:
        frequent = [sorted(self.nodes.keys() & (labels | {ANY})) for labels in self.graph.label_sets()]
        kinds = Counter[EdgeKind]()
        for label, edges in self.edges.items():
            ends = node_labels[self.sources[edges]], node_labels[self.targets[edges]]
            _, firsts, counts = np.unique(combined(ends), return_index=True, return_counts=True)
            for first, count in zip(firsts.tolist(), counts.tolist(), strict=True):
                for source, target in product(frequent[ends[0][first]], frequent[ends[1][first]]):
                    kinds[source, label, target] += count
        return kinds

    def _labels_overlap(self, one: str, other: str) -> bool:
        return bool((self.nodes[one] & self.nodes[other]).any())

    def _build_adjacency(self, near_label: str, label: str, far_label: str, way: Direction) -> Adjacency:
        edges = self.edges[label]
        near, far = self.sources[edges], self.targets[edges]
        if way is Direction.IN:
            near, far = far, near
        elif way is Direction.EITHER:
            near, far, edges = np.concatenate([near, far]), np.concatenate([far, near]), np.tile(edges, 2)
        fits = (
            self.nodes[near_label][near]
            & self.nodes[far_label][far]
            & ((near == far) == (way is Direction.LOOP))
        )
        return Adjacency(near[fits], far[fits], edges[fits], self.node_slots)

    def _list_properties(self, is_edge: bool) -> _Properties:
        states, exists = self._states[is_edge]
        stored, slots = self.graph.data.properties.array(), np.flatnonzero(exists).astype(np.int32)
        heads = states["properties"][slots]
        counts = stored["key"][heads]
        places = ranges(heads + 1, counts)
        return _Properties(
            np.repeat(slots, counts), stored["key"][places].astype(np.int32), stored["value"][places]
        )

    def _frequent_keys(self, is_edge: bool, label: str) -> tuple[str, ...]:
        least = -(-self._support // 2) if is_edge else self._support  # An edge may match both ways.
        return tuple(sorted(key for key, count in self.key_counts(is_edge, label).items() if count >= least))

    def _build_column(self, is_edge: bool, key: str) -> PropertyColumn:
        properties = self._properties(is_edge)
        chosen = properties.keys == self.graph.name(key)
        found, positions = np.unique(properties.words[chosen], return_inverse=True)
        shared = self._shared_words(found)
        codes = np.zeros(self.edge_slots if is_edge else self.node_slots, np.int32)
        codes[properties.slots[chosen]] = numbered(shared)[positions] + 1
        return PropertyColumn(codes, np.concatenate(([words.NULL], distinct(shared))))

    def _shared_words(self, found: Ints) -> Ints:
        """One word for all that are equal, as 1 and 1.0 are."""
        doubles, shared = is_double(found), found.copy()
        numbers = np.where(doubles, found ^ words.EXPONENT, 0).view(np.float64)
        is_large = np.abs(numbers) >= words.SMALL_LIMIT
        whole = doubles & (numbers == np.floor(numbers)) & (~is_large | (numbers == -words.SMALL_LIMIT))
        shared[whole] = words.ZERO + numbers[whole].astype(np.int64)
        nested = np.isin(found >> words.TAG_SHIFT, (words.BIG_INTEGER, words.LIST, words.OBJECT))
        for position in np.flatnonzero(nested | (is_large & ~whole)).tolist():
            word = int(found[position])
            shared[position] = self._first_words.setdefault(identity(self.value(word)), word)
        return shared

    def _find_domain(self, is_edge: bool, label: str, key: str) -> Ints:
        """The sorted words that a property takes on a label."""
        column = self.column(is_edge, key)
        codes = distinct(column.codes[self.slots(is_edge, label)])
        return column.words[codes[codes > 0]]


def is_double(found: Ints) -> Flags:
    return (found >= words.TAGGED_END) | ((found < 0) & (found >= words.SMALL_END))


def is_text(found: Ints) -> Flags:
    texts: Flags = found >> words.TAG_SHIFT == words.STRING
    return texts


def as_numbers(found: Ints) -> Floats:
    """NaN for all that is no number, and for integers too large for a double."""
    doubles = np.where(is_double(found), (found ^ words.EXPONENT).view(np.float64), np.nan)
    return np.where(found < words.SMALL_END, found - words.ZERO, doubles)


def _can_be_written(name: str) -> bool:
    try:
        check_name(name, "label or key", None)
    except RuleError:
        return False
    return True

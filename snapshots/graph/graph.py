"""The live graph, as Python drives it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from snapshots.containers.table import Table, intern_row
from snapshots.events.batch import EventBatch, EventColumns
from snapshots.graph.apply import apply_events
from snapshots.graph.columns import fill_column
from snapshots.graph.commit import commit_changes
from snapshots.graph.export import export_elements
from snapshots.graph.model import ABSENT, GraphData
from snapshots.native.contents import copy_into, reserve_for, touch
from snapshots.native.kernel import entry
from snapshots.native.layout import Vector
from snapshots.values.codec import Codec
from snapshots.values.exclusion import exclusively

RENUMBER_AT_VERSION = 2**30  # Versions are 32 bits wide, and a batch needs room above this.
_BYTES_IN_AN_EXPORTED_BATCH = 2**21
_BYTES_IN_A_NUMBER = 8
_ONLY_SEARCHED = ("bundles", "adjacency", "edges_by_ends", "columns")
_MOST_COLUMNS = 16  # Each takes eight bytes a node.


@dataclass(frozen=True)
class Census:
    """How many nodes have each set of labels, and how many edges each label."""

    nodes: Counter[frozenset[str]]
    edges: Counter[str]


class Room:
    """Memory for one frozen version of a graph. Any thread may `touch` it first, to make freezing brief."""

    def __init__(self, graph: "Graph", *, is_searched: bool) -> None:
        self.data, self.left_out = GraphData(), ("symbols", *(() if is_searched else _ONLY_SEARCHED))
        self._vectors = reserve_for(self.data, graph.data, self.left_out)

    def touch(self) -> None:
        touch(self._vectors)


class Graph:
    """Apply a batch, let readers go over its changes, then commit it."""

    def __init__(self) -> None:
        self.data = data = GraphData()
        self.codec = Codec(data.symbols)
        self._names = Codec(data.names)
        self._name_texts = [""]
        self._label_sets: list[frozenset[str]] = [frozenset(), frozenset()]
        for reserved in (data.nodes, data.edges, data.bundles, data.properties, data.changes):
            reserved.resize(1)
        data.property_blocks.end = 1
        data.label_sets.width = 2
        data.draft_labels.resize(2)
        _add_row(data.label_sets, data.draft_labels)
        self.frozen_count = 0

    def frozen(self, room: "Room") -> "Graph":
        """A copy of the committed graph, for another thread to export or search. `thaw` when it is done.

        It shares the symbols, so its words mean the same here, and until then none is reclaimed.
        """
        copy, symbols = object.__new__(Graph), self.data.symbols
        copy.data, copy.codec, copy.frozen_count = room.data, self.codec, 0
        copy_into(copy.data, self.data, room.left_out)
        copy.data.symbols.entries.borrow(symbols.entries.array())
        copy.data.symbols.text.borrow(symbols.text.array())
        copy._names, copy._name_texts, copy._label_sets = (
            Codec(copy.data.names),
            self.names()[:],
            self.label_sets()[:],
        )
        self.frozen_count += 1
        return copy

    def thaw(self) -> None:
        self.frozen_count -= 1

    def interning(self, events: EventBatch | None) -> AbstractContextManager[None]:
        """For a kernel that changes the symbols without their lock, and may add what these events hold."""
        if not self.frozen_count:
            return nullcontext()
        fields = len(events.role) if events else 0
        return exclusively(
            self.data.symbols, fields, len(events.text) + _BYTES_IN_A_NUMBER * fields if events else 0
        )

    def apply(self, batch: EventBatch) -> int:
        """Returns how many changes the events made."""
        with self.interning(batch):
            apply_events(self.data, batch.columns())
        self.label_sets()  # Refresh both caches now, so that readers on other threads never write to them.
        self.names()
        return len(self.data.changes) - 1

    def commit(self) -> None:
        with self.interning(None):
            commit_changes(self.data)
        if self.data.committed >= RENUMBER_AT_VERSION:
            self.data.nodes.array()["state"]["since"] = 0
            self.data.edges.array()["state"]["since"] = 0
            self.data.committed = 0

    def export(self, time: int) -> Iterator[EventBatch]:
        """Events at `time` that build the committed graph. It must not change until the last is taken."""
        slot = 1
        while slot:
            events = EventColumns()
            slot = export_elements(self.data, slot, _BYTES_IN_AN_EXPORTED_BATCH, time, events)
            if len(events.op):
                yield EventBatch.copy_of(events)

    def reclaim(self, roots: Iterable[NDArray[np.int64]]) -> None:
        """Forget the ids and values that neither the committed graph nor `roots` hold."""
        assert not self.frozen_count
        self.codec.reclaim([self.data.properties.array()["value"], *roots])

    def name(self, text: str) -> int:
        """The number of a label or a property key."""
        return self._names.symbol(text.encode())

    def column(self, key: str) -> int | None:
        """The number of a node property's column, which is made if there is room. Call it between batches."""
        keys, wanted = [column.key for column in self.data.columns], self.name(key)
        if wanted in keys:
            return keys.index(wanted)
        if len(keys) == _MOST_COLUMNS:
            return None
        fill_column(self.data, self.data.columns.add(key=wanted))
        return len(keys)

    def names(self) -> list[str]:
        """Every label and property key so far, by its number."""
        for number in range(len(self._name_texts), len(self.data.names.entries)):
            self._name_texts.append(self._names.text(number).decode())
        return self._name_texts

    def label_sets(self) -> list[frozenset[str]]:
        """Every set of labels that a node has had, by its number."""
        table = self.data.label_sets
        for row in range(len(self._label_sets), table.highest + 1):
            label, rest = table.words[2 * row], table.words[2 * row + 1]
            self._label_sets.append(self._label_sets[rest] | {self.names()[label]})
        return self._label_sets

    def census(self) -> Census:
        label_sets = self.label_sets()
        nodes, edges = (
            {
                number: count
                for number, count in enumerate(np.bincount(labels).tolist())
                if count and number != ABSENT
            }
            for labels in (
                self.data.nodes.array()["state"]["labels"],
                self.data.edges.array()["state"]["labels"],
            )
        )
        return Census(
            Counter({label_sets[number]: count for number, count in nodes.items()}),
            Counter({self.names()[number]: count for number, count in edges.items()}),
        )

    def connections(self) -> Counter[tuple[frozenset[str], str, frozenset[str]]]:
        """How many edges there are of each label, by the labels of their source and their target."""
        edges, labels = self.data.edges.array(), self.data.nodes.array()["state"]["labels"]
        kinds = np.stack([labels[edges["source"]], edges["state"]["labels"], labels[edges["target"]]], axis=1)
        distinct, counts = np.unique(kinds[(kinds != ABSENT).all(axis=1)], axis=0, return_counts=True)
        label_sets, names = self.label_sets(), self.names()
        return Counter(
            {
                (label_sets[source], names[label], label_sets[target]): count
                for (source, label, target), count in zip(distinct.tolist(), counts.tolist(), strict=True)
            }
        )


@entry
def _add_row(table: Table, words: Vector[int]) -> None:
    intern_row(table, words, 0)

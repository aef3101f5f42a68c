"""The profile of a graph: the labels and properties that it has ever had, and the kinds of their values."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from monitor.audit.tallies import KIND_COUNT, KeyTally, KindTally, LabelTally, Tallies, count_graph
from monitor.expressions.functions.entry import BOOLEAN, LIST, NUMBER, OBJECT, STRING, Kind
from monitor.language.model import EdgePattern, NodePattern
from monitor.language.scopes import label_groups
from snapshots.graph.graph import Census, Graph

KINDS = (BOOLEAN, STRING, NUMBER, LIST, OBJECT)  # In the order of the tallies.

Name = tuple[bool, tuple[str, ...], str | None]  # Of an edge or not, the labels, and a key or none.


class Selector(NamedTuple):
    """The nodes, or the edges, that have a label of each group."""

    of_edge: bool
    labels: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, element: NodePattern | EdgePattern) -> "Selector":
        return cls(isinstance(element, EdgePattern), label_groups(element))

    def accepts(self, of_edge: bool, labels: Iterable[str]) -> bool:
        return of_edge == self.of_edge and not any(map(set(labels).isdisjoint, self.labels))


class Slot(NamedTuple):
    """One property under one set of labels. It is valid until the next changes are counted."""

    owner: LabelTally
    tally: KeyTally
    kinds: dict[Kind, KindTally]  # Those that it has had.
    number: int


class Profile:
    def __init__(self, graph: Graph, earlier: Iterable[Name] = ()) -> None:
        """`earlier` has the names of what may have left the graph."""
        self._graph, self._tallies = graph, Tallies()
        self._names, self._indexed = set(earlier), -1
        self._numbers: dict[str, list[tuple[bool, int, int]]] = {}  # By key: its owner's, and its tally's.
        count_graph(self._tallies, graph.data, True)

    def note_changes(self) -> list[int]:
        """Count the uncommitted changes. Returns the numbers of the keys whose values they changed."""
        count_graph(self._tallies, self._graph.data, False)
        touched: list[int] = self._tallies.touched.array().tolist()
        return touched

    @property
    def novelties(self) -> int:
        """It grows with each label, key and kind of value that is new."""
        return self._tallies.novelties

    @property
    def names(self) -> set[Name]:
        self._index()
        return self._names

    def census(self) -> Census:
        label_sets, names = self._graph.label_sets(), self._graph.names()
        nodes, edges = (
            enumerate(each.present for each in side) for side in (self._tallies.nodes, self._tallies.edges)
        )
        return Census(
            Counter({label_sets[number]: count for number, count in nodes if count}),
            Counter({names[number]: count for number, count in edges if count}),
        )

    def slots(self, selector: Selector, key: str) -> Iterator[Slot]:
        self._index()
        tallies = self._tallies
        for of_edge, owner, number in self._numbers.get(key, ()):
            if selector.accepts(of_edge, self._labels(of_edge, owner)):
                kinds = {kind: tallies.kinds[KIND_COUNT * number + at] for at, kind in enumerate(KINDS)}
                kinds = {kind: each for kind, each in kinds.items() if each.count}
                yield Slot(
                    (tallies.edges if of_edge else tallies.nodes)[owner], tallies.keys[number], kinds, number
                )

    def kinds(self, selector: Selector, key: str) -> Counter[Kind]:
        """How many values of each kind it was given."""
        found = Counter[Kind]()
        for slot in self.slots(selector, key):
            found.update({kind: each.count for kind, each in slot.kinds.items()})
        return found

    def successors(self, slot: Slot) -> list[str]:
        """The keys that came with the first write that lacked this one, and have been in each write since."""
        since = slot.owner.writes - slot.tally.last
        others = (self._tallies.keys[packed & 2**32 - 1] for packed in slot.owner.keys.array().tolist())
        found = (each for each in others if each.first == slot.tally.last + 1 and each.writes == since)
        return sorted(self._graph.names()[each.key] for each in found)

    def _labels(self, of_edge: bool, number: int) -> Iterable[str]:
        return (self._graph.names()[number],) if of_edge else self._graph.label_sets()[number]

    def _index(self) -> None:
        if self._indexed == self.novelties:
            return
        self._indexed, self._numbers, keys = self.novelties, defaultdict(list), self._graph.names()
        for of_edge, owners in ((False, self._tallies.nodes), (True, self._tallies.edges)):
            for owner in owners.array()["writes"].nonzero()[0].tolist():
                labels = tuple(sorted(self._labels(of_edge, owner)))
                self._names.add((of_edge, labels, None))
                for key, number in (divmod(packed, 2**32) for packed in owners[owner].keys.array().tolist()):
                    self._names.add((of_edge, labels, keys[key]))
                    self._numbers[keys[key]].append((of_edge, owner, number))

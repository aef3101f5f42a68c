"""A graph that is easy to look into and to change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from monitor.expressions.values import Element
from snapshots.events.event import Event, Op


@dataclass(slots=True)
class Record:
    """An edge has one label, and its source and target as `ends`."""

    labels: tuple[str, ...] = ()
    props: dict[str, Any] = field(default_factory=dict)
    ends: tuple[Element, ...] = ()


class PlainGraph:
    """Dictionaries stand in for sets, so that every run goes through them in the same order."""

    def __init__(self) -> None:
        self.records: dict[Element, Record] = {}
        self._nodes: defaultdict[str | None, dict[Element, None]] = defaultdict(dict)
        self._edges_at: defaultdict[Element, dict[Element, None]] = defaultdict(dict)

    def add(self, element: Element, record: Record) -> None:
        self.records[element] = record
        for end in record.ends:
            self._edges_at[end][element] = None
        for label in () if element.is_edge else (None, *record.labels):
            self._nodes[label][element] = None

    def remove(self, element: Element) -> None:
        """A node takes its edges with it."""
        for edge in list(self.edges_at(element)):
            self.remove(edge)
        record = self.records.pop(element)
        for end in record.ends:
            self._edges_at[end].pop(element, None)
        for label in () if element.is_edge else (None, *record.labels):
            self._nodes[label].pop(element, None)

    def nodes(self, labels: Iterable[str | None] = (None,)) -> Iterable[Element]:
        """Those with any of the labels. Every node has the label None."""
        first, *others = (self._nodes.get(label, {}) for label in labels)
        return dict.fromkeys(node for found in (first, *others) for node in found) if others else first

    def edges_at(self, node: Element) -> dict[Element, None]:
        return self._edges_at.get(node, {})

    def put_event(self, element: Element, ts: int) -> Event:
        record = self.records[element]
        if not element.is_edge:
            return Event(ts, Op.PUT_NODE, element.id, record.labels, props=dict(record.props))
        source, target = record.ends
        return Event(
            ts, Op.PUT_EDGE, element.id, None, record.labels[0], source.id, target.id, dict(record.props)
        )

    def events_from(self, before: "PlainGraph", ts: int) -> Iterator[Event]:
        """The events that turn that graph into this one."""
        for element in sorted(before.records.keys() - self.records.keys(), reverse=True):
            yield Event(ts, Op.DELETE_EDGE if element.is_edge else Op.DELETE_NODE, element.id)
        for element in sorted(self.records):
            # By their text, since Python takes true for 1.
            if repr(before.records.get(element)) != repr(self.records[element]):
                yield self.put_event(element, ts)

"""Follows some properties through the data, for two changes at one time."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from monitor.expressions.values import are_equal
from monitor.lint.demands import Demand
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op


class Sighting(NamedTuple):
    element: str
    ts: int


@dataclass(slots=True)
class _Element:
    labels: tuple[str, ...] = ()
    values: dict[str, tuple[Any, int | None]] = field(default_factory=dict)  # With when it replaced another.


class ValueSurvey:
    """Takes batches in order of time, and keeps the first sighting for each property."""

    def __init__(self, stepping: set[Demand]) -> None:
        self._stepping = stepping
        self._elements: dict[tuple[bool, str], _Element] = {}
        self.double_steps: dict[Demand, Sighting] = {}

    def add(self, batch: EventBatch) -> None:
        for event in batch if self._stepping else ():
            key = event.op >= Op.PUT_EDGE, event.id
            if event.op in (Op.DELETE_NODE, Op.DETACH_NODE, Op.DELETE_EDGE):
                self._elements.pop(key, None)
            elif event.op != Op.TICK:
                self._apply(event, key[0], self._elements.setdefault(key, _Element()))

    def _apply(self, event: Event, is_edge: bool, element: _Element) -> None:
        if (labels := (event.label,) if event.label else event.labels) is not None:
            element.labels = tuple(labels)

        def is_given(demand: Demand) -> bool:
            has_labels = all(any(label in element.labels for label in group) for group in demand.labels)
            return demand.of_edge == is_edge and demand.key in event.props and has_labels

        stepping = list(filter(is_given, self._stepping))
        for key in {demand.key for demand in stepping}:
            old, since = element.values.get(key, (None, None))
            if not are_equal(old, event.props[key]):
                element.values[key] = event.props[key], None if old is None else event.ts
                for demand in (d for d in stepping if d.key == key and since == event.ts):
                    self.double_steps.setdefault(demand, Sighting(event.id, event.ts))

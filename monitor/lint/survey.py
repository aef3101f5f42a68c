"""What some data shows about the names and properties that rules rely on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from monitor.audit.auditor import Auditor
from monitor.audit.finding import Finding
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from monitor.lint.demands import Demand, silent_demands
from monitor.lint.rounding import may_round
from monitor.lint.value_survey import Sighting, ValueSurvey
from monitor.lint.values import previous_reads
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op


class _Shape(NamedTuple):
    labels: frozenset[str]
    keys: frozenset[str]  # Only those that a rule demands.


_BLANK = _Shape(frozenset(), frozenset())


class Survey:
    """Takes batches in order of time."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        rules = list(rules)
        self._engine, self.auditor = Engine([*filter(may_round, rules)], threads=1), Auditor(rules)
        self._engine.observe(self.auditor)
        self._newest, self._count = 0, 0
        self.roundings: dict[str, Violation] = {}  # By rule, the first that only rounding causes.
        demands = {demand for rule in rules for demand in silent_demands(rule).values()}
        self._nodes = _Gaps({demand for demand in demands if not demand.of_edge})
        self._edges = _Gaps({demand for demand in demands if demand.of_edge})
        self.values = ValueSurvey({demand for rule in rules for demand in previous_reads(rule)})

    def add(self, batch: EventBatch) -> None:
        if len(batch):
            self._newest, self._count = int(batch.ts[-1]), self._count + len(batch)
            self._note_roundings(self._engine.feed(batch))
        self.values.add(batch)
        of_edge = batch.op >= Op.PUT_EDGE
        for gaps, chosen in ((self._nodes, ~of_edge & (batch.op != Op.TICK)), (self._edges, of_edge)):
            if gaps.unrefuted and chosen.any():
                for event in batch.take(np.flatnonzero(chosen)):
                    gaps.apply(event)

    def conclude(self) -> list[Finding]:
        """Call once, after the last batch."""
        with self._engine:
            self._note_roundings(self._engine.seal(self._newest))
        return self.auditor.conclude(self._count)

    def _note_roundings(self, violations: Iterable[Violation]) -> None:
        for violation in violations:
            if violation.note:
                self.roundings.setdefault(violation.rule, violation)

    def first_gap(self, demand: Demand) -> Sighting | None:
        """To be asked after the last batch."""
        gaps = self._edges if demand.of_edge else self._nodes
        gaps.judge()
        return gaps.first.get(demand)


class _Gaps:
    """Follows the nodes, or the edges, until each demand has its first gap."""

    def __init__(self, demands: set[Demand]) -> None:
        self.unrefuted = demands
        self.first: dict[Demand, Sighting] = {}
        self._keys = frozenset(demand.key for demand in demands)
        self._shapes: dict[str, _Shape] = {}
        self._interned: dict[_Shape, _Shape] = {}
        self._changed: dict[str, None] = {}
        self._ts = 0

    def apply(self, event: Event) -> None:
        if event.ts != self._ts:
            self.judge()
            self._ts = event.ts
        if (shape := self._shape_after(event)) is None:
            self._shapes.pop(event.id, None)
            self._changed.pop(event.id, None)
        else:
            self._shapes[event.id] = self._interned.setdefault(shape, shape)
            self._changed[event.id] = None

    def judge(self) -> None:
        """The events of one time are a transaction, so only the state after them counts."""
        examples = {self._shapes[element]: element for element in reversed(self._changed)}
        self._changed.clear()
        for demand in list(self.unrefuted):
            if lacking := [element for shape, element in examples.items() if _lacks(shape, demand)]:
                self.first[demand] = Sighting(min(lacking), self._ts)
                self.unrefuted.remove(demand)

    def _shape_after(self, event: Event) -> _Shape | None:
        if event.op in (Op.DELETE_NODE, Op.DETACH_NODE, Op.DELETE_EDGE):
            return None
        before = None if event.op in (Op.PUT_NODE, Op.PUT_EDGE) else self._shapes.get(event.id)
        if before is None and event.op >= Op.PUT_EDGE:
            if event.label is None or event.source is None or event.target is None:
                return None
            before = _Shape(frozenset([event.label]), frozenset())
        labels, keys = before or _BLANK
        given = self._keys.intersection(event.props)
        keys = (keys - given) | {key for key in given if event.props[key] is not None}
        return _Shape(labels if event.labels is None else frozenset(event.labels), keys)


def _lacks(shape: _Shape, demand: Demand) -> bool:
    return demand.key not in shape.keys and not any(map(shape.labels.isdisjoint, demand.labels))

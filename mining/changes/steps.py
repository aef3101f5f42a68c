"""Tallies the changes of each property, as `previous` sees them: from one time's state to the next."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mining.budget import Budget
from mining.values.profile import Subject, time_in
from monitor.expressions.values import is_number
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

_MOST_ELEMENTS = 200_000  # The first so many are followed.
_MOST_PAIRS = 200
_PUTS, _PATCHES = (Op.PUT_NODE, Op.PUT_EDGE), (Op.PATCH_NODE, Op.PATCH_EDGE)
_OF_EDGES = (Op.PUT_EDGE, Op.PATCH_EDGE, Op.DELETE_EDGE)

_Id = tuple[bool, str]
_State = tuple[tuple[str, ...], dict[str, Any]]  # Its labels and its properties.


@dataclass
class Steps:
    count: int = 0
    pairs: Counter[tuple[str, str]] = field(default_factory=Counter)  # Of texts, while they are few.
    rises: int = 0
    falls: int = 0
    of_dates: int = 0

    def note(self, before: Any, after: Any) -> None:
        self.count += 1
        if isinstance(before, str) and isinstance(after, str):
            if len(self.pairs) < _MOST_PAIRS or (before, after) in self.pairs:
                self.pairs[before, after] += 1
            before, after = time_in(before), time_in(after)
            self.of_dates += before is not None
        if is_number(before) and is_number(after):
            self.rises += after >= before
            self.falls += after < before


def steps_in(batches: Iterable[EventBatch], budget: Budget) -> dict[tuple[Subject, str], Steps]:
    steps: dict[tuple[Subject, str], Steps] = defaultdict(Steps)
    states: dict[_Id, _State] = {}
    earlier: dict[_Id, _State | None] = {}  # Of the elements that the present time has changed.

    def close_time() -> None:
        for element, before in earlier.items():
            if before is None or element not in states:
                continue
            labels, after = states[element]
            for key, value in after.items():
                if value is not None and before[1].get(key) not in (None, value):
                    for label in labels:
                        steps[Subject(label, element[0]), key].note(before[1][key], value)
        earlier.clear()

    now = None
    for batch in batches:
        if budget.is_spent():
            break
        for event in batch:
            if event.ts != now:
                close_time()
                now = event.ts
            element = event.op in _OF_EDGES, event.id
            if element in states or (event.props and len(states) < _MOST_ELEMENTS):
                earlier.setdefault(element, states.get(element))
                _apply(event, element, states)
    close_time()
    return steps


def _apply(event: Event, element: _Id, states: dict[_Id, _State]) -> None:
    labels = (event.label,) if event.label else event.labels
    if event.op in _PUTS:
        states[element] = labels or (), event.props
    elif event.op in _PATCHES:
        known, props = states.get(element, ((), {}))
        states[element] = known if labels is None else labels, props | event.props
    else:
        states.pop(element, None)

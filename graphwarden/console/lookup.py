"""What one violation's page reads from the store. Each search is bounded, however long the history is."""

from bisect import bisect_right
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import msgspec
import numpy as np

from graphwarden.console.index.builder import RECENT_CHANGES
from graphwarden.history.queries import naming
from monitor.engine.violation import Violation
from snapshots.events.event import Event, Op
from snapshots.store.keys import open_prefix
from snapshots.store.store import Store

EVENTS_SEARCHED = 250_000  # Before a violation opened, and as many before the present.
_EVENTS_SHOWN = 8  # Of each of those two stretches.
_CHANGES_SHOWN = 6
_CHANGES_SEARCHED_IF_OPEN = 20_000  # For an open violation they only show earlier flapping.

Element = tuple[bool, str]  # Whether it is an edge, and its id.


@dataclass(frozen=True)
class Trace:
    events: list[Event]
    is_whole: bool  # Whether no stored event of the elements is left out.


def open_violation(store: Store, rule: str, violation_id: str) -> Violation | None:
    place = open_prefix(rule) + violation_id.encode()
    for found, line in islice(store.open_violations(rule, place), 1):
        if found == place:
            return msgspec.json.decode(line, type=Violation)
    return None


def recent_changes(store: Store, rule: str, violation_id: str, *, is_open: bool) -> list[Violation]:
    searched = _CHANGES_SEARCHED_IF_OPEN if is_open else RECENT_CHANGES
    start = max(store.forgotten.changes, store.state.changes - searched)
    wanted = violation_id.encode()
    found = (msgspec.json.decode(line, type=Violation) for line in store.changes(start) if wanted in line)
    return [*deque((each for each in found if (each.rule, each.id) == (rule, violation_id)), _CHANGES_SHOWN)]


def trace(store: Store, elements: Collection[Element], ts: int) -> Trace:
    """The elements' last events up to `ts`, and their last since."""
    if not elements:
        return Trace([], is_whole=True)
    first, stop = store.forgotten.events, store.state.events
    middle = bisect_right(range(stop), ts, first, key=lambda at: int(next(store.batches(1, start=at)).ts[0]))
    events, is_whole = [], True
    for start, end in ((first, middle), (middle, stop)):
        found = _last_events(store, elements, max(start, end - EVENTS_SEARCHED), end)
        events += found[-_EVENTS_SHOWN:]
        is_whole &= end - start <= EVENTS_SEARCHED and len(found) <= _EVENTS_SHOWN
    return Trace(events, is_whole)


def _last_events(store: Store, elements: Collection[Element], start: int, stop: int) -> list[Event]:
    """One more than is shown, if there are more."""
    return [*deque(_events(store, elements, start, stop), _EVENTS_SHOWN + 1)]


def _events(store: Store, elements: Collection[Element], start: int, stop: int) -> Iterator[Event]:
    for whole in store.batches(start=start) if start < stop else ():
        batch = whole.slice(0, stop - start)
        named = np.zeros(len(batch), np.bool_)
        for is_edge, element in elements:
            named |= naming(batch, element) & ((batch.op >= Op.PUT_EDGE) == is_edge)
        for at in np.flatnonzero(named)[-_EVENTS_SHOWN - 1 :].tolist():
            yield from batch.slice(at, at + 1)
        if (start := start + len(batch)) >= stop:
            return

"""The events of a violation's elements, and which of them caused it. The search is bounded."""

from bisect import bisect_right
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from graphwarden.history.queries import naming
from monitor.explanation.model import Cell
from monitor.expressions.values import Element, identity
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store

EVENTS_SEARCHED = 250_000  # Before a violation began, and as many before the present.
_EVENTS_READ = 5_000  # Of the elements' own, in search of the cause.
_DELETIONS_TRIED = 20
_EVENTS_SHOWN = 8  # Of each of the two stretches, beside the cause.
_VERBS = {"PUT": "put", "PATCH": "patched", "DELETE": "deleted", "DETACH": "deleted with its edges"}

Keys = Mapping[Element, Collection[str]]  # The elements, each with the keys that bear on the violation.


@dataclass(frozen=True)
class Moment:
    """A line of the timeline: an event, or else what befell the violation."""

    ts: int
    what: str
    event: Event | None = None
    is_cause: bool = False
    marked: tuple[str, ...] = ()  # Of a cause: the properties that it changed or removed.


@dataclass(frozen=True)
class Trace:
    moments: list[Moment]
    is_whole: bool  # Whether no stored event of the elements is left out.


def trace(store: Store, keys: Keys, suspects: Collection[Cell], began: int, *, is_timed: bool) -> Trace:
    """The last events up to the time at which the rule was first broken, and the last since.

    The cause is what changed at that time. If the rule `is_timed`, it may be the last change before it.
    """
    if not keys:
        return Trace([], is_whole=True)
    first, stop = store.forgotten.events, store.state.events
    middle = bisect_right(
        range(stop), began, first, key=lambda at: int(next(store.batches(1, start=at)).ts[0])
    )
    keys = {**dict.fromkeys(_edges_lost(store, keys, first, middle, began), ()), **keys}
    before, is_all_before = _last_events(store, keys, first, middle, _EVENTS_READ)
    since, is_all_since = _last_events(store, keys, middle, stop, _EVENTS_SHOWN)
    changes = dict(_changes(before, keys, began, is_from_the_start=is_all_before and store.base is None))
    last = max((before[at].ts for at in changes), default=None)
    causes = [at for at in changes if before[at].ts == last and (last == began or is_timed)]
    # Of one transaction's events, those that wrote a suspect go first, and then those that wrote any value.
    wrote = {
        at: tuple(key for key in changes[at] if Cell(_element(before[at]), key) in suspects) for at in causes
    }
    changes |= wrote if any(wrote.values()) else {}
    causes = [at for at in causes if changes[at]] or causes
    shown = sorted({*causes[-_EVENTS_SHOWN:], *range(len(before))[-_EVENTS_SHOWN:]})
    moments = [
        replace(_moment(before[at]), is_cause=True, marked=changes[at])
        if at in causes
        else _moment(before[at])
        for at in shown
    ]
    return Trace(
        [*moments, *map(_moment, since)], is_all_before and is_all_since and len(shown) == len(before)
    )


def _edges_lost(store: Store, nodes: Collection[Element], first: int, stop: int, ts: int) -> list[Element]:
    """Those at these nodes that were deleted at that time. A violation does not name them."""
    start = max(first, stop - _EVENTS_READ)
    batch = next(store.batches(stop - start, start=start), None) if start < stop else None
    if batch is None:
        return []
    deletions = batch.take(
        np.flatnonzero((batch.ts == ts) & (batch.op == Op.DELETE_EDGE))[-_DELETIONS_TRIED:]
    )
    if not (deleted := [*map(_element, deletions)]):
        return []
    ids = {node.id for node in nodes if not node.is_edge}
    earlier, _ = _last_events(store, deleted, first, stop, _EVENTS_READ)
    return [_element(event) for event in earlier if event.source in ids or event.target in ids]


def _element(event: Event) -> Element:
    return Element(event.op >= Op.PUT_EDGE, event.id)


def _moment(event: Event) -> Moment:
    return Moment(event.ts, _VERBS[event.op.name.partition("_")[0]], event)


def _changes(
    events: list[Event], keys: Keys, began: int, *, is_from_the_start: bool
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The events that changed an element's existence, labels, ends or keys; each with those keys."""
    known: dict[Element, dict[object, object]] = {}
    for at, event in enumerate(events):
        element = _element(event)
        old, is_put = known.get(element), event.op in (Op.PUT_NODE, Op.PUT_EDGE)
        new: dict[object, object] = {}
        if is_put or event.op in (Op.PATCH_NODE, Op.PATCH_EDGE):
            new = dict(old or {}) if not is_put else {}
            new |= {key: identity(event.props[key]) for key in keys[element] if key in event.props}
            if is_put or event.labels is not None or not old:
                new[None] = frozenset(event.labels or ()), event.label, event.source, event.target
        known[element] = new
        # What an element's first known event changed cannot be told, unless the rule broke just then.
        if old is not None or is_from_the_start or event.ts == began:
            changed = [key for key in {**(old or {}), **new} if (old or {}).get(key) != new.get(key)]
            if changed:
                yield at, tuple(key for key in changed if isinstance(key, str))


def _last_events(
    store: Store, elements: Collection[Element], first: int, stop: int, most: int
) -> tuple[list[Event], bool]:
    """And whether they are all that there are."""
    start, count, found = max(first, stop - EVENTS_SEARCHED), 0, deque[EventBatch]()
    is_whole = start == first
    for whole in store.batches(start=start) if start < stop else ():
        batch = whole.slice(0, stop - start)
        named = np.zeros(len(batch), np.bool_)
        for is_edge in {element.is_edge for element in elements}:
            ids = (element.id for element in elements if element.is_edge == is_edge)
            named |= naming(batch, *ids) & ((batch.op >= Op.PUT_EDGE) == is_edge)
        count += int(named.sum())
        found.append(batch.take(np.flatnonzero(named)[-most:]))
        if (start := start + len(batch)) >= stop:
            break
    return [*deque((event for batch in found for event in batch), most)], is_whole and count <= most

"""What happened to one element, or to some violations."""

from collections.abc import Iterator

import msgspec
import numpy as np
from numpy.typing import NDArray

from graphwarden.history.lookback import check_kept, start_for
from snapshots.events import fields
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store


class ChangeHead(msgspec.Struct):
    """The fields that identify a stored violation change. They decode faster than all of it."""

    ts: int
    change: str
    rule: str
    id: str


def changes_between(
    store: Store, first: int | None, last: int | None, *, rule: str | None, violation_id: str | None
) -> Iterator[bytes]:
    check_kept(store, first, last)
    start = None if first is None else start_for(store, first - 1)
    decoder = msgspec.json.Decoder(ChangeHead)
    for line in store.changes(start.state.changes if start else None):
        change = decoder.decode(line)
        if last is not None and change.ts > last:
            return
        is_wanted = rule in (None, change.rule) and violation_id in (None, change.id)
        if is_wanted and (first is None or change.ts >= first):
            yield line


def events_of(
    store: Store, element: str, first: int | None, last: int | None, *, is_edge: bool
) -> Iterator[Event]:
    """The events that name it, and for an edge the `detach` that deleted it.

    If retention has cut the history, they start with a put of the element as it stood then.
    """
    check_kept(store, first, last)
    base = store.checkpoints.graph(store.base) if store.base else ()
    ends: tuple[str | None, ...] = ()
    for batches in (base, store.batches(until=last)):
        for batch in batches:
            wanted = naming(batch, element) & ((batch.op >= Op.PUT_EDGE) == is_edge)
            if is_edge and (ends or wanted.any()):
                wanted |= batch.op == Op.DETACH_NODE
            for event in batch.take(np.flatnonzero(wanted)):
                if is_edge and event.op == Op.DETACH_NODE and event.id not in ends:
                    continue
                ends = _ends_after(event, ends)
                if first is None or event.ts >= first:
                    yield event


def _ends_after(event: Event, ends: tuple[str | None, ...]) -> tuple[str | None, ...]:
    if event.op == Op.PUT_EDGE or (event.op == Op.PATCH_EDGE and not ends and event.source is not None):
        return event.source, event.target
    return ends if event.op == Op.PATCH_EDGE else ()


def naming(batch: EventBatch, *elements: str) -> NDArray[np.bool_]:
    """For each event, whether one of these is its id."""
    ids, named = np.flatnonzero(batch.role == fields.ID), np.zeros(len(batch), np.bool_)
    starts = batch.text_start[ids]
    lengths = batch.text_start[ids + 1] - starts
    for text in (element.encode(errors="surrogateescape") for element in elements):
        found = np.flatnonzero(lengths == len(text))
        for position in reversed(range(len(text))):  # Ids tend to differ at the end.
            found = found[batch.text[starts[found] + position] == text[position]]
        named[np.searchsorted(batch.field_start, ids[found], "right") - 1] = True
    return named

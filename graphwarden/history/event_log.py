"""A store as an input: its history as a log of events."""

import logging
from collections.abc import Iterator, Sequence

from graphwarden.history.lookback import (
    check_kept,
    first_time_read,
    lacks_history,
    partial_note,
    start_for,
    whole_from,
)
from monitor.language.model import Rule
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.events.times import format_time
from snapshots.store.records import Checkpoint
from snapshots.store.store import Store

log = logging.getLogger(__name__)


def stored_batches(
    store: Store,
    size: int,
    *,
    rules: Sequence[Rule] = (),
    until: int | None = None,
    only_end: bool = False,
) -> Iterator[EventBatch]:
    """The history as far as its writer judged it. If it starts at a checkpoint, that graph comes first.

    With `only_end`, it is as short as it can be for the violations of `rules` at `until`, or at the end.
    """
    sealed, newest = store.state.sealed, store.state.newest
    if sealed is None:
        return
    if newest is not None and newest > sealed:
        unsealed = format_time(newest)
        log.warning(
            "%s: leaving out the events at %s, which may not all be stored yet.", store.path, unsealed
        )
    end = sealed if until is None else until
    check_kept(store, end)
    start = store.base
    if only_end:
        start = start_for(store, min((first_time_read(rule, end) for rule in rules), default=end))
    for rule in rules:
        if start is not None and lacks_history(store, rule, end if only_end else start.sealed):
            log.warning("warning: %s.", partial_note(rule.name, whole_from(store, rule)))
    # Events after `until` are the caller's to cut off: it may have something to say about them.
    yield from log_between(store, start, sealed, size)


def checkpoint_batches(store: Store, checkpoint: Checkpoint) -> Iterator[EventBatch]:
    """Its graph. An empty one is a tick, since a rule without `MATCH` is judged from the first event on."""
    yield from store.checkpoints.graph(checkpoint)
    if checkpoint.state.events and not checkpoint.elements:
        yield EventBatch.of([Event(checkpoint.sealed, Op.TICK)])


def log_between(store: Store, start: Checkpoint | None, until: int, size: int) -> Iterator[EventBatch]:
    """A checkpoint's graph, and then each later event at the time at which it took effect."""
    last = None
    for batch in checkpoint_batches(store, start) if start else ():
        yield from (batch.slice(at, at + size) for at in range(0, len(batch), size))
        last = int(batch.ts[-1])
    for batch in store.batches(size, start=start.state.events if start else 0, until=until):
        yield batch
        last = int(batch.ts[-1])
    if last != until:  # The clock ran on, and timers may have fired.
        yield EventBatch.of([Event(until, Op.TICK)])

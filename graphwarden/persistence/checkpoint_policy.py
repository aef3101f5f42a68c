"""When a checkpoint is taken, which ones are kept, and where retention cuts."""

import time
from dataclasses import dataclass

from snapshots.store.records import Checkpoint, State
from snapshots.store.store import Store

LEAST_CHECKPOINT_EVENTS = 250_000
_STEPS_IN_A_RETENTION = 4  # History is cut at checkpoints, so up to a quarter more is kept than is asked.
_EVENTS_PER_KEPT_ELEMENT = 4  # So that old checkpoints take less room than the events between them.
_ELEMENTS_SAVED_PER_EVENT = 10  # Saving this many takes about as long as replaying one event.
_QUIET_CHECKPOINT_S = 600


@dataclass(frozen=True, kw_only=True)
class StorageSettings:
    checkpoint_events: int | None = None  # By default the graph's size, or the least above.
    retention_ms: int | None = None  # Of event time. None keeps all.


class CheckpointPolicy:
    def __init__(self, store: Store, storage: StorageSettings) -> None:
        self._store, self._storage = store, storage
        self._taken_s = time.monotonic()

    def is_checkpoint_due(self, elements: int) -> bool:
        state, latest = self._store.state, self._store.checkpoints.latest
        then = latest.state if latest else State()
        events = state.events - then.events
        # The size at the last checkpoint: by its present size, a growing graph would never be due.
        size = min(elements, latest.elements if latest else 0)
        if events >= (self._storage.checkpoint_events or max(LEAST_CHECKPOINT_EVENTS, size)):
            return True
        has_news = events or state.changes > then.changes or state.dead_letters > then.dead_letters
        # Replaying an old log passes a retention period at once, and must not checkpoint each batch.
        is_affordable = (
            events * _STEPS_IN_A_RETENTION >= elements
            or time.monotonic() - self._taken_s >= _QUIET_CHECKPOINT_S
        )
        return bool(has_news) and is_affordable and self._is_a_step(then.sealed, state.sealed)

    def is_last_checkpoint_due(self, elements: int) -> bool:
        """Whether one before stopping costs less than it saves the next start."""
        latest = self._store.checkpoints.latest
        events = self._store.state.events - (latest.state.events if latest else 0)
        return events >= max(LEAST_CHECKPOINT_EVENTS, elements // _ELEMENTS_SAVED_PER_EVENT)

    def note_checkpoint(self) -> None:
        self._taken_s = time.monotonic()

    def superseded(self) -> Checkpoint | None:
        """The latest checkpoint, if it is too near the one before to be kept once there is a newer one."""
        if len(self._store.checkpoints.all) < 2:
            return None
        before, latest = self._store.checkpoints.all[-2:]
        is_far = latest.state.events - before.state.events >= _EVENTS_PER_KEPT_ELEMENT * latest.elements
        return None if is_far or self._is_a_step(before.sealed, latest.sealed) else latest

    def apply_retention(self, first_needed_change: int) -> None:
        store, retention = self._store, self._storage.retention_ms
        if retention is None or store.state.sealed is None:
            return
        for base in reversed(store.checkpoints.all):
            if base.sealed <= store.state.sealed - retention and base.state.changes <= first_needed_change:
                if base.number != store.state.base:
                    store.forget_before(base)
                return

    def _is_a_step(self, since: int | None, until: int | None) -> bool:
        retention = self._storage.retention_ms
        if retention is None or until is None:
            return False
        return since is None or (until - since) * _STEPS_IN_A_RETENTION >= retention

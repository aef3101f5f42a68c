"""Polls go in. Out come steps: events in their final order, a time to seal, and what to store with them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.decoding import lines
from ingest.stream.arrivals import Arrivals
from ingest.stream.clock import NEVER, Clock
from ingest.stream.source import Partition, Poll
from ingest.stream.staleness import LastChanges
from ingest.stream.waiting import WaitingRoom
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import format_time
from snapshots.store.records import DeadLetter, Intake
from snapshots.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Ordering:
    lateness_ms: int
    runs_when_idle: bool
    max_ahead_ms: int | None  # Of the wall clock. None takes any time.
    batch_events: int  # Per step, unless one time has more.
    buffer_events: int  # With more than this waiting, partitions that are ahead are paused.


@dataclass(frozen=True)
class Step:
    """It must be stored, in one write, before the next is taken."""

    events: EventBatch | None
    seal: int | None
    intake: Intake

    def __bool__(self) -> bool:
        return self.seal is not None or bool(self.intake)


class Stream:
    """Goes on from where the store is. Whoever stores a step also notes its events in `last_changes`."""

    def __init__(self, store: Store, ordering: Ordering, last_changes: LastChanges) -> None:
        self._ordering, self._last_changes, self._checkpoints = ordering, last_changes, store.checkpoints
        self.positions = {Partition(*partition): offset for partition, offset in store.offsets().items()}
        state = store.state
        self._sealed = NEVER if state.sealed is None else state.sealed
        self._waiting = WaitingRoom(store.waiting(), self._sealed)
        self._clock = Clock(
            ordering.lateness_ms,
            runs_when_idle=ordering.runs_when_idle,
            newest=self._waiting.newest(default=NEVER if state.newest is None else state.newest),
        )
        self._late_waiting, self._late_since_ms = self._waiting.late_count(self._sealed), 0

    @staticmethod
    def warm_up() -> None:
        """Load or compile the kernels, so that the first record does not wait for them."""
        lines.warm_up()
        LastChanges.warm_up()

    @property
    def waiting_events(self) -> int:
        return len(self._waiting)

    @property
    def has_due_events(self) -> bool:
        """Whether the next step has events even if its poll has none."""
        return self._waiting.has_due(self._horizon())

    def lag(self) -> dict[Partition, int]:
        return self._clock.lag()

    def paused(self) -> set[Partition]:
        if len(self._waiting) <= self._ordering.buffer_events:
            return set()
        return set(self.positions) if self.has_due_events else self._clock.ahead()

    def step(self, poll: Poll, wall_ms: int) -> Step:
        """`wall_ms` is the present, in milliseconds since 1970."""
        letters: list[DeadLetter] = []
        late = tombstones = 0
        if poll.records:
            arrivals = Arrivals(poll.records)
            letters, tombstones = arrivals.bad(), arrivals.tombstones
            admitted = self._screen(arrivals, wall_ms, letters)
            late = self._admit(arrivals, admitted)
            letters.sort(key=lambda letter: (letter.topic, letter.partition, letter.offset, letter.line))
        moved = {
            each: offset for each, offset in poll.positions.items() if self.positions.get(each) != offset
        }
        self.positions |= moved
        self._clock.note_poll(poll, self._sealed)
        if not self._late_waiting:
            self._late_since_ms = self._clock.watched_ms
        self._late_waiting += late
        events, seal = self._release()
        offsets: dict[tuple[str, int, str], int] = dict(moved.items())
        intake = Intake(offsets, self._waiting.take_writes(), letters, late, tombstones, poll.losses)
        return Step(events, seal, intake)

    def _screen(self, arrivals: Arrivals, wall_ms: int, letters: list[DeadLetter]) -> NDArray[np.bool_]:
        """Which events may be applied. The others are added to `letters`."""
        ts, max_ahead = arrivals.events.ts, self._ordering.max_ahead_ms
        admitted = ts <= (TIME_LIMIT if max_ahead is None else min(wall_ms + max_ahead, TIME_LIMIT))
        for event in np.flatnonzero(~admitted).tolist():
            reason = f"its time, {format_time(ts[event])}, is too far ahead of {format_time(wall_ms)}"
            letters.append(arrivals.refusal(event, "future", reason))
        late = np.flatnonzero(admitted & (ts <= self._sealed))
        if len(late):
            changed = self._last_changes.of(arrivals.events.take(late), self._checkpoints)
            is_stale = changed > ts[late]
            admitted[late[is_stale]] = False
            for event, newer in zip(late[is_stale].tolist(), changed[is_stale].tolist(), strict=True):
                reason = (
                    f"its time, {format_time(ts[event])}, is sealed, "
                    f"and an event of {format_time(newer)} has changed its element"
                )
                letters.append(arrivals.refusal(event, "stale", reason))
        return admitted

    def _admit(self, arrivals: Arrivals, admitted: NDArray[np.bool_]) -> int:
        """Returns how many are late."""
        if not admitted.any():
            return 0
        events, origin = arrivals.events, arrivals.origin
        if not admitted.all():
            events, origin = events.take(np.flatnonzero(admitted)), origin[admitted]
        events = events.not_before(self._sealed + 1)
        firsts = np.flatnonzero(np.diff(origin, prepend=-1))
        partitions = [arrivals.partitions[index] for index in origin[firsts]]
        reached = np.maximum.reduceat(events.own_ts, firsts).tolist()
        self._clock.note_events(dict(zip(partitions, reached, strict=True)), int(events.ts.max()))
        self._waiting.add(events, origin, arrivals.partitions)
        return int(np.count_nonzero(events.own_ts <= self._sealed))

    def _horizon(self) -> int:
        """Late events do not move the clock on, so an unbroken run of them has its time sealed for it."""
        horizon = self._clock.horizon()
        is_overfull = self._late_waiting > self._ordering.buffer_events
        if self._late_waiting and (is_overfull or self._clock.has_waited(self._late_since_ms)):
            return max(horizon, self._sealed + 1)
        return horizon

    def _release(self) -> tuple[EventBatch | None, int | None]:
        horizon = self._horizon()
        if horizon <= self._sealed or horizon < -TIME_LIMIT:
            return None, None
        events, self._sealed = self._waiting.release(horizon, self._ordering.batch_events)
        self._late_waiting = 0
        return events, self._sealed

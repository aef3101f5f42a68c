"""Puts the records of many partitions in event-time order, for the daemon and for Flink alike.

Events wait in a reorder buffer until the watermark passes them. Their time is then *sealed*: it is judged,
and takes no more events. An event for a sealed time is *late*, and is moved to the next open time, unless a
newer event has changed its element. Then it is *stale*, and becomes a dead letter.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.cdc.pipeline import CdcPipeline, Outcomes
from ingest.cdc.settings import ReadOptions
from ingest.decoding import lines
from ingest.stream.decoded_poll import DecodedPoll
from ingest.stream.reorder_buffer import ReorderBuffer
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll, Records
from ingest.stream.state_store import StateStore
from ingest.stream.watermark import NEVER, WatermarkGenerator
from snapshots.events.batch import EventBatch, Int64s
from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import format_time
from snapshots.graph.last_changes import LastChanges
from snapshots.graph.lookup import Lookup
from snapshots.store.records import DeadLetter, Intake


@dataclass(frozen=True)
class OrderedBatch:
    """Events in their final order, the time to seal, and offsets. Store it in one write before the next."""

    events: EventBatch | None
    seal: int | None
    intake: Intake

    def __bool__(self) -> bool:
        return self.seal is not None or bool(self.events) or bool(self.intake)


def stale_reason(own_ts: int, changed: int) -> str:
    return (
        f"its time, {format_time(own_ts)}, is sealed, "
        f"and an event of {format_time(changed)} has changed its element"
    )


class Sequencer:
    """Resumes from the store. The caller applies each batch's events to `graph` before the next step."""

    def __init__(
        self,
        store: StateStore,
        ordering: Ordering,
        last_changes: LastChanges,
        graph: Lookup,
        options: ReadOptions,
        on_late: Callable[[DecodedPoll, Int64s], None] = lambda _decoded, _late: None,
    ) -> None:
        """`on_late` is called with the positions, in a decoded poll, of the late events that are accepted."""
        self._on_late = on_late
        self._ordering, self._last_changes, self._checkpoints = ordering, last_changes, store.checkpoints
        self.positions = {Partition(*partition): offset for partition, offset in store.offsets().items()}
        state = store.state
        self._sealed = NEVER if state.sealed is None else state.sealed
        self._buffer = ReorderBuffer(store.waiting(), self._sealed)
        self._watermarks = WatermarkGenerator(
            ordering.lateness_ms,
            runs_when_idle=ordering.runs_when_idle,
            newest=self._buffer.newest(default=NEVER if state.newest is None else state.newest),
        )
        self._late_waiting, self._late_since_ms = self._buffer.late_count(self._sealed), 0
        self._cdc = CdcPipeline(
            store, graph, options, self._watermarks, ordering.lateness_ms, self._sealed + 1
        )

    @staticmethod
    def warm_up() -> None:
        """Load or compile the kernels, so that the first record does not wait for them."""
        lines.warm_up()
        LastChanges.warm_up()

    @property
    def waiting_events(self) -> int:
        return len(self._buffer) + len(self._cdc.transactions)

    @property
    def unfinished_transactions(self) -> int:
        return self._cdc.transactions.unfinished_count

    @property
    def snapshot_rows(self) -> int | None:
        """The rows read of a snapshot that is loading, or None. Rules must not change while one loads."""
        return self._cdc.loading.progress.rows if self._cdc.loading else None

    @property
    def has_due_events(self) -> bool:
        """Whether the next step has events even if its poll has none."""
        earliest = self._cdc.transactions.earliest()
        watermark = self._watermark()
        return self._buffer.has_due(watermark) or (earliest is not None and earliest <= watermark)

    def prepare(self, polled: Sequence[Records]) -> None:
        """Detect formats and fetch schemas. Call before `step`, until no `NotReadyError` is raised."""
        self._cdc.topics.prepare(polled)

    def lag(self) -> dict[Partition, int]:
        return self._watermarks.lag()

    def paused(self) -> set[Partition]:
        if self.waiting_events <= self._ordering.buffer_events:
            return set()
        return set(self.positions) if self.has_due_events else self._watermarks.ahead()

    def step(self, poll: Poll, wall_ms: int) -> OrderedBatch:
        """`wall_ms` is the present, in milliseconds since 1970."""
        cdc, outcomes, had_late = self._cdc, Outcomes(), self._late_count() > 0
        plain: list[Records] = []
        changes: list[Records] = []
        for records in poll.records:
            (plain if cdc.topics.format(records.partition.topic) == "events" else changes).append(records)
        if plain:
            decoded = DecodedPoll(plain)
            outcomes.letters, outcomes.tombstones = decoded.bad(), decoded.tombstones
            outcomes.late = self._admit(decoded, self._screen(decoded, wall_ms, outcomes.letters))
            self._late_waiting += outcomes.late
        if changes:
            open_times = range(self._sealed + 1, self._latest_allowed(wall_ms) + 1)
            cdc.admit(changes, poll.positions, open_times, self._buffer.earliest(), outcomes)
        moved = {
            each: offset for each, offset in poll.positions.items() if self.positions.get(each) != offset
        }
        self.positions |= moved
        self._watermarks.note_poll(poll, self._sealed)
        cdc.note_poll(self.positions, self._sealed + 1, outcomes)
        if not had_late:
            self._late_since_ms = self._watermarks.connected_ms
        events, seal = self._release()
        events = cdc.release(self._sealed, events, outcomes)
        outcomes.letters.sort(key=lambda letter: (letter.topic, letter.partition, letter.offset, letter.line))
        intake = Intake(
            offsets=dict(moved.items()),
            waiting=self._buffer.take_writes(),
            dead_letters=outcomes.letters,
            late=outcomes.late,
            tombstones=outcomes.tombstones,
            losses=poll.losses,
            notes=cdc.take_writes(),
            duplicates=outcomes.duplicates,
            timeouts=outcomes.timeouts,
        )
        return OrderedBatch(events, seal, intake)

    def _latest_allowed(self, wall_ms: int) -> int:
        max_ahead = self._ordering.max_ahead_ms
        return TIME_LIMIT if max_ahead is None else min(wall_ms + max_ahead, TIME_LIMIT)

    def _late_count(self) -> int:
        return self._late_waiting + self._cdc.transactions.late_count

    def _screen(self, decoded: DecodedPoll, wall_ms: int, letters: list[DeadLetter]) -> NDArray[np.bool_]:
        """Which events may be applied. The others are added to `letters`."""
        ts = decoded.events.ts
        admitted = ts <= self._latest_allowed(wall_ms)
        for event in np.flatnonzero(~admitted).tolist():
            reason = f"its time, {format_time(ts[event])}, is too far ahead of {format_time(wall_ms)}"
            letters.append(decoded.dead_letter(event, "future", reason))
        late = np.flatnonzero(admitted & (ts <= self._sealed))
        if len(late):
            changed = self._last_changes.of(decoded.events.take(late), self._checkpoints)
            is_stale = changed > ts[late]
            admitted[late[is_stale]] = False
            for event, newer in zip(late[is_stale].tolist(), changed[is_stale].tolist(), strict=True):
                letters.append(decoded.dead_letter(event, "stale", stale_reason(ts[event], newer)))
            self._on_late(decoded, late[~is_stale])
        return admitted

    def _admit(self, decoded: DecodedPoll, admitted: NDArray[np.bool_]) -> int:
        """Buffer the admitted events, and return how many of them are late."""
        if not admitted.any():
            return 0
        events, origin = decoded.events, decoded.origin
        if not admitted.all():
            events, origin = events.take(np.flatnonzero(admitted)), origin[admitted]
        events = events.not_before(self._sealed + 1)
        firsts = np.flatnonzero(np.diff(origin, prepend=-1))
        partitions = [decoded.partitions[index] for index in origin[firsts]]
        reached = np.maximum.reduceat(events.own_ts, firsts).tolist()
        self._watermarks.note_events(dict(zip(partitions, reached, strict=True)), int(events.ts.max()))
        self._buffer.add(events, origin, decoded.partitions)
        return int(np.count_nonzero(events.own_ts <= self._sealed))

    def _watermark(self) -> int:
        """Late events never advance it. Lest they wait for ever, it is forced past them after a while."""
        watermark, late = self._watermarks.watermark(), self._late_count()
        if late and (late > self._ordering.buffer_events or self._watermarks.has_waited(self._late_since_ms)):
            watermark = max(watermark, self._sealed + 1)
        return self._cdc.watermark(watermark)

    def _release(self) -> tuple[EventBatch | None, int | None]:
        watermark = self._watermark()
        if watermark <= self._sealed or watermark < -TIME_LIMIT:
            return None, None
        watermark = self._cdc.transactions.cut(watermark, self._ordering.batch_events)
        events, self._sealed = self._buffer.release(watermark, self._ordering.batch_events)
        self._late_waiting = 0
        return events, self._sealed

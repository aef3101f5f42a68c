"""Puts the records of many partitions in event-time order, for the daemon and for Flink alike.

Events wait in a reorder buffer until the watermark passes them. Their time is then *sealed*: it is judged,
and takes no more events. An event for a sealed time is *late*, and is moved to the next open time, unless a
newer event has changed its element. Then it is *stale*, and becomes a dead letter.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from ingest.cdc.changes import Change
from ingest.cdc.health import SourceHealth, TopicFaults
from ingest.cdc.notes import FAULTS
from ingest.cdc.ordering.transaction_buffer import Due
from ingest.cdc.pipeline import CdcPipeline
from ingest.cdc.settings import ReadOptions
from ingest.decoding import lines
from ingest.stream.decoded_poll import DecodedPoll
from ingest.stream.late_times import spread, squeezed
from ingest.stream.liveness import Liveness
from ingest.stream.outcomes import Outcomes
from ingest.stream.readability import Readability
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
from snapshots.store.records import Intake

_ROOM_FOR_LATE_MS = 1_000  # Late transactions, a millisecond each, may push the sealed time this far.
_MAPPING = Partition("", 0)  # Where the events come from that follow a change of the mapping.


@dataclass(frozen=True)
class OrderedBatch:
    """Events in their final order, the time to seal, and offsets. Store it in one write before the next."""

    events: EventBatch | None
    seal: int | None
    intake: Intake
    idle_after: int | None = None  # If the idle clock has moved the seal: the newest event's time.
    needed_lateness_ms: int | None = None  # With which no event of this step would have been late.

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
        self._faults = msgspec.json.decode(store.note(FAULTS) or b"{}", type=TopicFaults)
        self._liveness = Liveness(ordering, self._faults.silences)
        self._readability = Readability(self._faults.unreadable, {each.topic for each in self.positions})
        self._watermarks = WatermarkGenerator(
            ordering.lateness_ms,
            runs_when_idle=ordering.runs_when_idle,
            newest=NEVER if state.newest is None else state.newest,
            liveness=self._liveness,
        )
        self._frontier, self._graph = self._watermarks.frontier, graph
        self._frontier.expect(self._buffer.times())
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

    @property
    def newest(self) -> int:
        """The latest event time that has been read, and can be believed."""
        return self._frontier.newest

    def health(self) -> SourceHealth:
        cdc = self._cdc
        return SourceHealth(
            faults=self._faults,
            heartbeat_limit_ms=self._liveness.heartbeat_limit_ms,
            lacks_heartbeats=not self._liveness.has_limits
            and any(cdc.topics.format(each.topic) == "debezium" for each in self.positions),
            times_ahead=self._frontier.ahead_of(self._frontier.wall_ms),
            awaited={table: each.parts for table, each in cdc.migration.awaited.items()},
            lost_columns=[*cdc.columns.lost()],
            columns=cdc.columns.present(),
            tables={each.name: cdc.topics.table(each.name) for each in self._faults.unreadable},
        )

    def paused(self) -> set[Partition]:
        if self.waiting_events <= self._ordering.buffer_events:
            return set()
        return set(self.positions) if self.has_due_events else self._watermarks.ahead()

    def step(self, poll: Poll, wall_ms: int) -> OrderedBatch:
        """`wall_ms` is the present, in milliseconds since 1970."""
        cdc, outcomes, had_late = self._cdc, Outcomes(), self._late_count() > 0
        if self._ordering.max_ahead_ms is not None:
            self._frontier.wall_ms = wall_ms
        if cdc.migration.is_due and not cdc.loading:
            self._migrate()
        plain: list[Records] = []
        changes: list[Records] = []
        for records in poll.records:
            (plain if cdc.topics.format(records.partition.topic) == "events" else changes).append(records)
        if plain:
            decoded = DecodedPoll(plain)
            outcomes.letters, outcomes.tombstones = decoded.bad(), decoded.tombstones
            admitted = self._screen(decoded, wall_ms, outcomes)
            outcomes.late = self._admit(decoded, admitted)
            if outcomes.letters:
                outcomes.partly_read = decoded.records_among(outcomes.letters, admitted)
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
        before = self._sealed
        events = cdc.resolve(*self._release(), outcomes)
        self._note_faults(poll, outcomes)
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
        idle_after = self.newest if self._watermarks.is_idle and not had_late else None
        oldest = outcomes.oldest_late
        needed_ms = None if oldest is None else self._ordering.lateness_ms + max(before - oldest, 0) + 1
        return OrderedBatch(
            events, self._sealed if self._sealed > before else None, intake, idle_after, needed_ms
        )

    def _migrate(self) -> None:
        cdc, ts = self._cdc, self._sealed + 1
        if events := cdc.migration.begin(
            self._graph, cdc.columns, ts, max(cdc.transactions.times(), default=None)
        ):
            # Dated like late events, they go first, and leave even if no other event comes.
            batch = replace(EventBatch.of(events), own_ts=np.full(len(events), self._sealed))
            self._buffer.add(batch, np.zeros(len(events), np.int64), [_MAPPING])
            self._late_waiting += len(events)

    def _note_faults(self, poll: Poll, outcomes: Outcomes) -> None:
        watermarks, silences = self._watermarks, self._liveness.silences
        self._readability.note_poll(poll.records, outcomes, watermarks.connected_ms)
        faults = TopicFaults([*silences.values()], [*self._readability.unreadable.values()])
        if faults != self._faults:
            self._faults = faults
            self._cdc.notes.put(FAULTS, msgspec.json.encode(faults))
        if self._cdc.migration.awaited and not (silences or self._cdc.loading) and watermarks.has_waited(0):
            self._cdc.migration.end_snapshots(watermarks.connected_ms, self._ordering.lateness_ms)

    def _latest_allowed(self, wall_ms: int) -> int:
        max_ahead = self._ordering.max_ahead_ms
        return TIME_LIMIT if max_ahead is None else min(wall_ms + max_ahead, TIME_LIMIT)

    def _late_count(self) -> int:
        return self._late_waiting + self._cdc.transactions.late_count

    def _screen(self, decoded: DecodedPoll, wall_ms: int, outcomes: Outcomes) -> NDArray[np.bool_]:
        """Which events may be applied. The others become dead letters."""
        ts, letters = decoded.events.ts, outcomes.letters
        admitted = ts <= self._latest_allowed(wall_ms)
        for event in np.flatnonzero(~admitted).tolist():
            reason = f"its time, {format_time(ts[event])}, is too far ahead of {format_time(wall_ms)}"
            letters.append(decoded.dead_letter(event, "future", reason))
        late = np.flatnonzero(admitted & (ts <= self._sealed))
        if len(late):
            outcomes.note_late(int(ts[late].min()))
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
        for index, times in zip(origin[firsts].tolist(), np.split(events.own_ts, firsts[1:]), strict=True):
            self._watermarks.note_events(decoded.partitions[index], times, self._sealed)
        self._buffer.add(events, origin, decoded.partitions)
        return int(np.count_nonzero(events.own_ts <= self._sealed))

    def _watermark(self) -> int:
        """Late events never advance it. Lest they wait for ever, it is forced past them after a while."""
        watermark, late = self._watermarks.watermark(), self._late_count()
        if late and (late > self._ordering.buffer_events or self._watermarks.has_waited(self._late_since_ms)):
            watermark = max(watermark, self._sealed + 1)
        return self._cdc.watermark(watermark)

    def _release(self) -> tuple[list[tuple[int, Change]], EventBatch | None]:
        """Seal what the watermark allows, and take out its changes and its events."""
        watermark, first, has_late = self._watermark(), self._sealed + 1, self._late_count() > 0
        if watermark < first or watermark < -TIME_LIMIT:
            return [(ts, change) for ts, _, change in self._cdc.take_due(self._sealed)], None
        is_loading = self._cdc.loading is not None
        due, events = self._take(watermark)
        self._late_waiting = 0
        if has_late and not is_loading and (due or events):
            return self._kept_apart(due, events or EventBatch.of([]), first)
        return [(ts, change) for ts, _, change in due], events

    def _take(self, until: int) -> tuple[list[Due], EventBatch | None]:
        most = self._ordering.batch_events
        events, self._sealed = self._buffer.release(self._cdc.transactions.cut(until, most), most)
        return self._cdc.take_due(self._sealed), events

    def _kept_apart(
        self, due: list[Due], events: EventBatch, first: int
    ) -> tuple[list[tuple[int, Change]], EventBatch | None]:
        """Each late transaction gets a time of its own. Events in the way move on, in their order."""
        room = max(first + _ROOM_FOR_LATE_MS, self._sealed + self._ordering.lateness_ms // 2)
        room = self._cdc.watermark(min(room, self._frontier.wall_ms))
        while True:
            times = np.concatenate([events.ts, np.array([ts for ts, _, _ in due], np.int64)])
            wanted = spread(
                times, np.concatenate([events.own_ts, np.array([each[1] for each in due], np.int64)])
            )
            if self._sealed >= (last := min(int(wanted.max()), room)):
                break
            more_due, more = self._take(last)
            due, events = due + more_due, EventBatch.concat([events, more]) if more else events
        times = squeezed(wanted, times, first, self._sealed)
        changes = [*zip(times[len(events) :].tolist(), (change for _, _, change in due), strict=True)]
        return changes, replace(events, ts=times[: len(events)]) if events else None

"""The change records of a stream, from a poll to plain events. `Stream` drives it, and owns the clock."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from ingest.cdc.changes import Change, DeleteRow, PutRow, Truncate
from ingest.cdc.dead_letters import letter
from ingest.cdc.notes import MEMO, Notes
from ingest.cdc.ordering.deduplication import Marks, Verdict, is_tombstone
from ingest.cdc.ordering.snapshot import Loading, Progress
from ingest.cdc.ordering.transaction_buffer import Transactions
from ingest.cdc.resolvers.resolver import Resolver
from ingest.cdc.retention import Forgetting
from ingest.cdc.settings import Reading
from ingest.cdc.topics import Topics
from ingest.decoding.errors import EventError, printable
from ingest.stream.source import Partition, Records
from ingest.stream.state_store import Kept
from ingest.stream.watermark import NEVER, Clock
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import format_time
from snapshots.graph.lookup import Lookup
from snapshots.store.records import DeadLetter

log = logging.getLogger(__name__)

_TRANSACTION_TIMEOUT_MS = 60_000
_STALE = {
    "overtaken": "a change from later in the source's log has been applied to its element",
    "forgotten": "it is older than the retention, so it cannot be told from a copy",
}
_TABLE_EDITS = (PutRow, DeleteRow, Truncate)


class _Memo(msgspec.Struct):
    formats: dict[str, str] = {}  # As detected, by topic.
    deleted: dict[str, str] = {}  # By partition, the row whose tombstone comes next.
    has_markers: bool = False  # Whether Debezium's transaction topic is read.
    snapshot: Progress | None = None
    newest: dict[str, int] = {}  # By topic, the latest time that a change has carried.
    forgotten: dict[str, int] = {}  # By topic, the time up to which positions are not kept.


@dataclass
class Tally:
    """What became of a step's records, other than being applied."""

    letters: list[DeadLetter] = field(default_factory=list)
    late: int = 0
    tombstones: int = 0
    duplicates: int = 0
    timeouts: int = 0


class Feed:
    """For each step, call `admit`, `note_poll`, `release` and `take_writes`. Files need no store."""

    def __init__(
        self,
        store: Kept | None,
        graph: Lookup,
        reading: Reading,
        clock: Clock,
        lateness_ms: int,
        first_open: int,
    ) -> None:
        self._reading, self._clock, self._lateness_ms = reading, clock, lateness_ms
        self._store, self._notes = store, (notes := Notes(store))
        self._memo = memo = _stored_memo(notes)
        self._stored_memo = _encoded(self._memo)
        self.topics = Topics(reading, self._memo.formats)
        self._marks = Marks(notes, memo.forgotten)
        self._forgetting = Forgetting(notes, self._marks, graph, memo.newest, memo.forgotten)
        self._resolver = Resolver(graph, reading, notes, self._marks)
        self.waiting = Transactions(notes)
        self.waiting.restore(first_open)
        if self.waiting.earliest() is not None:
            clock.note_events({}, self.waiting.newest(NEVER))
        self._snapshot_rows: list[tuple[int, Change]] = []
        self.loading = None if memo.snapshot is None else self._load(memo.snapshot)
        self._first_held = self.waiting.first_held(first_open)

    def admit(
        self,
        polled: Sequence[Records],
        partitions: Collection[Partition],
        times: range,
        first_waiting: int | None,
        tally: Tally,
    ) -> None:
        """`times` are the open ones that are not too far ahead. `first_waiting` is that of the events."""
        self._memo.has_markers |= any(each.topic.endswith(".transaction") for each in partitions)
        for records in polled:
            reached = newest = NEVER
            for change, value in self._screened(records, times, tally):
                if change.snapshot:
                    ts = self._admit_snapshot_row(change, value, times.start, first_waiting, tally)
                elif self.loading is None:
                    ts = self._admit(change, value, times.start, tally)
                else:
                    ts = self._admit(change, value, max(times.start, self.loading.progress.ts), tally)
                    if change.edit:
                        self.loading.note_streamed(change, records.partition)
                if change.ts > reached:
                    reached = change.ts
                if ts > newest:
                    newest = ts
            if reached != NEVER:
                self._clock.note_events({records.partition: reached}, newest)
                topic = records.partition.topic
                self._memo.newest[topic] = max(reached, self._memo.newest.get(topic, NEVER))

    def note_poll(self, positions: Mapping[Partition, int], first_open: int, tally: Tally) -> None:
        """Call after the clock has had the poll."""
        clock, timeout_ms = self._clock, _TRANSACTION_TIMEOUT_MS
        if missed := self.waiting.give_up(
            clock.watched_ms, clock.read_up_to(), timeout_ms, self._lateness_ms
        ):
            tally.timeouts += len(missed)
            name = printable(missed[0], 100)
            log.warning("transaction %s is applied as far as it has come: are all its topics read?", name)
        self._first_held = self.waiting.first_held(first_open)
        if self.loading:
            self.loading.note_poll(positions)
        if self._store is not None and (base := self._store.base):
            self._forgetting.step(base.sealed)

    def horizon(self, wanted: int) -> int:
        """The latest time that may be sealed, if the clock allows `wanted`."""
        if self.loading:
            ts = self.loading.progress.ts
            wanted = max(wanted, ts) if self.loading.is_done else ts - 1
        return wanted if self._first_held is None else min(wanted, self._first_held - 1)

    def release(self, sealed: int, plain: EventBatch | None, tally: Tally) -> EventBatch | None:
        """All events up to the sealed time with `plain` among them, and a snapshot's rows just after it."""
        due = self.waiting.release(sealed)
        if self._snapshot_rows:
            due, self._snapshot_rows = sorted([*self._snapshot_rows, *due], key=lambda each: each[0]), []
        if self.loading and sealed >= self.loading.progress.ts:
            log.info("the snapshot is loaded, with %d rows", self.loading.progress.rows)
            self.loading = self._memo.snapshot = None
        return self._resolver.resolve(due, plain, tally.letters)

    def take_writes(self) -> dict[bytes, bytes | None]:
        self.waiting.store()
        if (memo := _encoded(self._memo)) != self._stored_memo:
            self._notes.put(MEMO, memo)
            self._stored_memo = memo
        return self._notes.take_writes()

    def _screened(self, records: Records, times: range, tally: Tally) -> list[tuple[Change, bytes | None]]:
        found, name = [], str(records.partition)
        deleted = self._memo.deleted.pop(name, None)
        for sent, (place, value, changes) in zip(records.values, self.topics.decoded(records), strict=True):
            follows, deleted = deleted, None
            if sent is None and follows is not None and not _has_position(changes):
                # That delete's tombstone. A copy of it would remove the row's successor, and its key
                # need not be the mapping's.
                tally.tombstones += 1
                continue
            if isinstance(changes, EventError):
                tally.letters.append(letter("bad", changes.cause, place, value))
                continue
            tally.tombstones += value is None
            for change in changes:
                if not -TIME_LIMIT <= change.ts < times.stop:
                    tally.letters.append(_out_of_time(change, value))
                    break
                if type(change.edit) is DeleteRow:
                    if change.element == follows and not change.position:
                        continue  # The tombstone, as a converter has written it: with a value.
                    deleted = change.element if change.position else None
                else:
                    deleted = None
                found.append((change, value))
        if deleted is not None:
            self._memo.deleted[name] = deleted
        return found

    def _admit(self, change: Change, value: bytes | None, first_open: int, tally: Tally) -> int:
        """Returns the time at which it takes effect, for now."""
        if change.edit is None:
            self._memo.has_markers = True
        else:
            if not self._memo.has_markers and isinstance(change.edit, _TABLE_EDITS):
                change.index = None
            if (verdict := self._verdict(change)) == "new":
                tally.late += change.ts < first_open
            else:
                _refuse(change, value, verdict, tally)
                if change.index is None:
                    return NEVER
                change.edit, change.raw = None, b""  # Its transaction still counts it.
        ts = self.waiting.add(change, first_open, self._clock.watched_ms)
        return ts if change.edit else NEVER

    def _verdict(self, change: Change) -> Verdict:
        if (last := self.waiting.last_of(change.element)) is None:
            return self._marks.verdict(change)
        return "duplicate" if self.waiting.has(change) else self._marks.verdict(change, is_tombstone(last))

    def _admit_snapshot_row(
        self, change: Change, value: bytes | None, first_open: int, first_waiting: int | None, tally: Tally
    ) -> int:
        verdict = self._marks.verdict(change)
        is_new = verdict == "new"
        if is_new and self.loading is None:
            times = (change.ts, first_waiting, self.waiting.earliest())
            self._memo.snapshot = Progress(max(first_open, min(ts for ts in times if ts is not None)))
            self.loading = self._load(self._memo.snapshot)
        if self.loading:
            self.loading.note_row(change, is_new=is_new)
        if not (is_new and self.loading):
            _refuse(change, value, verdict, tally)
            return NEVER
        ts, change.transaction, change.index = self.loading.progress.ts, "", None
        if (last := self.waiting.last_of(change.element)) and last.position <= change.position:
            change.ts = ts
            return self.waiting.add(change, ts, self._clock.watched_ms)
        self._snapshot_rows.append((ts, change))
        return ts

    def _load(self, progress: Progress) -> Loading:
        tables = self._reading.mapping.tables if self._reading.mapping else ()
        return Loading(progress, [table.name for table in tables], self._clock, self._lateness_ms)


def is_loading_snapshot(store: Kept) -> bool:
    return _stored_memo(Notes(store)).snapshot is not None


def _stored_memo(notes: Notes) -> _Memo:
    return msgspec.json.decode(notes.get(MEMO) or b"{}", type=_Memo)


def _has_position(changes: list[Change] | EventError) -> bool:
    return isinstance(changes, list) and any(change.position for change in changes)


def _refuse(change: Change, value: bytes | None, verdict: Verdict, tally: Tally) -> None:
    if verdict in _STALE:
        tally.letters.append(letter("stale", _STALE[verdict], change.place, value))
    else:
        tally.duplicates += 1


def _encoded(memo: _Memo) -> bytes:
    return msgspec.json.encode(memo, order="deterministic")


def _out_of_time(change: Change, value: bytes | None) -> DeadLetter:
    if abs(change.ts) > TIME_LIMIT:
        return letter("bad", "its time is not between -2^60 and 2^60 ms", change.place, value)
    return letter("future", f"its time, {format_time(change.ts)}, is too far ahead", change.place, value)

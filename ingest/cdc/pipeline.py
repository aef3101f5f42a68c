"""Change data capture, from a poll's records to plain events: decode, deduplicate, buffer, resolve.

The sequencer drives it with its own watermark. Changes wait apart from the reorder buffer, since a
transaction must leave whole, and a change becomes events only when it is applied to the graph.
"""

import logging
from collections.abc import Collection, Mapping, Sequence

import msgspec
import numpy as np

from ingest.cdc.changes import Change, DeleteRow, PutRow, Truncate
from ingest.cdc.notes import PIPELINE, Notes
from ingest.cdc.ordering.deduplication import Deduplicator, Novelty, is_tombstone
from ingest.cdc.ordering.snapshot import SnapshotLoad, SnapshotProgress
from ingest.cdc.ordering.transaction_buffer import Due, TransactionBuffer
from ingest.cdc.resolvers.resolver import Resolver
from ingest.cdc.retention import Retention
from ingest.cdc.schema.columns import ColumnWatch
from ingest.cdc.schema.migration import Migration
from ingest.cdc.settings import ReadOptions
from ingest.cdc.topics import TopicDecoders
from ingest.decoding.errors import EventError, printable
from ingest.stream.outcomes import Outcomes
from ingest.stream.source import Partition, Records
from ingest.stream.state_store import StateStore
from ingest.stream.watermark import NEVER, WatermarkGenerator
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


class _StoredState(msgspec.Struct):
    formats: dict[str, str] = {}  # As detected, by topic.
    deleted: dict[str, str] = {}  # By partition, the row whose tombstone comes next.
    has_markers: bool = False  # Whether Debezium's transaction topic is read.
    snapshot: SnapshotProgress | None = None
    newest: dict[str, int] = {}  # By topic, the latest time that a change has carried.
    forgotten: dict[str, int] = {}  # By topic, the time up to which positions have expired.


class CdcPipeline:
    """For each step, call `admit`, `note_poll`, `release` and `take_writes`. Files need no store."""

    def __init__(
        self,
        store: StateStore | None,
        graph: Lookup,
        options: ReadOptions,
        watermarks: WatermarkGenerator,
        lateness_ms: int,
        first_open: int,
    ) -> None:
        self._options, self._watermarks, self._lateness_ms = options, watermarks, lateness_ms
        self._store, self.notes = store, (notes := Notes(store))
        self._state = state = _stored_state(notes)
        self._stored_state = _encoded(self._state)
        self.topics = TopicDecoders(options, self._state.formats)
        self._dedup = Deduplicator(notes, state.forgotten)
        self._retention = Retention(notes, self._dedup, graph, state.newest, state.forgotten)
        self._resolver = Resolver(graph, options, notes, self._dedup)
        self.transactions = TransactionBuffer(notes)
        self.transactions.restore(first_open)
        watermarks.frontier.expect(np.array(self.transactions.times(), np.int64))
        self.columns, self.migration = ColumnWatch(notes, options.mapping), Migration(notes, options.mapping)
        self._snapshot_rows: list[Due] = []
        self.loading = None if state.snapshot is None else self._load(state.snapshot)
        self._first_held = self.transactions.first_held(first_open)

    def admit(
        self,
        polled: Sequence[Records],
        partitions: Collection[Partition],
        times: range,
        first_waiting: int | None,
        outcomes: Outcomes,
    ) -> None:
        """Decode and buffer records. A change is accepted up to the end of `times`, the unsealed times.

        `first_waiting` is the earliest time in the reorder buffer, before which a snapshot must be placed.
        """
        topics = (*self._options.topics, *(each.topic for each in partitions))
        self._state.has_markers |= any(topic.endswith(".transaction") for topic in topics)
        for records in polled:
            reached, own_times = NEVER, []
            for change, value in self._screened(records, times, outcomes):
                if change.edit is not None:  # Markers go on while only unmapped tables change.
                    own_times.append(change.ts)
                elif change.ts > reached:
                    reached = change.ts
                if change.snapshot:
                    self._admit_snapshot_row(change, value, times.start, first_waiting, outcomes)
                elif self.loading is None:
                    self._admit(change, value, times.start, outcomes)
                else:
                    self._admit(change, value, max(times.start, self.loading.progress.ts), outcomes)
                    if change.edit:
                        self.loading.note_streamed(change, records.partition)
            if own_times:
                self._watermarks.note_events(records.partition, np.array(own_times), times.start - 1)
            elif reached != NEVER:
                self._watermarks.frontier.reach(records.partition, reached)
            if (reached := max([reached, *own_times])) != NEVER:
                topic = records.partition.topic
                self._state.newest[topic] = max(reached, self._state.newest.get(topic, NEVER))

    def note_poll(self, positions: Mapping[Partition, int], first_open: int, outcomes: Outcomes) -> None:
        """Time out transactions, and follow a snapshot. Call after the watermark has had the poll."""
        watermarks, timeout_ms = self._watermarks, _TRANSACTION_TIMEOUT_MS
        if missed := self.transactions.give_up(
            watermarks.connected_ms, watermarks.read_up_to(), timeout_ms, self._lateness_ms
        ):
            outcomes.timeouts += len(missed)
            name = printable(missed[0], 100)
            log.warning("transaction %s is applied as far as it has come: are all its topics read?", name)
        self._first_held = self.transactions.first_held(first_open)
        if self.loading:
            self.loading.note_poll(positions)
        if self._store is not None and (base := self._store.base):
            self._retention.step(base.sealed)

    def watermark(self, wanted: int) -> int:
        """`wanted`, held back for unfinished transactions and for a snapshot that is loading."""
        if self.loading:
            ts = self.loading.progress.ts
            wanted = max(wanted, ts) if self.loading.is_done else ts - 1
        return wanted if self._first_held is None else min(wanted, self._first_held - 1)

    def release(self, sealed: int, plain: EventBatch | None, outcomes: Outcomes) -> EventBatch | None:
        """The events up to `sealed`, merged with `plain`, and those of a loading snapshot's rows."""
        return self.resolve([(ts, change) for ts, _, change in self.take_due(sealed)], plain, outcomes)

    def take_due(self, sealed: int) -> list[Due]:
        due = self.transactions.release(sealed)
        if self._snapshot_rows:
            due, self._snapshot_rows = sorted([*self._snapshot_rows, *due], key=lambda each: each[0]), []
        if self.loading and sealed >= self.loading.progress.ts:
            log.info("the snapshot is loaded, with %d rows", self.loading.progress.rows)
            self.loading = self._state.snapshot = None
        self.migration.carry_over((change for _, _, change in due), sealed, self._watermarks.connected_ms)
        return [each for each in due if each[2].edit is not None]

    def resolve(
        self, due: Sequence[tuple[int, Change]], plain: EventBatch | None, outcomes: Outcomes
    ) -> EventBatch | None:
        self.columns.note(change for _, change in due)
        return self._resolver.resolve(due, plain, outcomes.letters)

    def take_writes(self) -> dict[bytes, bytes | None]:
        self.transactions.store()
        if (state := _encoded(self._state)) != self._stored_state:
            self.notes.put(PIPELINE, state)
            self._stored_state = state
        return self.notes.take_writes()

    def _screened(
        self, records: Records, times: range, outcomes: Outcomes
    ) -> list[tuple[Change, bytes | None]]:
        found, name = [], str(records.partition)
        deleted = self._state.deleted.pop(name, None)
        wall_ms = self._watermarks.frontier.wall_ms
        is_shared = self.topics.table(records.partition.topic) is None
        for sent, (place, value, changes) in zip(records.values, self.topics.decoded(records), strict=True):
            follows, deleted = deleted, None
            if sent is None and follows is not None and not _has_position(changes):
                # The tombstone of the delete just before. It is skipped: a redelivered one would remove a
                # newer row with that key, and its key need not be the mapping's.
                outcomes.tombstones += 1
                continue
            if isinstance(changes, EventError):
                outcomes.letters.append(place.dead_letter("bad", changes.cause, value))
                if is_shared and (table := self.topics.table_in(value)):
                    outcomes.by_table[table.name].append(changes.cause)
                continue
            if is_shared and changes and isinstance(edit := changes[-1].edit, _TABLE_EDITS):
                outcomes.by_table[edit.table].append(None)
            outcomes.tombstones += value is None
            for change in changes:
                if not -TIME_LIMIT <= change.ts < times.stop:
                    outcomes.letters.append(_out_of_time(change, value))
                    break
                if change.ts > wall_ms + self._lateness_ms:
                    # Were it to wait for its time, so would every later transaction on one of its rows.
                    change.ts, change.is_timed = wall_ms, False
                if type(change.edit) is DeleteRow:
                    if change.element == follows and not change.position:
                        continue  # The tombstone, as a converter has written it: with a value.
                    deleted = change.element if change.position else None
                else:
                    deleted = None
                found.append((change, value))
        if deleted is not None:
            self._state.deleted[name] = deleted
        return found

    def _admit(self, change: Change, value: bytes | None, first_open: int, outcomes: Outcomes) -> None:
        if change.edit is None:
            self._state.has_markers = True
        else:
            if not self._state.has_markers and isinstance(change.edit, _TABLE_EDITS):
                change.index = None
            if (novelty := self._novelty(change)) == "new":
                if change.ts < first_open:
                    outcomes.late += 1
                    outcomes.note_late(change.ts)
            else:
                _refuse(change, value, novelty, outcomes)
                if change.index is None:
                    return
                change.edit, change.raw = None, b""  # Its transaction still counts it.
        self.transactions.add(change, first_open, self._watermarks.connected_ms)

    def _novelty(self, change: Change) -> Novelty:
        if (last := self.transactions.last_of(change.element)) is None:
            return self._dedup.novelty(change)
        return (
            "duplicate" if self.transactions.has(change) else self._dedup.novelty(change, is_tombstone(last))
        )

    def _admit_snapshot_row(
        self,
        change: Change,
        value: bytes | None,
        first_open: int,
        first_waiting: int | None,
        outcomes: Outcomes,
    ) -> None:
        novelty = self._dedup.novelty(change)
        is_new = novelty == "new"
        if is_new and self.loading is None:
            times = (
                change.ts,
                self._watermarks.frontier.wall_ms,
                first_waiting,
                self.transactions.earliest(),
            )
            self._state.snapshot = SnapshotProgress(
                max(first_open, min(ts for ts in times if ts is not None))
            )
            self.loading = self._load(self._state.snapshot)
        if self.loading:
            self.loading.note_row(change, is_new=is_new)
        if not (is_new and self.loading):
            _refuse(change, value, novelty, outcomes)
            return
        ts, change.transaction, change.index = self.loading.progress.ts, "", None
        if (last := self.transactions.last_of(change.element)) and last.position <= change.position:
            change.ts = ts
            self.transactions.add(change, ts, self._watermarks.connected_ms)
        else:
            self._snapshot_rows.append((ts, ts, change))

    def _load(self, progress: SnapshotProgress) -> SnapshotLoad:
        tables = self._options.mapping.tables if self._options.mapping else ()
        return SnapshotLoad(progress, [table.name for table in tables], self._watermarks, self._lateness_ms)


def is_loading_snapshot(store: StateStore) -> bool:
    return _stored_state(Notes(store)).snapshot is not None


def _stored_state(notes: Notes) -> _StoredState:
    return msgspec.json.decode(notes.get(PIPELINE) or b"{}", type=_StoredState)


def _has_position(changes: list[Change] | EventError) -> bool:
    return isinstance(changes, list) and any(change.position for change in changes)


def _refuse(change: Change, value: bytes | None, novelty: Novelty, outcomes: Outcomes) -> None:
    if novelty in _STALE:
        outcomes.letters.append(change.place.dead_letter("stale", _STALE[novelty], value))
    else:
        outcomes.duplicates += 1
        outcomes.copies.add((change.place.topic, change.place.partition, change.place.offset))


def _encoded(state: _StoredState) -> bytes:
    return msgspec.json.encode(state, order="deterministic")


def _out_of_time(change: Change, value: bytes | None) -> DeadLetter:
    if abs(change.ts) > TIME_LIMIT:
        return change.place.dead_letter("bad", "its time is not between -2^60 and 2^60 ms", value)
    return change.place.dead_letter("future", f"its time, {format_time(change.ts)}, is too far ahead", value)

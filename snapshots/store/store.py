"""The store: the log of applied events, and all that must change atomically with it."""

import os
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import msgspec
import numpy as np
from msgspec.structs import replace
from rocksdict import WriteBatch

from snapshots.events.batch import EventBatch
from snapshots.store import keys
from snapshots.store.checkpoints import Checkpoints
from snapshots.store.database import Database, StoreError
from snapshots.store.folder import check_format, claim, is_store
from snapshots.store.records import (
    Checkpoint,
    Commit,
    DeadLetter,
    Intake,
    Position,
    Results,
    RuleChange,
    State,
)
from snapshots.store.segments import compress, decode_segment, decompress, encode_segment

__all__ = ["Store", "StoreError", "is_store"]

# A quiet stream writes an event or two at a time. Such segments are merged as they pile up, or
# reading history back would cost a decompression per event.
_SMALL_SEGMENT_EVENTS = 4096
_MOST_SMALL_SEGMENTS = 64


class Store:
    """One thread writes. Any thread may read, and sees whole commits only."""

    def __init__(self, path: Path, *, read_only: bool) -> None:
        self.path = path
        with ExitStack() as resources:
            if read_only:
                check_format(path)
            else:
                resources.callback(os.close, claim(path))
            self._database = Database(path, read_only=read_only)
            resources.callback(self._database.close)
            stored = self._database.get(keys.STATE)
            self.state = State() if stored is None else msgspec.json.decode(stored, type=State)
            self.id = self._identity(read_only)
            self.checkpoints = Checkpoints(self._database)
            self._resources = resources.pop_all()
        self._small_tail: list[EventBatch] = []

    @classmethod
    def open(cls, path: Path) -> Self:
        """Open as the only writer. An absent or empty folder becomes a new store."""
        return cls(path, read_only=False)

    @classmethod
    def open_read_only(cls, path: Path) -> Self:
        """See the store as it is now. A writer may be running."""
        return cls(path, read_only=True)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    @property
    def base(self) -> Checkpoint | None:
        """Where history begins, if retention has cut it."""
        return None if self.state.base is None else self.checkpoints.numbered(self.state.base)

    @property
    def forgotten(self) -> State:
        """The state at the start of the kept history, whose counters tell how much retention has dropped."""
        return self.base.state if self.base else State()

    def batches(
        self, size: int = 65_536, *, start: int | None = None, until: int | None = None
    ) -> Iterator[EventBatch]:
        """The events from number `start` on, up to the time `until`, at most `size` at a time.

        By default they start with the oldest that is kept, which is the first after the checkpoint `base`.
        """
        gathered: list[EventBatch] = []
        count = 0
        first = self.forgotten.events if start is None else start
        for segment in self._segments(first):
            due = len(segment) if until is None else int(np.searchsorted(segment.ts, until, "right"))
            for at in range(0, due, size):
                piece = segment.slice(at, min(at + size, due))
                if count + len(piece) > size:
                    yield EventBatch.concat(gathered)
                    gathered, count = [], 0
                gathered.append(piece)
                count += len(piece)
            if due < len(segment):
                break
        if gathered:
            yield EventBatch.concat(gathered)

    def rules(self) -> dict[str, str]:
        """The text of each rule that the stored violations belong to, by name."""
        return msgspec.json.decode(self._database.get(keys.RULES) or b"{}", type=dict[str, str])

    def journal(self, start: int | None = None) -> Iterator[RuleChange]:
        first = self.forgotten.rule_changes if start is None else start
        for value in self._numbered(keys.JOURNAL, first, self.state.rule_changes, "rule changes"):
            yield msgspec.msgpack.decode(decompress(value), type=RuleChange)

    def changes(self, start: int | None = None) -> Iterator[bytes]:
        """The violation changes from number `start` on, each as a line of JSON."""
        number, stop = self.forgotten.changes if start is None else start, self.state.changes
        for first, value in self._chunks(keys.CHANGES, number):
            if first > number:
                break
            lines = decompress(value).splitlines()[number - first :]
            number += len(lines)
            yield from lines
        if number < stop:
            raise self._missing("violation changes", number)

    def sent(self) -> dict[str, int]:
        """How many violation changes each output topic is known to have received."""
        return {key[1:].decode(): int(value) for key, value in self._scan(keys.SENT)}

    def open_violations(self, rule: str | None = None, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """The key and JSON of each open violation, in order of rule and id, from the key `start` on."""
        first, stop = keys.open_range(rule)
        return self._database.scan(max(first, start), stop)

    def dead_letters(self, start: int | None = None) -> Iterator[DeadLetter]:
        first, stop = self.forgotten.dead_letters if start is None else start, self.state.dead_letters
        for value in self._numbered(keys.DEAD_LETTERS, first, stop, "dead letters"):
            yield msgspec.msgpack.decode(value, type=DeadLetter)

    def offsets(self) -> dict[tuple[str, int, str], int]:
        """The next offset to read, by topic, partition and the topic's id."""
        return {
            keys.partition_in(key): msgspec.json.decode(value, type=Position).offset
            for key, value in self._scan(keys.OFFSETS)
        }

    def waiting(self) -> dict[int, bytes]:
        return {keys.number_in(key): value for key, value in self._scan(keys.WAITING)}

    def note(self, key: bytes) -> bytes | None:
        return self._database.get(keys.NOTES + key)

    def notes(self, kind: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """The CDC state entries whose keys start with the byte `kind`, from the key `kind + start` on."""
        found = self._database.scan(keys.NOTES + kind + start, keys.NOTES + keys.after(kind))
        return ((key[1:], value) for key, value in found)

    def commit(self, commit: Commit) -> None:
        """Write all of it or none of it, and return once it is on disk."""
        write, state, small_tail = WriteBatch(raw_mode=True), self.state, self._small_tail
        if commit.events:
            small_tail = self._put_events(write, commit.events, commit.segment)
            state = replace(state, events=state.events + len(commit.events), newest=int(commit.events.ts[-1]))
        if commit.sealed is not None:
            state = replace(state, sealed=commit.sealed)
        if commit.rules is not None:
            write.put(keys.RULES, msgspec.json.encode(commit.rules))
        if commit.rule_change is not None:
            entry = compress(msgspec.msgpack.encode(commit.rule_change))
            write.put(keys.numbered(keys.JOURNAL, state.rule_changes), entry)
            state = replace(state, rule_changes=state.rule_changes + 1)
        for topic, count in commit.sent.items():
            write.put(keys.SENT + topic.encode(), b"%d" % count)
        state = _put_intake(write, _put_results(write, state, commit.results), commit.intake)
        self._write(write, state)
        self._small_tail = small_tail

    def end_segment(self) -> None:
        """Call before a checkpoint. No segment may span one, since retention cuts there."""
        self._small_tail = []

    def forget_before(self, base: Checkpoint) -> None:
        """Make history begin at this checkpoint."""
        write, kept = WriteBatch(raw_mode=True), base.state
        for prefix, first_kept in (
            (keys.EVENTS, kept.events),
            (keys.CHANGES, kept.changes),
            (keys.DEAD_LETTERS, kept.dead_letters),
            (keys.JOURNAL, kept.rule_changes),
            (keys.CHECKPOINTS, base.number),
            (keys.PARTS, base.number),
        ):
            write.delete_range(prefix, keys.numbered(prefix, first_kept))
        write.delete_range(keys.DELETED, keys.deleted_key(base.sealed + 1))
        self._write(write, replace(self.state, base=base.number))
        self.checkpoints.reload()

    def entries(self) -> Iterator[tuple[bytes, bytes]]:
        """Every key and value, even of kinds that only a later release knows."""
        return self._database.scan(b"\0", b"\xff")

    def _identity(self, read_only: bool) -> str:
        stored = self._database.get(keys.ID)
        if stored is None and not read_only:
            write, stored = WriteBatch(raw_mode=True), uuid.uuid4().hex.encode()
            write.put(keys.ID, stored)
            self._database.write(write)
        return (stored or b"").decode()

    def _write(self, write: WriteBatch, state: State) -> None:
        write.put(keys.STATE, msgspec.json.encode(state))
        self._database.write(write)
        self.state = state

    def _put_events(self, write: WriteBatch, events: EventBatch, encoded: bytes | None) -> list[EventBatch]:
        """Append a segment to the log. Returns the small segments at its end, which a later write merges."""
        first, earlier = self.state.events, self._small_tail
        if len(events) < _SMALL_SEGMENT_EVENTS and len(earlier) + 1 >= _MOST_SMALL_SEGMENTS:
            for segment in reversed(earlier):
                first -= len(segment)
                write.delete(keys.numbered(keys.EVENTS, first))
            events, earlier, encoded = EventBatch.concat([*earlier, events]), [], None
        write.put(keys.numbered(keys.EVENTS, first), encoded or encode_segment(events))
        return [*earlier, events] if len(events) < _SMALL_SEGMENT_EVENTS else []

    def _segments(self, start: int) -> Iterator[EventBatch]:
        stop = self.state.events
        for first, value in self._chunks(keys.EVENTS, start):
            if first > start or start >= stop:
                break
            segment = decode_segment(value)
            if start < first + len(segment):
                segment = segment.slice(start - first, stop - first)
                start += len(segment)
                yield segment
        if start < stop:
            raise self._missing("events", start)

    def _chunks(self, prefix: bytes, start: int) -> Iterator[tuple[int, bytes]]:
        """Runs of items, each with its first number, from the run that holds item `start` on."""
        runs = self._database.scan(keys.numbered(prefix, start), keys.after(prefix), from_floor=True)
        return ((keys.number_in(key), value) for key, value in runs)

    def _numbered(self, prefix: bytes, start: int, stop: int, what: str) -> Iterator[bytes]:
        for key, value in self._database.scan(keys.numbered(prefix, start), keys.numbered(prefix, stop)):
            if keys.number_in(key) != start:
                break
            yield value
            start += 1
        if start < stop:
            raise self._missing(what, start)

    def _missing(self, what: str, count: int) -> StoreError:
        return self._database.damage(f"{what} after the first {count:,} are missing")

    def _scan(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self._database.scan(prefix, keys.after(prefix))


def _put_results(write: WriteBatch, state: State, results: Results) -> State:
    if results.count:
        write.put(keys.numbered(keys.CHANGES, state.changes), compress(results.lines))
    for (rule, violation_id), line in results.open.items():
        _put_or_delete(write, keys.open_prefix(rule) + violation_id.encode(), line)
    return replace(
        state,
        changes=state.changes + results.count,
        tallies=state.tallies if results.tallies is None else results.tallies,
        suspended=state.suspended if results.suspended is None else results.suspended,
        partial=state.partial if results.partial is None else results.partial,
    )


def _put_intake(write: WriteBatch, state: State, intake: Intake) -> State:
    for partition, offset in intake.offsets.items():
        write.put(keys.offset_key(*partition), msgspec.json.encode(Position(offset)))
    for number, chunk in intake.waiting.items():
        _put_or_delete(write, keys.numbered(keys.WAITING, number), chunk)
    for key, note in intake.notes.items():
        _put_or_delete(write, keys.NOTES + key, note)
    for number, letter in enumerate(intake.dead_letters, state.dead_letters):
        write.put(keys.numbered(keys.DEAD_LETTERS, number), msgspec.msgpack.encode(letter))
    kinds = Counter(letter.kind for letter in intake.dead_letters)
    return replace(
        state,
        late=state.late + intake.late,
        tombstones=state.tombstones + intake.tombstones,
        losses=state.losses + intake.losses,
        duplicates=state.duplicates + intake.duplicates,
        timeouts=state.timeouts + intake.timeouts,
        bad=state.bad + kinds["bad"],
        stale=state.stale + kinds["stale"],
        future=state.future + kinds["future"],
    )


def _put_or_delete(write: WriteBatch, key: bytes, value: bytes | None) -> None:
    if value is None:
        write.delete(key)
    else:
        write.put(key, value)
